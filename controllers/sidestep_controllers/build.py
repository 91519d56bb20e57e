"""The step and a law as machine code: loaded into this process, or linked for ros2_control."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sidestep_controllers.compiler import compile_object, failure, link, load
from sidestep_controllers.interface.entry import stage
from sidestep_controllers.interface.loading import Law
from sidestep_controllers.interface.parameters import Parameters
from sidestep_controllers.step.activation import activate
from sidestep_controllers.step.obstacles.blocks import compiled_layout
from sidestep_controllers.step.records import CLOUD, CYCLE, LAW, PLAN, TUNING
from sidestep_controllers.step.stages import finish, prepare
from sidestep_description import InputError
from sidestep_description.linalg import Record

_ARGUMENTS = 7  # the runtime, and the records


class Stages(NamedTuple):
    """Each is `int stage(void* runtime, void* cycle, ...)`, which returns 0 unless it failed."""

    activate: Callable[..., int]
    prepare: Callable[..., int]
    finish: Callable[..., int]
    law: Callable[..., int] | None = None  # unless it is plain


def _compile(function: Callable[..., Any], name: str, parameters: np.dtype[np.void]) -> bytes:
    return compile_object(function, (CYCLE, parameters, PLAN, CLOUD, TUNING, LAW), f"sidestep_{name}")


@functools.cache
def _step_objects() -> dict[str, bytes]:
    compiled_layout()
    return {
        one.__name__: _compile(one, one.__name__, Parameters.dtype()) for one in (activate, prepare, finish)
    }


@functools.lru_cache(maxsize=32)
def _objects(law: Law) -> dict[str, bytes]:
    if not law.compiled:
        return _step_objects()
    try:
        own = _compile(stage(law), "law", law.parameters.dtype())
    except InputError as error:
        raise InputError(f"{error}. To run it as plain Python, set compiled: false") from None
    return {"law": own} | _step_objects()


def load_stages(law: Law) -> Stages:
    """No C compiler is needed."""
    return Stages(
        **{name: load(code, f"sidestep_{name}", _ARGUMENTS) for name, code in _objects(law).items()}
    )


def shared_object(law: Law) -> Path:
    """The same code as a library that needs only libm and libc."""
    return link({f"sidestep_{name}": code for name, code in _objects(law).items()})


def law_failure(law: Law, runtime: Record) -> str:
    """Where and why the compiled law failed."""
    return failure(stage(law), runtime)
