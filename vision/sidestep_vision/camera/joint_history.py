"""Recent joint states, to pose the arm at the time an image was taken."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

import numpy as np

from sidestep_description.common import Array, InputError
from sidestep_description.model import Joint
from sidestep_vision.camera.jumps import Jumps

CLOCK_RESET = 1.0  # s; a stamp this far in the past means that the clock began again
_KEPT = 4096  # states at least; 8 s at 500 Hz


class JointHistory:
    def __init__(self, joints: Sequence[Joint]) -> None:
        self._wraps = np.array([joint.kind == "continuous" for joint in joints])
        self.jumps = Jumps(joints)
        self._landings: deque[float] = deque(maxlen=64)  # the stamps of states that were jumped to
        self._pictured: deque[float] = deque(maxlen=32)  # and of those that were asked for exactly
        self._stamps: list[float] = []
        self._states: list[Array] = []

    def add(self, stamp: float, q: Array) -> None:
        """Keep a copy of `q`. A state that comes out of order is ignored."""
        q = np.array(q, np.float64)
        if q.shape != self._wraps.shape:
            raise InputError(f"q has shape {q.shape}; give one value for each joint")
        if self.jumps.note(stamp, q.tolist()):
            self._landings.append(stamp)
        if self._stamps and not stamp > self._stamps[-1]:
            if not stamp < self._stamps[-1] - CLOCK_RESET:
                return
            del self._stamps[:], self._states[:]
        self._stamps.append(stamp)
        self._states.append(q)
        if len(self._stamps) > 2 * _KEPT:
            del self._stamps[:_KEPT], self._states[:_KEPT]

    @property
    def newest(self) -> Array | None:
        return self._states[-1] if self._states else None

    @property
    def now(self) -> float:
        """The newest state's stamp, which is as near to the present as the vision knows."""
        return self._stamps[-1] if self._stamps else -np.inf

    def fault(self, stamp: float) -> str:
        """The jump for which `at` gives nothing at this time; or ""."""
        near = self.jumps.doubts(stamp) or any(abs(stamp - landing) < 0.2 for landing in self._landings)
        return self.jumps.message if near else ""

    def at(self, stamp: float, max_skew: float, stills: bool = False) -> Array | None:
        """The joints at `stamp`, along the line through the nearest two states; None if none is near.

        It is None too across a jump, and while two publishers seem to be at work. With `stills`, states
        that each come with an image of their very stamp may jump as they please.
        """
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
        own = after if stamps[after] - stamp < stamp - stamps[before] else before
        if on_a_state := abs(stamp - stamps[own]) < 1e-6:
            self._pictured.append(stamps[own])
        still = stills and on_a_state and stamps[max(own - 1, 0)] in self._pictured
        if self.jumps.doubts(stamp) and not still:
            return None
        if not on_a_state and any(stamps[before] < landing <= stamps[after] for landing in self._landings):
            return None
        q = self._states[before]
        if after > before:
            change = self._states[after] - q
            change = np.where(self._wraps, (change + np.pi) % (2 * np.pi) - np.pi, change)
            q = q + change * max((stamp - stamps[before]) / (stamps[after] - stamps[before]), 0.0)
        return q if np.isfinite(q).all() else None
