"""Snapshots as joint_trajectory_controller's messages."""

import array
import math
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState

from sidestep_controllers.sidecar.memory import COMMANDED, MEASURED
from sidestep_controllers.sidecar.supervisor import Supervisor
from sidestep_controllers.step.status import Mode
from sidestep_description.common import Array

_LISTS = dict(zip(MEASURED, ("positions", "velocities", "accelerations", "effort"), strict=True))


def set_time(message: Any, seconds: float) -> None:
    """Fill a Time or Duration message."""
    whole = math.floor(seconds)
    message.sec, message.nanosec = whole, min(round((seconds - whole) * 1e9), 999_999_999)


def doubles(values: Array) -> "array.array[float]":
    return array.array("d", values.tobytes())


class StateWriter:
    """Fills the same message again and again, which is several times quicker than making one."""

    def __init__(self, supervisor: Supervisor) -> None:
        configuration, self._supervisor = supervisor.configuration, supervisor
        self._state = JointTrajectoryControllerState(joint_names=configuration.joints)
        self._continuous = np.flatnonzero([joint.kind == "continuous" for joint in supervisor.robot.joints])
        self._references = dict(
            zip(_LISTS.values(), ("reference.q", "reference.v", "reference.a"), strict=False)
        )
        self._measured = [(_LISTS[kind], MEASURED[kind]) for kind in configuration["state_interfaces"]]
        self._outputs = [
            (_LISTS[kind], "output" if configuration.by_velocity else COMMANDED[kind])
            for kind in configuration["command_interfaces"]
        ]

    def state(self, snapshot: Any) -> JointTrajectoryControllerState:
        state, following = self._state, snapshot["mode"] in (Mode.TRACK, Mode.CARTESIAN)
        set_time(state.header.stamp, snapshot["t"])
        set_time(state.reference.time_from_start, snapshot["progress.clock"] if following else 0.0)
        set_time(
            state.feedback.time_from_start, snapshot["t"] - self._supervisor.origin if following else 0.0
        )
        for point, fields in ((state.reference, self._references.items()), (state.output, self._outputs)):
            for name, field in fields:
                setattr(point, name, doubles(snapshot[field]))
        for name, field in self._measured:
            measured = snapshot[field]
            setattr(state.feedback, name, doubles(measured))
            if name not in self._references:
                continue
            error = snapshot[self._references[name]] - measured
            if name == "positions" and len(self._continuous):
                error[self._continuous] = (error[self._continuous] + np.pi) % (2 * np.pi) - np.pi
            setattr(state.error, name, doubles(error))
        state.speed_scaling_factor = float(snapshot["scaling"])
        return state

    def feedback(self, snapshot: Any) -> FollowJointTrajectory.Feedback:
        state = self.state(snapshot)
        return FollowJointTrajectory.Feedback(
            header=state.header,
            joint_names=state.joint_names,
            desired=state.reference,
            actual=state.feedback,
            error=state.error,
        )
