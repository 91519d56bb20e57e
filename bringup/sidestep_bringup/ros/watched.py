"""A controller in ros2_control, as its topics tell of it."""

import math
from collections import deque
from typing import Any

import numpy as np
from control_msgs.msg import JointTrajectoryControllerState
from diagnostic_msgs.msg import DiagnosticStatus
from pal_statistics_msgs.msg import Statistics, StatisticsNames, StatisticsValues
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from sidestep_description.common import Array, Obstacles
from sidestep_hardware.driver import JointState
from sidestep_hardware.ros.inbox import Inbox, seconds

_SUCCEEDED = 4  # a goal's status
_STATISTICS = "/controller_manager/statistics"
_POINT_RADIUS = 0.0125  # m, as the markers show it


class Watched:
    """A recorder's Account. The joints are known in each cycle; all else is the last that was heard."""

    def __init__(self, node: Node, name: str) -> None:
        self.reference, self.trajectory_time, self.outcome = np.zeros(0), 0.0, "running"
        self.clearance, self.risk, self.reason, self.step_seconds = math.inf, 0.0, "", math.nan
        self.protective_distance = self.reaction_time = math.nan
        self.held_at: Array | None = None
        self._states = Inbox(node, JointTrajectoryControllerState, f"/{name}/controller_state", 5000)
        self._logged = Inbox(node, Statistics, f"/{name}/signals", 5000)
        self._signals: deque[Any] = deque(maxlen=10_000)
        self.signals: dict[str, float] = {}
        self._statuses = Inbox(node, DiagnosticStatus, f"/{name}/status")
        self._markers = Inbox(node, MarkerArray, f"/{name}/markers")
        self._values = Inbox(node, StatisticsValues, f"{_STATISTICS}/values")
        self._statistic, self._place = f"{name}.stats/execution_time/current_value", (-1, 0)
        self._status: dict[str, str] = {}
        self._seen: list[Any] = []
        self._verdict = ""
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(StatisticsNames, f"{_STATISTICS}/names", self._find_statistic, latched)

    @property
    def ready(self) -> bool:
        return self._status.get("state", "inactive") != "inactive" and self.step_seconds >= 0

    @property
    def failed(self) -> bool:
        """A fault has deactivated it, so no more cycles will come."""
        return self._status["state"] == "inactive"

    @property
    def blind(self) -> bool:
        return self._status["reason"] == "blind"

    @property
    def law(self) -> tuple[str, bool]:
        """Its name, and whether it is compiled."""
        return self._status["law"], self._status["compiled"] == "true"

    def listen(self) -> list[Any]:
        """The cycles since the last call."""
        for status in self._statuses.take():
            self._status |= {pair.key: pair.value for pair in status.values}
            self.reason = self._verdict or ("" if self._status.get("reason") == "none" else status.message)
            self.clearance, self.risk = (float(self._status.get(key, 0)) for key in ("clearance", "risk"))
            self.protective_distance, self.reaction_time = (
                float(self._status.get(key, "nan")) for key in ("protective_distance", "reaction_time")
            )
            place = self._status.get("held_at", "").split()
            self.held_at = np.array(place, float) if place else None
        version, index = self._place
        for values in self._values.take():
            if values.names_version == version:
                self.step_seconds = values.values[index] * 1e-6
        self._seen = self._markers.take() or self._seen
        self._signals.extend(self._logged.take())
        return self._states.take()

    def take_up(self, cycle: Any, origin: float) -> JointState:
        """Turn to one of the cycles. Times count from `origin`."""
        self.reference = np.array(cycle.reference.positions)
        self.trajectory_time = max(self.trajectory_time, seconds(cycle.reference.time_from_start))
        while self._signals and seconds(self._signals[0].header.stamp) <= seconds(cycle.header.stamp) + 1e-6:
            self.signals = {each.name: each.value for each in self._signals.popleft().statistics}
        t = round(seconds(cycle.header.stamp) - origin, 6) + 0.0
        return JointState(t, np.array(cycle.feedback.positions), np.array(cycle.feedback.velocities))

    def end(self, answer: Any) -> None:
        """Take note of the action's result."""
        self.outcome = "succeeded" if answer.status == _SUCCEEDED else "aborted"
        if self.outcome == "aborted":
            self.reason = self._verdict = answer.result.error_string

    def sight(self, t: float) -> Obstacles | None:
        """What the law sees, if there is news of it."""
        if not self._seen:
            return None
        shown = [marker for marker in self._seen.pop().markers if marker.ns == "obstacles"]
        points = np.reshape([(p.x, p.y, p.z) for marker in shown for p in marker.points], (-1, 3))
        return Obstacles(t, points, 0 * points, np.full(len(points), _POINT_RADIUS), 0 * points, t)

    def _find_statistic(self, names: Any) -> None:
        if self._statistic in names.names:
            self._place = names.names_version, names.names.index(self._statistic)
