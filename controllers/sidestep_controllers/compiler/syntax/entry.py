"""The exported function, and the one sentence that says why there is none."""

import sysconfig
from collections.abc import Sequence
from contextlib import suppress
from types import FunctionType

from sidestep_controllers.compiler.codegen.control import SUPPORT, start_budget
from sidestep_controllers.compiler.codegen.scalars import POINTER, Kind, Scalar
from sidestep_controllers.compiler.codegen.unit import (
    ACTIVE,
    Place,
    RefusalError,
    Unit,
    UnreachableError,
    Value,
    call,
    do,
)
from sidestep_controllers.compiler.codegen.values import Record
from sidestep_controllers.compiler.runtime import ARENA_BYTES, RUNTIME
from sidestep_controllers.compiler.syntax.calls import compile_call, is_ours, is_trusted
from sidestep_description import InputError
from sidestep_description.caching import functions_reached, unwrapped


def translate(function: Value, records: Sequence[Kind], symbol: str) -> str:
    """A module in LLVM's assembly language."""
    function = unwrapped(function)
    functions = functions_reached(function)
    unit = Unit(functions, not all(map(is_trusted, functions)), compile_call)
    unit.places.append(Place(function, True, False, function.__code__.co_firstlineno))
    arguments = [Record(dtype, Scalar(POINTER, f"%record{k}")) for k, dtype in enumerate(records)]
    token = ACTIVE.set(unit)
    try:
        do(f"%top = getelementptr i8, ptr %runtime, i64 {RUNTIME.itemsize - ARENA_BYTES}")
        start_budget()
        with suppress(UnreachableError):
            call(function, *arguments)
            unit.routine.block.end = "ret i32 0"
    except Exception as error:
        raise _refusal(error, getattr(error, "places", unit.places)) from error
    finally:
        ACTIVE.reset(token)
    parameters = "".join(f", ptr {record.data.ref}" for record in arguments)
    entry = unit.routine.text(f'i32 @"{symbol}"(ptr %runtime{parameters})', "ret i32 1")
    return "\n".join([SUPPORT, *unit.definitions, entry])


def _is_installed(function: FunctionType) -> bool:
    folders = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    package = str(function.__module__).partition(".")
    return function.__code__.co_filename.startswith(folders) or (
        package[0].startswith("sidestep_") and bool(package[2])
    )


def _refusal(error: Exception, places: list[Place]) -> InputError:
    """It blames the innermost line of the user's own, or else the nearest thing to that."""

    def blame(place: Place) -> tuple[bool, ...]:
        return not place.trusted, not _is_installed(place.function), not is_ours(place.function)

    def line(place: Place) -> str:
        return f"{place.function.__code__.co_filename}, line {place.line}"

    cause = str(error)
    if not isinstance(error, RefusalError):
        cause = f"this form is not supported ({type(error).__name__}: {cause[:80]}); write it more plainly"
    refusal = InputError(f"{line(max(reversed(places), key=blame))}: cannot compile: {cause}")
    refusal.add_note("\n".join(f"  through {line(place)}" for place in places[1:]))
    return refusal
