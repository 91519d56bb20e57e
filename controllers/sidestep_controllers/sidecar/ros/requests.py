"""Goals and parameter changes, which a thread serves in order, and cancels, which wait for neither."""

import os
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from control_msgs.action import FollowJointTrajectory
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import JointTrajectory

from sidestep_controllers.interface.loading import load_law
from sidestep_controllers.sidecar.ros.parameters import read_parameters
from sidestep_controllers.sidecar.ros.tool_goals import read_tool_goal
from sidestep_controllers.sidecar.settings import is_ours
from sidestep_controllers.sidecar.supervisor import Supervisor
from sidestep_controllers.step.cartesian.goal import ToolGoal
from sidestep_description import InputError
from sidestep_description.common import Channel


class Requests:
    def __init__(
        self, node: Node, channel: Channel, supervisor: Supervisor, now: Callable[[], float]
    ) -> None:
        self._channel, self._supervisor, self._now, self._logger = channel, supervisor, now, node.get_logger()
        self._worker = ThreadPoolExecutor(1)
        self._start: Callable[[str], None] = lambda goal: None  # the goal that was checked last
        self._commit: Callable[[], None] = lambda: None  # likewise, the change of parameters
        self._newest = b""  # on the topic

    def serve(self) -> None:
        """Until the host hangs up."""
        while message := self._channel.receive():
            if message[0] == b"cancel":
                self._supervisor.cancel(message[1].decode())
            elif message[0] == b"trajectory":
                self._hear(message[1])
            else:
                self._submit(self._handle, message[0].decode(), *message[1:])
        self._worker.shutdown(cancel_futures=True)

    def reach(self, goal: ToolGoal) -> None:
        """Start a Cartesian goal that no client waits for."""
        self._submit(self._unattended, "Tool goal", lambda: self._supervisor.check_tool_goal(goal))

    def _submit(self, function: Callable[..., None], *arguments: Any) -> None:
        def run() -> None:
            try:
                function(*arguments)
            except Exception:  # a lost cancel must not leave the arm moving: without a sidecar, it stops
                traceback.print_exc()
                os._exit(1)

        self._worker.submit(run)

    def _hear(self, serialized: bytes) -> None:
        """A trajectory from the topic; or nothing, if a stream has replaced the last."""
        self._newest = serialized
        if serialized:
            self._submit(self._follow, serialized, self._now())

    def _follow(self, serialized: bytes, arrived: float) -> None:
        def check() -> Callable[[str], None]:
            start = self._supervisor.check(deserialize_message(serialized, JointTrajectory), None, arrived)
            return start if self._newest else lambda goal: None

        if serialized is self._newest:  # a quick stream must not queue up
            self._unattended("Trajectory", check)

    def _unattended(self, what: str, check: Callable[[], Callable[[str], None]]) -> None:
        try:
            check()("")
        except InputError as error:
            self._logger.error(f"{what} dropped: {error}", throttle_duration_sec=0.2)

    def _handle(self, verb: str, *parts: bytes) -> None:
        if verb == "start":
            self._start(parts[0].decode())
        elif verb == "commit":
            self._commit()
        else:
            try:
                checks = {"goal": self._check_goal, "tool": self._check_tool_goal}
                checks.get(verb, self._check_parameters)(parts[1])
                self._channel.send("answer", parts[0])
            except InputError as error:
                self._refuse(parts[0], str(error))
            except Exception:  # nothing has changed yet, so the motion in progress can go on
                self._refuse(parts[0], traceback.format_exc())

    def _refuse(self, number: bytes, why: str) -> None:
        """The host may have accepted the goal meanwhile; it is then aborted in place of starting."""
        self._start = lambda goal: self._supervisor.refuse(goal, why)
        self._channel.send("refusal", number, why)

    def _check_goal(self, serialized: bytes) -> None:
        arrived, goal = self._now(), deserialize_message(serialized, FollowJointTrajectory.Goal)
        self._start = self._supervisor.check(goal.trajectory, goal, arrived)

    def _check_tool_goal(self, serialized: bytes) -> None:
        self._start = self._supervisor.check_tool_goal(read_tool_goal(serialized))

    def _check_parameters(self, serialized: bytes) -> None:
        present = self._supervisor.configuration
        given, changes = read_parameters(serialized)
        changes = {name: value for name, value in changes.items() if is_ours(name)}
        later = {name: value for name, value in changes.items() if not present.is_live(name)}
        for name, value in later.items():
            if self._supervisor.active and value != given.get(name, present.value(name)):
                raise InputError(
                    f"parameter {name} is read when configuring; deactivate the controller first"
                )
            if name in present.settings and value is not None:
                present.settings[name].check(name, value)
            if name == "law" and value is not None:
                load_law(value)
            if name in present.law.parameters.model_fields and value is not None:
                present.law.parameters.check({name: value})
        changed = present.changed({name: changes[name] for name in changes.keys() - later.keys()})

        def commit() -> None:
            self._supervisor.tune(changed)
            if waiting := [name for name in later if later[name] != present.value(name)]:
                self._logger.warning(
                    f"{', '.join(waiting)} will change when the controller is configured again"
                )

        self._commit = commit
