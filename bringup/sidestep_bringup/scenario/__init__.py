"""Scenarios: the file, its checks, and seeded ones for any arm."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    """Scripts import these two from here. They load late, as `file` needs this package's other modules."""
    if name not in ("Scenario", "load_scenario"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.file"), name)
