"""The files that a command has read or is to read, so that its results never take their place."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

_INPUTS: ContextVar[set[tuple[int, int]] | None] = ContextVar("inputs", default=None)


@contextmanager
def noting_inputs() -> Iterator[None]:
    """Outside this nothing is noted: a program may well read a result back and then write it anew."""
    token = _INPUTS.set(set())
    try:
        yield
    finally:
        _INPUTS.reset(token)


def note_input(path: str | Path) -> None:
    if (inputs := _INPUTS.get()) is not None and (file := _identity(path)):
        inputs.add(file)


def is_input(path: Path) -> bool:
    """Under whatever name or link it was given."""
    return _identity(path) in (_INPUTS.get() or ())


def _identity(path: str | Path) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = os.stat(path)  # noqa: PTH116
        return status.st_dev, status.st_ino
    return None
