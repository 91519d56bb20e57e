"""The cell around a simulated arm, published from a thread, so that rendering never holds up the joints."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Float64
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from sidestep_description.common import Array, DepthFrame
from sidestep_description.model import Robot
from sidestep_hardware.ros import messages
from sidestep_hardware.simulation import Stage, World

_TICK = 0.002  # s by which the newest pose may be behind the clock
_TRUTH, _UNHEARD = 0.02, 0.1  # s between reports of the balls, and between looks for a subscriber


class Outlets:
    """The topics of any simulator's cameras, balls and people."""

    def __init__(self, node: Any, root: str, world: World) -> None:
        self._root, self._radii = root, [ball.radius for ball in world.balls]
        self._capsule_radii = world.capsule_radii
        self._cameras = {
            sensor.camera.name: [
                node.create_publisher(kind, f"{sensor.camera.name}/depth/{topic}", 2)
                for kind, topic in ((Image, "image_raw"), (CameraInfo, "camera_info"))
            ]
            for sensor in world.sensors
        }
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        mountings = [messages.mounting(sensor.camera, root) for sensor in world.sensors]
        node.create_publisher(TFMessage, "/tf_static", latched).publish(TFMessage(transforms=mountings))
        self._clearance = node.create_publisher(Float64, "~/clearance", 100)
        self._balls = node.create_publisher(MarkerArray, "~/balls", 1)

    @property
    def is_heard(self) -> bool:
        return bool(self._clearance.get_subscription_count() or self._balls.get_subscription_count())

    def show(self, frame: DepthFrame, stamp: float) -> None:
        pair = messages.image_and_info(frame, stamp)
        for publisher, message in zip(self._cameras[frame.camera.name], pair, strict=True):
            publisher.publish(message)

    def tell(self, centres: Array, capsules: Array, clearance: Callable[[], Array]) -> None:
        if not (len(centres) or len(capsules)):
            return
        if self._clearance.get_subscription_count():
            self._clearance.publish(Float64(data=float(np.min(clearance()))))
        if self._balls.get_subscription_count():
            markers = messages.balls(centres, self._radii, self._root)
            markers += messages.people(capsules, self._capsule_radii, self._root)
            self._balls.publish(MarkerArray(markers=markers))


class Scene:
    """The node /simulation. The timetables wait at their start until `begin`."""

    def __init__(self, robot: Robot, world: World, start: Array) -> None:
        self.pose = time.time(), start  # the newest, and when the arm had it
        self._stage = Stage(robot, world, start)
        # Compile now: Numba would hold up the joints later. That image is from before the clock's zero.
        self._stage.frames(-1.0)
        self._stage.clearance()
        self._began = math.inf
        self._context = rclpy.Context()
        self._context.init(args=[])
        node = self._node = rclpy.create_node(
            "simulation", context=self._context, start_parameter_services=False
        )
        self._outlets = Outlets(node, robot.root, world)
        node.create_service(Trigger, "~/restart", self._restart)
        self._closing = threading.Event()
        self._thread = ThreadPoolExecutor(1)
        self._running = self._thread.submit(self._run)

    def begin(self) -> None:
        """Start the timetables, unless they have been started."""
        self._began = min(self._began, time.time())

    def check(self) -> None:
        """Raise what has ended the thread, if anything has."""
        if self._running.done():
            self._running.result()

    def close(self) -> None:
        self._closing.set()
        self._thread.shutdown()
        self._node.destroy_node()
        self._context.shutdown()

    def _restart(self, _: Any, response: Any) -> Any:
        self._began, response.success = time.time(), True
        return response

    def _run(self) -> None:
        executor = SingleThreadedExecutor(context=self._context)
        executor.add_node(self._node)
        origin, reported = time.time(), 0.0
        spinner = threading.Thread(target=executor.spin, daemon=True)
        spinner.start()
        try:
            while not self._closing.wait(self._pause(origin, reported)):
                now, position = self.pose
                self._stage.place(position, max(now - self._began, 0.0))
                for frame in self._stage.frames(now - origin):
                    if frame.stamp >= 0:
                        self._outlets.show(frame, origin + frame.stamp)
                if now >= reported + _TRUTH:
                    reported = now
                    self._outlets.tell(self._stage.centres, self._stage.capsules[0], self._stage.clearance)
        finally:
            executor.shutdown()
            spinner.join()

    def _pause(self, origin: float, reported: float) -> float:
        """In s, until there is something to do. Each look at the stage costs a share of a core."""
        due = min(
            origin + self._stage.next_frame, reported + (_TRUTH if self._outlets.is_heard else _UNHEARD)
        )
        return max(due - time.time(), 0.0) + _TICK
