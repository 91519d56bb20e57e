"""What compiled code and its host share: the arena, the loop budget and the reason for a failed call."""

from types import FunctionType
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from sidestep_description.caching import functions_reached

ARENA_BYTES = 4 * 2**20
LONGEST = 0.02  # s of its thread's processor time, after which a call fails
CAUSE_BYTES = 216
LINES = 2**20  # `where` is a function's place among those reached, times this, plus a line within it

# Valid when zeroed. Calls that share one must not overlap.
RUNTIME = np.dtype(
    [
        ("credit", "i8"),  # work that may be done before the next look at the clock
        ("started", "i8"),  # ns, at this call's first look
        ("where", "i8"),  # 0 if no line is to blame
        ("numbers", "f8", (2,)),  # for each {} in the cause
        ("cause", f"S{CAUSE_BYTES}"),
        ("arena", "u1", (ARENA_BYTES,)),
    ],
    align=True,
)


def read_only(array: Any) -> NDArray[Any]:
    """A view of an array or a record, through which nothing can be written."""
    if isinstance(array, np.void):
        return cast(NDArray[Any], np.frombuffer(memoryview(cast(Any, array)).toreadonly(), array.dtype)[0])
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def failure(function: Any, runtime: Any) -> str:
    """Why the compiled `function` failed, from the RUNTIME record that it was called with."""
    cause = np.asarray(runtime["cause"]).item().decode(errors="ignore")
    for number in np.ravel(runtime["numbers"]):
        cause = cause.replace("{}", f"{number:.12g}", 1)
    place, line = divmod(np.asarray(runtime["where"]).item(), LINES)
    functions: list[FunctionType] = functions_reached(function)
    if not 0 < place <= len(functions):
        return str(cause)
    code = functions[place - 1].__code__
    return f"{code.co_filename}, line {code.co_firstlineno + line}: {cause}"
