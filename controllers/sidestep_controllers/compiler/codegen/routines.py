"""Functions that are compiled once for each type of their arguments, and then called.

A routine returns whether it failed, and the numbers and addresses of its result. If no new array is among
them, its caller keeps the arena's old top, and so frees all that the routine allocated.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from types import FunctionType

from sidestep_controllers.compiler.codegen.control import leave
from sidestep_controllers.compiler.codegen.memory import Site, escape
from sidestep_controllers.compiler.codegen.merging import filled, fitted, holes, signature
from sidestep_controllers.compiler.codegen.scalars import (
    POINTER,
    Scalar,
    is_known,
    is_number,
    kind,
    llvm_type,
    typed,
)
from sidestep_controllers.compiler.codegen.unit import (
    NeedsConstantError,
    Routine,
    UnreachableError,
    Value,
    active,
    do,
    emit,
    enter,
    fork,
)
from sidestep_controllers.compiler.codegen.values import (
    ANYONES,
    CALLERS,
    Array,
    Local,
    mapped,
    parts,
    rebuilt,
    roots_of,
    within,
)

_MOST_KNOWN = 4  # an array's lengths and strides up to this are part of its type


@dataclass
class _Compiled:
    template: Value
    name: str
    parameters: list[Scalar]
    result: Value = None
    returned: Sequence[Scalar] = ()
    top: str | None = None  # among those, if the result holds a new array
    returns: bool = False
    can_fail: bool = False
    loops: bool = False
    written: frozenset[str] = frozenset()

    @property
    def type(self) -> str:
        return "{" + ", ".join(["i1", *(llvm_type(each.dtype) for each in self.returned)]) + "}"


def _general(value: Value, shared: bool) -> Value:
    """An argument's template. A `shared` routine serves arrays of every size."""
    if isinstance(value, Array):

        def known(n: Value, allowed: bool, natural: bool) -> Value:
            return n if allowed and is_known(n) and 0 < n <= _MOST_KNOWN else Scalar(kind(n), "", natural)

        shape = tuple(known(n, not shared, True) for n in value.shape)
        last = len(shape) - 1
        strides = tuple(
            known(n, not shared or (axis == last and is_known(n) and n == 1), False)
            for axis, n in enumerate(value.strides)
        )
        return replace(
            value, data=Scalar(POINTER, ""), shape=shape, strides=strides, roots=frozenset([CALLERS])
        )
    if (inner := parts(value)) is not None:
        return rebuilt(value, [_general(part, shared) for part in inner])
    return Scalar(kind(value), "") if is_number(value) else value


def _compile(name: str, template: Value, body: Callable[[Value], Value], shared: bool) -> _Compiled:
    unit, caller = active(), active().routine
    names = [replace(each, ref=unit.name("%given")) for each in holes(template)]
    compiled, refs = _Compiled(template, unit.name(f"@{name}."), names), iter(names)
    unit.routine = routine = Routine(len(unit.places))
    try:
        compiled.result = body(filled(template, lambda _: next(refs).ref))
        _return(compiled, routine)
    except UnreachableError:
        pass
    finally:
        unit.routine = caller
    compiled.can_fail, compiled.loops = routine.can_fail, routine.loops
    compiled.written = frozenset(root for roots in routine.written for root in roots if isinstance(root, str))
    parameters = ", ".join(["ptr %runtime", "ptr %top", *map(typed, names)])
    head = f"internal fastcc {compiled.type} {compiled.name}({parameters}){' noinline' * shared}"
    failed = f"%failure = insertvalue {compiled.type} undef, i1 true, 0\nret {compiled.type} %failure"
    unit.define(routine.text(head, failed))
    return compiled


def _return(compiled: _Compiled, routine: Routine) -> None:
    if any(isinstance(each, Local | slice) for each in within(compiled.result)):
        raise NeedsConstantError("this cannot be returned; return numbers or arrays")
    given = {each.ref for each in compiled.parameters}
    made = {
        each.ref: each
        for each in within(compiled.result)
        if isinstance(each, Scalar) and each.ref not in given
    }
    escape(compiled.result)
    if any(isinstance(root, Site) or root == ANYONES for root in roots_of(compiled.result)):
        compiled.top, made[routine.top] = routine.top, Scalar(POINTER, routine.top)
    compiled.returned, compiled.returns = list(made.values()), True
    packed = emit(f"insertvalue {compiled.type} undef, i1 false, 0")
    for k, each in enumerate(compiled.returned):
        packed = emit(f"insertvalue {compiled.type} {packed}, {typed(each)}, {k + 1}")
    routine.block.end = f"ret {compiled.type} {packed}"


def call_routine(
    function: FunctionType, arguments: Value, body: Callable[[Value], Value], shared: bool
) -> tuple[Value, bool]:
    """Call `function`, whose `body` compiles it. Return its result, and whether it has loops."""
    unit, template = active(), _general(arguments, shared)
    key = function, signature(template)
    if key not in unit.compiled:
        name = "".join(letter for letter in function.__name__ if letter.isascii() and letter.isalnum())
        unit.compiled[key] = _compile(f"f.{name}", template, body, shared)
    compiled: _Compiled = unit.compiled[key]
    refs = dict(zip((each.ref for each in compiled.parameters), fitted(arguments, template), strict=True))
    given = "".join(f", {llvm_type(each.dtype)} {refs[each.ref]}" for each in compiled.parameters)
    packed = emit(f"call fastcc {compiled.type} {compiled.name}(ptr %runtime, ptr {unit.routine.top}{given})")
    unit.routine.loops |= compiled.loops
    unit.routine.written.append(compiled.written - {CALLERS})
    if CALLERS in compiled.written:
        unit.routine.written += [
            each.roots for each in within(arguments) if isinstance(each, Array) and each.writable
        ]
    if compiled.can_fail:
        _, good = fork(emit(f"extractvalue {compiled.type} {packed}, 0"))
        do(f"call void @.blame(ptr %runtime, i64 {unit.where()})")
        leave()
        enter(good)
    if not compiled.returns:
        raise UnreachableError
    for k, each in enumerate(compiled.returned):
        refs[each.ref] = emit(f"extractvalue {compiled.type} {packed}, {k + 1}")
    if compiled.top:
        unit.routine.top = refs[compiled.top]

    def here(each: Value) -> Value:
        if isinstance(each, Array) and each.roots & {CALLERS, ANYONES}:
            return replace(each, roots=each.roots - {CALLERS} | roots_of(arguments))
        return replace(each, ref=refs[each.ref]) if isinstance(each, Scalar) else each

    return mapped(compiled.result, here), compiled.loops
