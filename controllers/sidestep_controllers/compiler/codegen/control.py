"""Loops, branches and failures, for the code that the compiler writes itself."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NoReturn

from sidestep_controllers.compiler.codegen.scalars import (
    BOOL,
    FLOAT,
    INT,
    Kind,
    Scalar,
    is_known,
    llvm_type,
    operand,
    typed,
)
from sidestep_controllers.compiler.codegen.unit import (
    UnreachableError,
    Value,
    active,
    alias_note,
    do,
    emit,
    enter,
    fork,
    jump,
    loop_note,
    new_block,
)
from sidestep_controllers.compiler.runtime import CAUSE_BYTES, LONGEST, RUNTIME

CREDIT = 100_000  # units of work between looks at the clock; a unit is a nanosecond or so
_THREAD_CLOCK = 3  # CLOCK_THREAD_CPUTIME_ID
_AT = {name: layout[1] for name, layout in (RUNTIME.fields or {}).items()}

SUPPORT = f"""
attributes #0 = {{ cold noinline nounwind }}
declare ptr @strncpy(ptr, ptr, i64)
declare i32 @clock_gettime(i32, ptr)

define internal void @.fail(ptr %runtime, ptr %text, i64 %where, double %a, double %b) #0 {{
  %cause = getelementptr i8, ptr %runtime, i64 {_AT["cause"]}
  call ptr @strncpy(ptr %cause, ptr %text, i64 {CAUSE_BYTES})
  %line = getelementptr i8, ptr %runtime, i64 {_AT["where"]}
  store i64 %where, ptr %line
  %first = getelementptr i8, ptr %runtime, i64 {_AT["numbers"]}
  store double %a, ptr %first
  %second = getelementptr double, ptr %first, i64 1
  store double %b, ptr %second
  ret void
}}

define internal void @.blame(ptr %runtime, i64 %where) #0 {{
  %line = getelementptr i8, ptr %runtime, i64 {_AT["where"]}
  %inner = load i64, ptr %line
  %none = icmp eq i64 %inner, 0
  %blamed = select i1 %none, i64 %where, i64 %inner
  store i64 %blamed, ptr %line
  ret void
}}

define internal i1 @.in_time(ptr %runtime) #0 {{
  %time = alloca [2 x i64]
  call i32 @clock_gettime(i32 {_THREAD_CLOCK}, ptr %time)
  %seconds = load i64, ptr %time
  %fraction = getelementptr i64, ptr %time, i64 1
  %nanoseconds = load i64, ptr %fraction
  %whole = mul i64 %seconds, 1000000000
  %now = add i64 %whole, %nanoseconds
  %started = getelementptr i8, ptr %runtime, i64 {_AT["started"]}
  %earlier = load i64, ptr %started
  %first = icmp eq i64 %earlier, 0
  %start = select i1 %first, i64 %now, i64 %earlier
  store i64 %start, ptr %started
  store i64 {CREDIT}, ptr %runtime
  %taken = sub i64 %now, %start
  %allowed = icmp slt i64 %taken, {round(LONGEST * 1e9)}
  ret i1 %allowed
}}
"""


class Cell:
    """A variable, which LLVM keeps in a register."""

    def __init__(self, dtype: Kind, value: Value) -> None:
        self.dtype, self._address = dtype, active().name("%cell")
        active().routine.stack.append(f"{self._address} = alloca {llvm_type(dtype)}")
        self.set(value)

    def get(self) -> Value:
        return Scalar(self.dtype, emit(f"load {llvm_type(self.dtype)}, ptr {self._address}"))

    def set(self, value: Value) -> None:
        do(f"store {typed(value, self.dtype)}, ptr {self._address}")


@contextmanager
def when(condition: Value) -> Iterator[None]:
    """What is written inside runs only if `condition` holds. It must not allocate."""
    _, after = fork(operand(condition, BOOL))
    yield
    jump(after)
    enter(after)


@contextmanager
def loop(count: Value) -> Iterator[Value]:
    """What is written inside runs for each index below `count`. What it allocates lasts for one turn."""
    if is_known(count) and count == 1:
        yield 0
        return
    routine, head, index = active().routine, new_block(), Scalar(INT, active().name("%i"), True)
    before, top = routine.block, routine.top
    jump(head)
    enter(head)
    _, after = fork(emit(f"icmp slt i64 {index.ref}, {operand(count, INT)}"))
    yield index
    following = emit(f"add nuw nsw i64 {index.ref}, 1")
    head.lines.insert(0, f"{index.ref} = phi i64 [0, %{before.label}], [{following}, %{routine.block.label}]")
    jump(head, loop_note())
    enter(after)
    routine.top = top


@contextmanager
def loops(shape: Sequence[Value]) -> Iterator[tuple[Value, ...]]:
    with ExitStack() as nest:
        yield tuple(nest.enter_context(loop(count)) for count in shape)


def leave() -> None:
    """End this block by telling the caller that the call failed."""
    routine = active().routine
    routine.block.end, routine.can_fail = "br label %failed", True


def _report(cause: str, numbers: Sequence[Value]) -> None:
    unit = active()
    text = unit.constant(cause.encode(errors="replace")[:CAUSE_BYTES] + b"\0")
    first, second = (typed(number, FLOAT) for number in [*numbers, 0, 0][:2])
    do(f"call void @.fail(ptr %runtime, ptr {text}, i64 {unit.where()}, {first}, {second})")
    leave()


def fail(cause: str, *numbers: Value) -> NoReturn:
    """The call fails here. Up to two `numbers` stand in for each {} of the cause."""
    _report(cause, numbers)
    raise UnreachableError


def check(condition: Value, cause: str, *numbers: Value) -> None:
    if condition is not True:
        good, bad = fork(operand(condition, BOOL))
        enter(bad)
        _report(cause, numbers)
        enter(good)


def start_budget() -> None:
    if active().timed:
        do(f"store <2 x i64> <i64 {CREDIT}, i64 0>, ptr %runtime, align 8")


def charge(work: Value) -> Value:
    """Count work against the budget, and return the credit that is left."""
    if not active().timed:
        return CREDIT
    note = alias_note("credit")
    left = Scalar(INT, emit(f"load i64, ptr %runtime{note}")) - work
    do(f"store {typed(left)}, ptr %runtime{note}")
    return left


def spend(work: Value) -> None:
    """Count work, and fail if the call has now run for too long."""
    if active().timed:
        with when(charge(work) < 0):
            cause = f"TimeoutError: still running after {LONGEST * 1e3:g} ms; a loop is endless or too long"
            check(Scalar(BOOL, emit("call i1 @.in_time(ptr %runtime)")), cause)
