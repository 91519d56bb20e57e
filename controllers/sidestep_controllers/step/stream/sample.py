"""A sample of a stream, as a host hands it to the step: it fills `stream.sample` and sets `stream.arrived`.

A sample is flat, so that a host needs no layout: its Source, its number of points and its stamp in s (NaN for
at once), and then for each point its time, its positions and its velocities. NaN marks what is not given.
controllers/core/sidestep/stream_input.hpp writes the same.
"""

import math
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from sidestep_controllers.step.status import Reason
from sidestep_description import InputError
from sidestep_description.linalg import Record, kernel

_HEAD = 3
_ABSURD = 1e6


class Source(IntEnum):
    COMMANDS = 1  # positions or velocities, whenever they come
    CHAINED = 2  # the same in step with the loop; positions count, if there are both
    WINDOW = 3  # a short trajectory, which the next will replace


def write_command(cycle: Record, values: ArrayLike, *, velocities: bool) -> None:
    """Raises InputError; a stream then stops, as its source cannot be trusted."""
    joints, sample = int(cycle.joints), cycle.stream.sample
    point = sample[_HEAD + 1 : _HEAD + 1 + 2 * joints].reshape(2, joints)
    sample[: _HEAD + 1], point[:], cycle.stream.arrived = (Source.COMMANDS, 1, math.nan, 0.0), math.nan, 1
    given = np.asarray(values, dtype=float)
    if given.shape != (joints,) or not np.isfinite(given).all():
        name = "velocities" if velocities else "positions"
        raise InputError(f"the {name} are {given.tolist()}; give {joints} finite numbers")
    point[int(velocities)] = given


@kernel
def source(cycle: Record) -> int:
    return int(cycle.stream.sample[0])


@kernel
def points(cycle: Record) -> int:
    return int(cycle.stream.sample[1])


@kernel
def stamp(cycle: Record) -> float:
    return float(cycle.stream.sample[2])


@kernel
def due(cycle: Record, i: int) -> float:
    return float(cycle.stream.sample[_HEAD + i * (1 + 2 * cycle.joints)])


@kernel
def point(cycle: Record, i: int, j: int) -> tuple[float, float]:
    """Joint j's position and velocity."""
    at = _HEAD + i * (1 + 2 * cycle.joints) + 1 + j
    return cycle.stream.sample[at], cycle.stream.sample[at + cycle.joints]


@kernel
def gives_positions(cycle: Record) -> bool:
    given = False
    for j in range(cycle.joints):
        given = given or not math.isnan(point(cycle, 0, j)[0])
    return given


@kernel
def objection(cycle: Record, slack: float) -> int:
    """The Reason to refuse the sample, or 0. A position may lie `slack` outside its joint's range."""
    positions = gives_positions(cycle)
    for i in range(points(cycle)):
        for j in range(cycle.joints):
            q, v = point(cycle, i, j)
            if not abs(q if positions else v) < _ABSURD:
                return Reason.STREAM_NOT_FINITE.value
            if q < cycle.limits.lower[j] - slack or q > cycle.limits.upper[j] + slack:
                cycle.culprit, cycle.error = j, q
                return Reason.STREAM_OUT_OF_RANGE.value
    return Reason.NONE.value
