"""The cell around a simulated arm, and the topics on which it is shown."""

import gc
import math
import multiprocessing
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Float64
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from sidestep_description.common import (
    Arena,
    Array,
    DepthFrame,
    TripleBuffer,
    Word,
    die_with_parent,
    memory_file,
)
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
    """The node /simulation, in a process of its own. Make it in the main thread, before ROS starts.

    A thread would not do. rclpy keeps the interpreter's lock while it publishes, and Fast DDS can block that
    for a second when another process joins. The joints would stand still for as long.
    """

    def __init__(self, robot: Robot, world: World, start: Array) -> None:
        stage = Stage(robot, world, start)
        stage.frames(-1.0)  # compiles; that image is from before the clock's zero
        stage.clearance()
        arena = Arena(memory_file("scene"))
        self._poses = TripleBuffer(arena, "poses", [("t", "f8"), ("began", "f8"), ("q", "f8", (len(start),))])
        self._closing, self._began = Word(arena.array("closing", "u8")), math.inf
        node = _Node(stage, self._poses, self._closing)
        self._process = multiprocessing.get_context("fork").Process(
            target=node.run, args=(robot.root, world), name="simulation", daemon=True
        )
        self.place(start)
        self._process.start()

    def place(self, position: Array) -> None:
        """The arm is here now. Raises OSError if the process has ended."""
        draft = self._poses.draft
        draft["t"], draft["began"], draft["q"] = time.time(), self._began, position
        self._poses.publish()
        if (code := self._process.exitcode) is not None:
            raise OSError(f"the process of the simulated cameras has ended, with the status {code}")

    def begin(self) -> None:
        """Start the timetables, which wait at their start, unless they have been started."""
        self._began = min(self._began, time.time())

    def close(self) -> None:
        self._closing.exchange(1)
        self._process.join()


class _Node:
    def __init__(self, stage: Stage, poses: TripleBuffer, closing: Word) -> None:
        self._stage, self._poses, self._closing = stage, poses, closing
        self._restarted: float | None = None

    def run(self, root: str, world: World) -> None:
        die_with_parent()
        gc.freeze()  # a collection then has little to go through
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node("simulation", start_parameter_services=False)
        outlets = Outlets(node, root, world)
        node.create_service(Trigger, "~/restart", self._restart)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        spinner = threading.Thread(target=executor.spin, daemon=True)
        spinner.start()
        try:
            self._publish(outlets)
        finally:
            executor.shutdown()
            spinner.join()
            node.destroy_node()  # so that DDS removes its files
            rclpy.shutdown()

    def _restart(self, _: Any, response: Any) -> Any:
        self._restarted, response.success = time.time(), True
        return response

    def _publish(self, outlets: Outlets) -> None:
        stage, origin, reported = self._stage, time.time(), 0.0
        while not self._closing.load():
            # Each look at the stage costs a share of a core, so wait until there is something to do.
            due = min(origin + stage.next_frame, reported + (_TRUTH if outlets.is_heard else _UNHEARD))
            time.sleep(max(due - time.time(), 0.0) + _TICK)
            self._poses.refresh()
            pose = self._poses.latest
            now, began = float(pose["t"]), self._restarted or float(pose["began"])
            stage.place(pose["q"], max(now - began, 0.0))
            for frame in stage.frames(now - origin):
                if frame.stamp >= 0:
                    outlets.show(frame, origin + frame.stamp)
            if now >= reported + _TRUTH:
                reported = now
                outlets.tell(stage.centres, stage.capsules[0], stage.clearance)
