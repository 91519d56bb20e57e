"""The time from an image's arrival at the vision to the first command that heeds it."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from sidestep_description.common import Array

_KEPT = 2000  # images


class Latency:
    """One thread may call `handed_over`, and another the rest. Times are the controller's, in s."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[float, Sequence[float]]] = deque(maxlen=64)
        self._recent: deque[float] = deque(maxlen=_KEPT)
        self._figures: dict[str, str] = {}
        self._new = 0  # images that the figures do not count yet

    def handed_over(self, now: float, arrivals: Sequence[float]) -> None:
        """The step has just been given obstacles from the images that arrived at these times."""
        if arrivals:
            self._waiting.append((now, arrivals))

    def stepped(self, times: Array) -> None:
        """Cycles began at these times. Obstacles are heeded by the first that begins after they are given."""
        while self._waiting and self._waiting[0][0] < times[-1]:
            given, arrivals = self._waiting.popleft()
            heeded = float(times[np.argmax(times > given)])
            self._recent.extend(heeded - arrival for arrival in arrivals)
            self._new += len(arrivals)

    def pause(self) -> None:
        """No cycle follows, so what waits is never heeded."""
        self._waiting.clear()

    def figures(self) -> dict[str, str]:
        """For the status: of the last images, or nothing before the first."""
        if self._new > len(self._recent) // 50:
            self._new, (median, p99) = 0, np.percentile(self._recent, [50, 99])
            self._figures = {"latency_median": f"{median:.4f}", "latency_p99": f"{p99:.4f}"}
        return self._figures
