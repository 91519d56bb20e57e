"""How often a camera's frames come, and whether that is often enough."""

import math
from collections import deque
from typing import NamedTuple

_SPAN = 1.0  # s over which the pace is judged, and for which a verdict stands
_MOSTLY = 1 / 3  # of the frames; fewer late ones are outages, each of which ends by itself


class _Frame(NamedTuple):
    stamp: float  # s
    wait: float  # s since the one before
    late: bool  # whether that one had grown too old


class Pace:
    """Follows one input's good frames."""

    def __init__(self) -> None:
        self._frames: deque[_Frame] = deque()
        self._stamp = self._slow_until = -math.inf
        self._complaint = ""

    @property
    def interval(self) -> float:
        """The longest recent wait (s) between two frames; 0 until there are two."""
        return max((frame.wait for frame in self._frames), default=0.0)

    @property
    def trouble(self) -> str:
        """Not empty while the frames keep growing too old. The arm would stop and start with each."""
        return self._complaint if self._stamp <= self._slow_until else ""

    def note(self, stamp: float, now: float, timeout: float | None) -> None:
        """A frame taken at `stamp` has come at `now`. The arm stops when the newest is `timeout` old (s)."""
        wait, age, self._stamp = stamp - self._stamp, now - self._stamp, stamp
        if not 0 < wait < math.inf:
            self._frames.clear()
            self._slow_until = -math.inf
            return
        limit = timeout or math.inf  # after a longer wait the arm is standing still
        self._frames.append(_Frame(stamp, min(wait, limit), age > limit + 1e-6))
        while len(self._frames) > 2 and self._frames[0].stamp < stamp - _SPAN:
            self._frames.popleft()
        late = sum(frame.late for frame in self._frames)
        if self._frames[-1].late and late >= max(2, _MOSTLY * len(self._frames)):
            self._slow_until = stamp + _SPAN
            self._complaint = (
                f"is too slow for camera_timeout, {timeout:g} s: a frame comes {now - stamp:.2f} s late "
                f"and the next {wait:.2f} s after it. Quicken the camera, or raise camera_timeout"
            )
