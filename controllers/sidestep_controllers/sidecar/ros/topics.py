"""The controller's topics and its service. The sidecar's main thread publishes, and the executor's hears."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from control_msgs.msg import JointTrajectoryControllerState, SpeedScalingFactor
from control_msgs.srv import QueryTrajectoryState
from pal_statistics_msgs.msg import Statistic, Statistics
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from sidestep_controllers.sidecar.flight.recorder import FlightRecorder
from sidestep_controllers.sidecar.orders import seconds
from sidestep_controllers.sidecar.ros.flight import offer_saving
from sidestep_controllers.sidecar.ros.markers import markers
from sidestep_controllers.sidecar.ros.state import StateWriter, doubles, set_time
from sidestep_controllers.sidecar.ros.status import StatusReporter
from sidestep_controllers.sidecar.ros.tool_goals import ToolTopics, tool_feedback
from sidestep_controllers.sidecar.supervisor import Supervisor
from sidestep_description import InputError
from sidestep_description.common import Obstacles

_MARKER_PERIOD = 0.1  # s
_BACKLOG = 2000  # cycles; older ones are not published


class Topics:
    """`name` is the controller's full name. `give_feedback` takes a goal's name and a message."""

    def __init__(
        self,
        node: Node,
        name: str,
        supervisor: Supervisor,
        simulated: bool,
        give_feedback: Callable[[str, Any], None],
        unguarded: list[str],
    ) -> None:
        self._supervisor, self._simulated, self._give_feedback = supervisor, simulated, give_feedback
        self._logger, self._writer = node.get_logger(), StateWriter(supervisor)
        self._reporter = StatusReporter(node, name, supervisor, unguarded)
        self._tool = ToolTopics(node, name, supervisor)
        self.recorder = FlightRecorder(name, supervisor, self._logger.warning)
        offer_saving(node, name, self.recorder)
        self.show_handle: Callable[[Any], None] = lambda snapshot: None
        self._last: Any = None
        self._obstacles = np.empty((0, 3))
        self._due: dict[str, float] = {}
        self._state = node.create_publisher(
            JointTrajectoryControllerState, f"{name}/controller_state", _BACKLOG
        )
        self._markers = node.create_publisher(MarkerArray, f"{name}/markers", 1)
        self._signals = node.create_publisher(Statistics, f"{name}/signals", _BACKLOG)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(SpeedScalingFactor, f"{name}/speed_scaling_input", self._scale, latched)
        node.create_service(QueryTrajectoryState, f"{name}/query_state", self._query)

    def now(self) -> float:
        """The controller's time, in s. Simulated time is the last cycle's, so /clock is not needed."""
        return float(self._supervisor.memory.cycle.t) if self._simulated else time.time()

    def see(self, obstacles: Obstacles) -> None:
        self._supervisor.see(obstacles)
        self.recorder.see(obstacles)
        self._obstacles = obstacles.points
        self._reporter.latency.handed_over(self.now(), obstacles.arrivals)

    def tick(self) -> None:
        supervisor = self._supervisor
        snapshots = supervisor.snapshots()
        self.recorder.add(snapshots)
        if len(snapshots):
            self._last = snapshots[-1]
            self._reporter.count(snapshots)
            self._tool.publish(snapshots)
        if self._state.get_subscription_count():
            for snapshot in snapshots[-_BACKLOG:]:
                self._state.publish(self._writer.state(snapshot))
                supervisor.memory.heartbeat.count_up()
        if supervisor.memory.signals and self._signals.get_subscription_count():
            for snapshot in snapshots[-_BACKLOG:]:
                self._publish_signals(snapshot)
        if self._is_due("status", 1 / supervisor.configuration["action_monitor_rate"]):
            self._reporter.publish(self._last, self.now())
            if (
                (goal := supervisor.goal)
                and len(snapshots)
                and self._last["progress.serial"] == supervisor.serial
            ):
                self._give_feedback(
                    goal, (tool_feedback if supervisor.for_tool else self._writer.feedback)(self._last)
                )
            self.show_handle(self._last if supervisor.active else None)
        if (
            len(snapshots)
            and self._is_due("markers", _MARKER_PERIOD)
            and self._markers.get_subscription_count()
        ):
            shield = supervisor.configuration.law_parameters.shield
            self._markers.publish(markers(supervisor.posed(), self._last, self._obstacles, shield))

    def _publish_signals(self, snapshot: Any) -> None:
        memory = self._supervisor.memory
        values = [Statistic(name=name, value=float(snapshot[f"signal.{name}"])) for name in memory.signals]
        message = Statistics(statistics=values)
        set_time(message.header.stamp, snapshot["t"])
        self._signals.publish(message)
        memory.heartbeat.count_up()

    def _is_due(self, task: str, period: float) -> bool:
        now, due = time.monotonic(), self._due.get(task, 0.0)
        if now >= due:
            self._due[task] = max(due + period, now)
        return now >= due

    def _scale(self, message: SpeedScalingFactor) -> None:
        if 0.0 <= message.factor < math.inf:
            self._supervisor.memory.factor[0] = message.factor
        else:
            self._logger.warning(
                f"The scaling factor {message.factor} is ignored; it must be finite and not negative"
            )

    def _query(self, request: Any, response: Any) -> Any:
        response.name = joints = self._supervisor.configuration.joints
        try:
            state = self._supervisor.sample(seconds(request.time))
        except InputError as error:
            response.message = str(error)
            return response
        response.position, response.velocity, response.acceleration = (
            doubles(state[field][: len(joints)]) for field in "qva"
        )
        response.success = True
        return response
