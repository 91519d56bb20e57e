"""The cell around an arm in Gazebo, on the same topics as around one in MuJoCo. Its time is /clock."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, JointState, PointCloud2
from std_srvs.srv import Trigger

from sidestep_description.common import Array
from sidestep_description.model import Robot
from sidestep_hardware.ros import messages
from sidestep_hardware.ros.gazebo_models import BallTracks, ModelMover
from sidestep_hardware.ros.inbox import Inbox, seconds
from sidestep_hardware.ros.scene import Outlets
from sidestep_hardware.simulation import Depth, DepthCamera, Sensor, Stage, World

_MOVED = 1e-3  # rad
_TRUTH = 0.02  # s between reports of the balls and people


class _Relay:
    """Gives Gazebo's depth images a real camera's flaws, and a true camera info.

    Gazebo's own has cx = width/2, but a ray through the middle of pixel u needs cx = (width − 1)/2.
    """

    def __init__(self, node: Node, sensor: Sensor, random: np.random.Generator) -> None:
        self._inbox = Inbox(node, Image, f"/gazebo/{sensor.camera.name}/depth", 2)
        self._image: Any = None
        self.camera = DepthCamera(sensor, self._depth, random)

    def _depth(self) -> Depth:
        return np.frombuffer(self._image.data, np.float32).copy()

    def take(self, began: float) -> None:
        for image in self._inbox.take():
            self._image, stamp = image, seconds(image.header.stamp)
            self.camera.take(stamp, max(stamp - began, 0.0))


class GazeboScene:
    """The timetables wait at their start until the arm moves, or they are started."""

    def __init__(self, node: Node, robot: Robot, world: World, set_pose: str) -> None:
        self._robot, self._world, self._outlets = robot, world, Outlets(node, robot.root, world)
        self._clock, self._joints = Inbox(node, Clock, "/clock"), Inbox(node, JointState, "/joint_states")
        self._relays = [
            _Relay(node, sensor, np.random.default_rng([world.seed, k]))
            for k, sensor in enumerate(world.sensors)
        ]
        self._tracks, self._mover = BallTracks(node, world.balls), ModelMover(node, set_pose, world)
        self._stage = Stage(robot, replace(world, sensors=()), np.zeros(len(robot.joints)))
        self._stage.clearance()  # compiles
        self._points = node.create_publisher(PointCloud2, "~/points", 1)
        self._slow_clock = node.create_publisher(Clock, "~/clock", 1)
        self._now, self._began, self._reported = 0.0, math.inf, -math.inf
        self._start: Array | None = None
        node.create_service(Trigger, "~/restart", self._restart)
        node.create_subscription(Time, "~/start_at", lambda time: self._begin(seconds(time)), 1)

    def tick(self, executor: Any) -> None:
        """Call often, with an executor that has the node."""
        for _ in range(1 + len(self._mover.waiting)):
            executor.spin_once(0)
        if (clock := self._clock.newest()) is None:
            return
        self._now = seconds(clock.clock)
        for relay in self._relays:
            relay.take(self._began)
            for frame in relay.camera.arrived(self._now):
                self._outlets.show(frame, frame.stamp)
        if self._mover.ready:
            self._mover.move(max(self._now - self._began, 0.0))
        if abs(self._now - self._reported) >= _TRUTH:
            self._reported = self._now
            self._slow_clock.publish(clock)
            self._report()

    def _begin(self, time: float) -> None:
        self._began = time
        self._mover.forget()

    def _restart(self, _: Any, response: Any) -> Any:
        self._begin(self._now)
        response.success = True
        return response

    def _report(self) -> None:
        self._tracks.listen()
        centres, position = self._tracks.at(math.inf), self._position()
        if position is not None and self._began == math.inf:
            self._start = position if self._start is None else self._start
            if np.abs(position - self._start).max() > _MOVED:
                self._began = self._now
        if position is None or not (self._world.balls or self._world.people) or np.isnan(centres).any():
            return
        self._stage.set_time(max(self._now - self._began, 0.0))
        capsules = self._stage.capsules[0]
        self._outlets.tell(centres, capsules, lambda: self._stage.clearance_at(position, centres))
        if self._points.get_subscription_count():
            ends = np.vstack([np.stack([centres, centres], axis=1), capsules])
            radii = [*(ball.radius for ball in self._world.balls), *self._world.capsule_radii]
            self._points.publish(messages.surfaces(ends, radii, self._robot.root, self._now))

    def _position(self) -> Array | None:
        state = self._joints.newest()
        known = dict(zip(state.name, state.position, strict=False)) if state else {}
        names = self._robot.joint_names
        return np.array([known[name] for name in names]) if known.keys() >= set(names) else None
