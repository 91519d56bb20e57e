"""The cache of what is slow to make, machine code above all, and the keys that it is found by."""

from sidestep_description.caching.reach import (
    closed_over,
    codes,
    fingerprint,
    from_library,
    functions_reached,
    instructions,
    is_generated,
    reached,
    unwrapped,
)
from sidestep_description.caching.store import cached, watching

__all__ = [
    "cached",
    "closed_over",
    "codes",
    "fingerprint",
    "from_library",
    "functions_reached",
    "instructions",
    "is_generated",
    "reached",
    "unwrapped",
    "watching",
]
