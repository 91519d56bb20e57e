"""What compiled code gets for Python's built-in functions, `math` and NumPy."""

from sidestep_controllers.compiler.library import (
    complexes,
    creation,
    linalg,
    numbers,
    ordering,
    reductions,
    shapes,
)
from sidestep_controllers.compiler.library.operators import in_place_method, operate, truth
from sidestep_controllers.compiler.library.sequences import item_of, items_of, iterated, length_of
from sidestep_controllers.compiler.library.stacking import joined_by
from sidestep_controllers.compiler.library.table import (
    ATTRIBUTES,
    METHODS,
    Gathered,
    call_library,
    implementation,
    implements,
    refuse_foreign,
    unsupported,
    update,
)

__all__ = [
    "ATTRIBUTES",
    "METHODS",
    "Gathered",
    "call_library",
    "complexes",
    "creation",
    "implementation",
    "implements",
    "in_place_method",
    "item_of",
    "items_of",
    "iterated",
    "joined_by",
    "length_of",
    "linalg",
    "numbers",
    "operate",
    "ordering",
    "reductions",
    "refuse_foreign",
    "shapes",
    "truth",
    "unsupported",
    "update",
]
