"""A client of any trajectory controller, which records each cycle that the controller publishes."""

import threading
from dataclasses import dataclass

import numpy as np
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState
from control_msgs.srv import QueryTrajectoryState
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.action import ActionClient
from rclpy.duration import Duration
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ros_support.cell import COMPILING, until
from sidestep_controllers.sidecar.orders import seconds

SUCCEEDED, CANCELED, ABORTED = 4, 5, 6
_MOST_AT_ONCE = 500  # so that a starved test still gets to its other callbacks


def point(due, positions=(), velocities=(), accelerations=(), effort=()):
    lists = {
        "positions": positions,
        "velocities": velocities,
        "accelerations": accelerations,
        "effort": effort,
    }
    lists = {name: [float(value) for value in values] for name, values in lists.items()}
    return JointTrajectoryPoint(time_from_start=Duration(seconds=due).to_msg(), **lists)


def trajectory(names, *points, stamp=0.0):
    message = JointTrajectory(joint_names=list(names), points=list(points))
    message.header.stamp = Time(seconds=stamp).to_msg()
    return message


def resting(due, positions):
    return point(due, positions, np.zeros(len(positions)), np.zeros(len(positions)))


@dataclass
class Ending:
    status: int
    code: int
    text: str


class Cycles:
    """Recorded states, as arrays with a row for each."""

    def __init__(self, states):
        self.states = states
        self.t = np.array([seconds(state.header.stamp) for state in states])
        self.plan_time = np.array([seconds(state.reference.time_from_start) for state in states])
        self.reference, self.command, self.measured = (
            np.array([getattr(state, field).positions for state in states])
            for field in ("reference", "output", "feedback")
        )
        self.speed = np.array([state.output.velocities for state in states])

    def acceleration(self):
        """The command's greatest, given position and velocity commands. It also checks that they agree.

        A step of the position command is its velocity times a period, which must be no longer than the time
        that passed. Stamps are taken a moment after the period is, so a neighbour's gap may hold part of it.
        """
        steps, gaps = np.diff(self.command, axis=0), np.diff(self.t)
        squares = np.sum(self.speed[1:] ** 2, axis=1)
        moving = squares > 1e-8
        usual = np.median(gaps)
        periods = np.where(moving, np.sum(steps * self.speed[1:], axis=1) / np.maximum(squares, 1e-8), usual)
        assert np.abs(steps - periods[:, None] * self.speed[1:]).max() < 1e-5
        wrong = (periods <= 0) | (periods > np.convolve(gaps, [1, 1, 1], "same") + 2 * usual)
        assert not wrong.any(), (periods[wrong], gaps[wrong])
        return np.abs(np.diff(self.speed, axis=0) / periods[:, None]).max()


class Client:
    def __init__(self, cell, name, status=True):
        self.cell, self.name, self.feedback, node = cell, name, [], cell.node
        self.action = ActionClient(node, FollowJointTrajectory, f"{name}/follow_joint_trajectory")
        self.topic = node.create_publisher(JointTrajectory, f"{name}/joint_trajectory", 10)
        self._taken, self._taking = [], threading.Lock()
        kind, topic = JointTrajectoryControllerState, f"{name}/controller_state"
        self._states = cell.unspun.create_subscription(kind, topic, print, 5000, raw=True)
        node.create_timer(0.5, lambda: self._raw)
        self.statuses, self._status = cell.record(DiagnosticStatus, f"{name}/status")
        until(self.action.server_is_ready, COMPILING)
        until(lambda: self.topic.get_subscription_count() and (self.statuses or not status))

    @property
    def _raw(self):
        """Every state so far. An executor could not keep up with them."""
        with self._taking:
            for _ in range(_MOST_AT_ONCE if self._states else 0):
                if not (taken := self._states.handle.take_message(self._states.msg_type, True)):
                    break
                self._taken.append(taken[0])
        return self._taken

    def flush(self):
        """Wait until a controller that has been deactivated has sent its last cycle."""
        count = len(self.statuses)
        until(lambda: len(self.statuses) > count + 2 and self.status()["state"] == "inactive")

    def close(self):
        """Stop recording."""
        with self._taking:
            self.cell.unspun.destroy_subscription(self._states)
            self._states = None
        self.cell.node.destroy_subscription(self._status)

    def latest(self):
        return deserialize_message(until(lambda: self._raw and self._raw[-1]), JointTrajectoryControllerState)

    def now(self):
        """The controller's time, in s, in a cycle that is published after this call."""
        count = len(self._raw)
        until(lambda: len(self._raw) > count)
        return seconds(self.latest().header.stamp)

    def run_for(self, duration):
        """Let so much of the controller's time pass."""
        end = max(self.now(), 0 if self.now() < 1e8 else self.cell.node.get_clock().now().nanoseconds / 1e9)
        until(lambda: seconds(self.latest().header.stamp) >= end + duration)

    def position(self):
        self.run_for(0)
        return np.array(self.latest().feedback.positions)

    def mark(self):
        return len(self._raw)

    def since(self, mark):
        return Cycles([deserialize_message(raw, JointTrajectoryControllerState) for raw in self._raw[mark:]])

    def status(self):
        status = self.statuses[-1]
        return {"message": status.message, "level": status.level} | {
            one.key: one.value for one in status.values
        }

    def send(self, message, **fields):
        """The goal's handle."""
        goal = FollowJointTrajectory.Goal(trajectory=message, **fields)
        return self.cell.ask(
            lambda: self.action.send_goal_async(goal, lambda news: self.feedback.append(news.feedback))
        )

    def cancel(self, handle):
        """Whether the controller agreed."""
        return bool(self.cell.ask(handle.cancel_goal_async).goals_canceling)

    def result(self, handle):
        """How the goal ended, or None if it was rejected."""
        if not handle.accepted:
            return None
        answer = self.cell.ask(handle.get_result_async, 120)
        return Ending(answer.status, answer.result.error_code, answer.result.error_string)

    def follow(self, message, **fields):
        return self.result(self.send(message, **fields))

    def move(self, positions, duration=0.3):
        ending = self.follow(trajectory(self.latest().joint_names, resting(duration, positions)))
        assert ending.status == SUCCEEDED, ending
        self.run_for(0.02)

    def query(self, time):
        return self.cell.call(QueryTrajectoryState, f"{self.name}/query_state", time=time)
