"""Recent joint states, to pose the arm at the time an image was taken."""

from bisect import bisect_left

import numpy as np

from sidestep_description.common import Array
from sidestep_description.model import Robot

CLOCK_RESET = 1.0  # s; a stamp this far in the past means that the clock began again
_KEPT = 4096  # states at least; 8 s at 500 Hz


class JointHistory:
    def __init__(self, robot: Robot) -> None:
        self._wraps = np.array([joint.kind == "continuous" for joint in robot.joints])
        self._stamps: list[float] = []
        self._states: list[Array] = []

    def add(self, stamp: float, q: Array) -> None:
        """Keep a copy of `q`. A state that comes out of order is ignored."""
        if self._stamps and not stamp > self._stamps[-1]:
            if not stamp < self._stamps[-1] - CLOCK_RESET:
                return
            del self._stamps[:], self._states[:]
        self._stamps.append(stamp)
        self._states.append(np.array(q, np.float64))
        if len(self._stamps) > 2 * _KEPT:
            del self._stamps[:_KEPT], self._states[:_KEPT]

    @property
    def newest(self) -> Array | None:
        return self._states[-1] if self._states else None

    @property
    def now(self) -> float:
        """The newest state's stamp, which is as near to the present as the vision knows."""
        return self._stamps[-1] if self._stamps else -np.inf

    def at(self, stamp: float, max_skew: float) -> Array | None:
        """The joints at `stamp`, along the line through the nearest two states; None if none is near."""
        stamps = self._stamps
        if not stamps:
            return None
        after = min(max(bisect_left(stamps, stamp), 1), len(stamps) - 1)
        before = max(after - 1, 0)
        if not min(abs(stamp - stamps[before]), abs(stamp - stamps[after])) <= max_skew:
            return None
        # Beyond the newest state, take the slope over as long a span as it is carried forward.
        while before > 0 and stamps[after] - stamps[before] < stamp - stamps[after]:
            before -= 1
        q = self._states[before]
        if after > before:
            change = self._states[after] - q
            change = np.where(self._wraps, (change + np.pi) % (2 * np.pi) - np.pi, change)
            q = q + change * max((stamp - stamps[before]) / (stamps[after] - stamps[before]), 0.0)
        return q if np.isfinite(q).all() else None
