"""The step's quadratic program, for laws."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sidestep_controllers.step.qp import HARD, constrain, solve
from sidestep_controllers.step.records import MAX_CONSTRAINTS
from sidestep_description.common import Array
from sidestep_description.linalg import kernel
from sidestep_description.model import MAX_JOINTS


@dataclass
class _Room:
    """The fields of the record QP. count[1] is the number of unknowns."""

    count: NDArray[np.int64]
    wanted: Array
    step: Array
    hessian: Array
    bound: Array
    weight: Array
    shortfall: Array
    slope: Array
    a: Array


@kernel
def _new_room() -> _Room:
    n, each = MAX_JOINTS, np.empty((4, MAX_CONSTRAINTS))
    count, a = np.zeros(2, np.int64), np.empty((MAX_CONSTRAINTS, n))
    return _Room(count, np.empty(n), np.empty(n), np.empty((n, n)), each[0], each[1], each[2], each[3], a)


@kernel
@dataclass
class QP:
    """minimise ½·|q̇ − wanted|² + ½·Σ weight·max(0, bound − a·q̇)², which always has an answer."""

    _room: _Room = field(default_factory=_new_room, init=False)

    def _fit(self, unknowns: int) -> None:
        count = self._room.count
        if unknowns > MAX_JOINTS or (count[0] > 0 and unknowns != count[1]):
            raise ValueError("all vectors of a QP must have one length, of at most 18")
        count[1] = unknowns

    def at_least(self, a: Array, bound: float, weight: float = HARD) -> None:
        """Ask for a·q̇ ≥ bound. Without a weight the constraint is hard: it gives way by next to nothing."""
        room = self._room
        self._fit(len(a))
        if room.count[0] >= MAX_CONSTRAINTS:
            raise ValueError("a QP holds at most 768 constraints")
        k, total = constrain(room, bound, weight), 0.0
        for j in range(len(a)):
            room.a[k, j] = a[j]
            total += a[j]
        # The solver would pass over a NaN, and so drop the constraint without a word.
        if not (bound < np.inf and 0.0 <= weight < np.inf and abs(total) < np.inf):
            raise ValueError("a constraint is not finite, or its weight is negative")

    def nearest(self, wanted: Array) -> Array:
        """The answer for this wanted velocity."""
        self._fit(len(wanted))
        answer = np.empty(len(wanted))
        for j in range(len(wanted)):
            answer[j] = wanted[j]
        solve(self._room, len(wanted), answer)
        return answer
