"""A camera's node's account of itself, on /diagnostics and in the log."""

import math
import re
import time
from collections import deque
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header

_PERIOD = 0.5  # s
_AHEAD = 0.01  # s; a message cannot arrive before it was stamped
_AHEAD_SIMULATED = 1.0  # s; but it can overtake /clock
_SLOWEST_CAMERA = 0.5  # s from an image's stamp to its arrival
_AGES = 30  # arrivals over which the least age is taken, as load only ever adds to it
_QUIET = 10.0  # s before the log repeats itself


class Diagnostics:
    """`state` gives what stops the output, or "", and the warnings."""

    def __init__(self, node: Node, max_skew: float, state: Callable[[], tuple[str, list[str]]]) -> None:
        self._node, self._state = node, state
        self._limits = {"images": _SLOWEST_CAMERA, "joint states": max_skew}
        self._ages: dict[str, deque[float]] = {name: deque(maxlen=_AGES) for name in self._limits}
        self._logged: dict[str, float] = {}
        self._started = time.monotonic()
        self.counts = dict.fromkeys(("frames received", "frames labelled", "frames refused"), 0)
        self.values: dict[str, str] = {}
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(_PERIOD, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def note_stamp(self, kind: str, stamp: float) -> None:
        """The newest of the "images" or "joint states" has this stamp."""
        self._ages[kind].append(self._node.get_clock().now().nanoseconds * 1e-9 - stamp)

    def _skew(self, kind: str, age: float) -> list[str]:
        ahead = _AHEAD_SIMULATED if self._node.get_clock().ros_time_is_active else _AHEAD
        if -ahead <= age <= self._limits[kind]:
            return []
        cure = (
            "set use_sim_time alike on every node" if abs(age) > 1e6 else "synchronise the machines' clocks"
        )
        side = "behind" if age > 0 else "ahead of"
        return [f"has clock skew: {kind} are stamped {abs(age):.3f} s {side} this node's clock; {cure}"]

    def _report(self) -> None:
        error, warnings = self._state()
        ages = {kind: min(recent.copy()) for kind, recent in self._ages.items() if len(recent) >= 3}
        warnings = warnings + [text for kind, age in ages.items() for text in self._skew(kind, age)]
        texts, name = [error] * bool(error) + warnings, self._node.get_fully_qualified_name()
        values = (
            self.counts | self.values | {f"age of {kind} (s)": f"{age:.3f}" for kind, age in ages.items()}
        )
        level = DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if error else level,
            name=name,
            hardware_id=self._node.get_name(),
            message="; ".join(texts) or "watching",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        header = Header(stamp=self._node.get_clock().now().to_msg())
        self._publisher.publish(DiagnosticArray(header=header, status=[status]))
        now = time.monotonic()
        for text in texts if now - self._started > 4 * _PERIOD else ():
            if now - self._logged.get(gist := re.sub(r"[\d.-]+", "", text), -math.inf) > _QUIET:
                self._logged[gist] = now
                self._node.get_logger().warning(f"The camera {text}")
