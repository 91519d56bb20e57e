"""How often a camera's frames come, and whether that is often enough."""

import math
from collections import deque

_SPAN = 1.0  # s, besides two intervals, over which the pace is judged


class Pace:
    """Follows one input's good frames."""

    def __init__(self) -> None:
        self._gaps: deque[tuple[float, float]] = deque()  # a frame's stamp, and the time since the one before
        self._stamp = self._late_at = self._slow_until = -math.inf
        self._complaint = ""

    @property
    def interval(self) -> float:
        """The longest recent wait (s) between two frames; 0 until there are two."""
        return max((gap for _, gap in self._gaps), default=0.0)

    @property
    def trouble(self) -> str:
        """Not empty while the frames keep growing too old. The arm would stop and start with each."""
        return self._complaint if self._stamp <= self._slow_until else ""

    def note(self, stamp: float, now: float, timeout: float | None) -> None:
        """A frame taken at `stamp` has come at `now`. The arm stops when the newest is `timeout` old (s)."""
        gap, age, self._stamp = stamp - self._stamp, now - self._stamp, stamp
        if not 0 < gap < math.inf:
            self._gaps.clear()
            self._late_at = self._slow_until = -math.inf
            return
        self._gaps.append((stamp, min(gap, timeout or gap)))  # for longer than that, the arm stands still
        while len(self._gaps) > 2 and self._gaps[0][0] < stamp - _SPAN:
            self._gaps.popleft()
        if timeout is not None and age > timeout + 1e-6:
            span = _SPAN + 2 * min(earlier for _, earlier in self._gaps)
            if stamp - self._late_at <= span:  # once is an outage, which ends by itself
                self._slow_until = stamp + span
                self._complaint = (
                    f"is too slow for camera_timeout, {timeout:g} s: a frame comes {now - stamp:.2f} s late "
                    f"and the next {gap:.2f} s after it. Quicken the camera, or raise camera_timeout"
                )
            self._late_at = stamp
