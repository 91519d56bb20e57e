"""The LLVM module that is being written, and the place in the source that it has got to."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from sidestep_controllers.compiler.runtime import LINES

# What an expression gives: a Scalar, a Node, a tuple or list of values, or any Python object as a constant.
type Value = Any

# A call of libc for a few numbers costs more than the loop that it would replace.
_ATTRIBUTES = 'nounwind "no-builtin-memset" "no-builtin-memcpy" "no-builtin-memmove"'


class RefusalError(Exception):
    """The code cannot compile. The message gives the cause, and then what to write instead."""


class NeedsConstantError(RefusalError):
    """It might, were an argument's value known."""


class UnreachableError(Exception):
    """The path that was being compiled has ended, in a jump or a failure."""


@dataclass
class Place:
    """A call that is being compiled."""

    function: FunctionType
    trusted: bool
    vectorised: bool
    line: int


@dataclass
class Block:
    label: str
    lines: list[Any] = field(default_factory=list)
    end: str = "unreachable"


class Routine:
    """An LLVM function. It is given the runtime and the top of the arena, before its own arguments."""

    def __init__(self, depth: int) -> None:
        self.depth = depth  # how many places belong to its callers
        self.blocks = [Block("entry")]
        self.block = self.blocks[0]
        self.stack: list[Any] = []
        self.top = "%top"
        self.written: list[frozenset[Any]] = []  # the roots of each array that is stored to
        self.can_fail = False
        self.loops = False

    def checkpoint(self) -> Callable[[], None]:
        """A function that takes back all that is written from now on."""
        block, top, sizes = self.block, self.top, (len(self.blocks), len(self.block.lines), len(self.stack))

        def undo() -> None:
            del self.blocks[sizes[0] :], block.lines[sizes[1] :], self.stack[sizes[2] :]
            self.block, self.top, block.end = block, top, "unreachable"

        return undo

    def text(self, head: str, failed: str) -> str:
        lines = [f"define {head} {_ATTRIBUTES} {{", "stack:", *self.stack, "br label %entry"]
        for block in self.blocks:
            lines += [f"{block.label}:", *block.lines, block.end]
        return "\n".join(map(str, [*lines, "failed:", failed, "}"]))


class Unit:
    def __init__(self, functions: list[FunctionType], timed: bool, call: Callable[..., Value]) -> None:
        self.numbers = {function: k + 1 for k, function in enumerate(functions)}
        self.timed = timed  # whether work is counted against the loop budget
        self.call = call
        self.routine = Routine(0)
        self.places: list[Place] = []
        self.compiled: dict[Any, Any] = {}
        self.symbols: dict[Any, int] = {}
        self.definitions: dict[str, None] = {}
        self._named: dict[str, str] = {}
        self._count = 0

    def name(self, prefix: str) -> str:
        self._count += 1
        return f"{prefix}{self._count}"

    def define(self, text: str) -> None:
        self.definitions[text] = None

    def named(self, prefix: str, text: str) -> str:
        """The name of a global or of metadata, in whose `text` SELF stands for that name."""
        if text not in self._named:
            self._named[text] = name = self.name(prefix)
            self.define(f"{name} = {text.replace('SELF', name)}")
        return self._named[text]

    def constant(self, content: bytes) -> str:
        escaped = "\\" + content.hex("\\") if content else ""
        return self.named("@c", f'private unnamed_addr constant [{len(content)} x i8] c"{escaped}", align 8')

    def where(self) -> int:
        """The innermost untrusted line of this routine, as the runtime holds it."""
        for place in reversed(self.places[self.routine.depth :]):
            if not place.trusted:
                return (
                    self.numbers[place.function] * LINES + place.line - place.function.__code__.co_firstlineno
                )
        return 0


ACTIVE: ContextVar[Unit] = ContextVar("unit")
active = ACTIVE.get


def place() -> Place:
    return active().places[-1]


def call(function: Value, *arguments: Value, **keywords: Value) -> Value:
    """Compile a call, as if the source had it."""
    return active().call(function, arguments, keywords)


def do(instruction: Any) -> None:
    active().routine.block.lines.append(instruction)


def emit(instruction: str) -> str:
    """Write an instruction, and return the name of its result."""
    unit = active()
    name = unit.name("%v")
    unit.routine.block.lines.append(f"{name} = {instruction}")
    return name


def new_block() -> Block:
    unit = active()
    unit.routine.blocks.append(Block(unit.name("b")))
    return unit.routine.blocks[-1]


def enter(block: Block) -> None:
    active().routine.block = block


def jump(target: Block, note: str = "") -> None:
    active().routine.block.end = f"br label %{target.label}{note}"


def fork(condition: str) -> tuple[Block, Block]:
    """End this block with a branch to one of two new ones, and go on in the first."""
    yes, no = new_block(), new_block()
    active().routine.block.end = f"br i1 {condition}, label %{yes.label}, label %{no.label}"
    enter(yes)
    return yes, no


def loop_note() -> str:
    """Metadata for a loop's last jump. With cold caches and few joints, short code is the quickest."""
    if place().vectorised:
        return ""
    hints = '!{!"llvm.loop.vectorize.width", i32 1}, !{!"llvm.loop.interleave.count", i32 1}'
    hints += ', !{!"llvm.loop.unroll.runtime.disable"}'
    return ", !llvm.loop " + active().named("!", f"distinct !{{SELF, {hints}}}")


def alias_note(*path: str) -> str:
    """Metadata for a load or a store: two cannot overlap unless one's `path` starts with the other's."""
    unit = active()
    node = unit.named("!", '!{!"memory"}')
    for name in path:
        node = unit.named("!", f'!{{!"{name.encode().hex()}", {node}, i64 0}}')
    return ", !tbaa " + unit.named("!", f"!{{{node}, {node}, i64 0}}")
