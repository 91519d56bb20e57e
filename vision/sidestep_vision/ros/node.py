"""One camera's node. The executor only files what arrives; a second thread works on the newest frame."""

import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from sidestep_description import InputError
from sidestep_description.caching import watching
from sidestep_description.common import DepthFrame
from sidestep_description.loading import robot_from_urdf
from sidestep_vision.camera import decode_camera, decode_colour, lens_doubt, metres, pixels, seconds
from sidestep_vision.options import Options
from sidestep_vision.ros.diagnostics import Diagnostics
from sidestep_vision.ros.joints import JointInput
from sidestep_vision.ros.markers import apply_marker
from sidestep_vision.ros.outputs import Outputs
from sidestep_vision.ros.placing import Mount, Placing
from sidestep_vision.ros.planning_scene import SceneAttachments
from sidestep_vision.ros.subscriptions import MatchedSubscription, arrival
from sidestep_vision.segmentation import OBSTACLE, Station
from sidestep_vision.warming import warm_camera

_SILENT = 1.0  # s
_IDLE = 0.25  # s between looks at the other inputs while no image comes
_COLOUR_PATIENCE = 0.05  # s that a colour image may come after its depth


def _keep_in(queue: deque[Any]) -> Callable[[Any], None]:
    return lambda message: queue.append(message)  # rclpy cannot inspect a built-in method


class VisionNode:
    """Puts the vision on `node`. Spin that, and call `work` in another thread."""

    def __init__(self, node: Node, options: Options, mount: Mount | None) -> None:
        self._node, self._options = node, options
        self._lock, self._news = threading.Lock(), threading.Event()  # the lock guards the station
        self._station: Station | None = None
        self._images: deque[Any] = deque(maxlen=1)
        self._colours: deque[Image] = deque(maxlen=16)
        self._descriptions: deque[String] = deque(maxlen=1)
        self._markers: deque[Marker] = deque(maxlen=1024)
        self._heard, self._trouble, self._refusal = -np.inf, "has labelled no frame yet", ""
        self._lens_doubt = ""
        self._making = False  # whether the present frame has had to wait for the compiler
        self._no_robot = f"hears no {node.resolve_topic_name('robot_description')}"
        self._outputs, self._placing = Outputs(node, options), Placing(node, mount)
        self._joints = JointInput(node, options.max_skew)
        self._diagnostics = Diagnostics(node, options.max_skew, self._state)

        MatchedSubscription(
            node, CompressedImage if options.compressed else Image, options.depth_topic, self._hear
        )
        self._infos = MatchedSubscription(node, CameraInfo, options.info_topic)
        if options.filter == "green":
            MatchedSubscription(
                node, Image, options.colour_topic, lambda image, _: self._colours.append(image)
            )
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(String, "robot_description", _keep_in(self._descriptions), latched)
        node.create_subscription(MarkerArray, "attachments", lambda m: self._markers.extend(m.markers), 64)
        self._scene = SceneAttachments(node, options.planning_scene)
        node.create_service(Trigger, "~/learn_background", partial(self._serve, Station.start_learning))
        node.create_service(Trigger, "~/save_background", partial(self._serve, Station.save))

    def work(self, running: Callable[[], bool]) -> None:
        while running():
            self._news.wait(_IDLE)
            self._news.clear()
            with self._lock:
                self._load_robot()
                self._joints.drain()
                if self._station:
                    self._attach(self._station)
                    if self._images:
                        with watching(self._note_making):
                            self._take(self._station, *self._images.pop())
                        self._making = False

    def _note_making(self, what: str | None) -> None:
        self._making |= bool(what and what.startswith("vision"))

    def _hear(self, image: Any, info: Any) -> None:
        self._images.append((image, arrival(self._node, info)))
        self._heard = time.monotonic()
        self._diagnostics.counts["frames received"] += 1
        self._diagnostics.note_stamp("images", seconds(image.header.stamp))
        self._news.set()

    def _load_robot(self) -> None:
        if not self._descriptions:
            return
        urdf = self._descriptions.pop().data
        if self._station and self._station.robot.urdf == urdf:
            return
        self._station, self._no_robot = None, "is loading the arm's model"
        try:
            station = Station(robot_from_urdf(urdf, tool=self._options.tool or None), self._options)
        except InputError as error:
            self._no_robot = f"cannot use the arm's description: {error}"
        else:
            self._joints.follow(station.robot)
            self._station = station
            with watching(self._note_making):  # else a kernel's first use would blind a camera at work
                warm_camera()
            self._making = False

    def _attach(self, station: Station) -> None:
        while self._markers:
            try:
                apply_marker(self._markers.popleft(), station.segmenter, self._joints.newest)
                self._refusal = ""
            except InputError as error:
                self._refusal = f"refused an attachment: {error}"
        self._scene.apply(station.segmenter, self._joints.newest)
        self._diagnostics.values["attached"] = ", ".join(station.segmenter.attached)

    def _take(self, station: Station, image: Any, arrived: float) -> None:
        began, diagnostics = time.thread_time(), self._diagnostics
        if time.monotonic() - self._joints.heard < _IDLE:
            diagnostics.note_stamp("joint states", self._joints.stamp)
        try:
            obstacles = self._label(station, image, arrived)
        except InputError as error:
            self._trouble = str(error)
            diagnostics.counts["frames refused"] += 1
        else:
            self._trouble = ""
            diagnostics.counts["frames labelled"] += 1
            diagnostics.values["obstacle pixels"] = str(obstacles)
            diagnostics.values["time for a frame (ms)"] = f"{1000 * (time.thread_time() - began):.1f}"
        self._outputs.tell(station.fault)

    def _label(self, station: Station, image: Any, arrived: float) -> int:
        """Publish what `image` shows, and count its obstacle pixels."""
        if (info := self._infos.newest()) is None:
            raise InputError(
                f"hears no camera info on {self._node.resolve_topic_name(self._options.info_topic)}"
            )
        stamp, by_colour = seconds(image.header.stamp), self._options.filter == "green"
        q = None if by_colour else self._joints.at(stamp)
        others = self._joints.others(stamp)
        pose = self._placing.root_from_optical(station.robot, q, others, image.header)
        try:
            raw = pixels(image)
            size = SimpleNamespace(height=raw.shape[0], width=raw.shape[1])
            camera = decode_camera(self._node.get_name(), info, size, pose, self._options.is_rectified)
        except InputError as error:
            raise InputError(f"sends images that cannot be used: {error}") from None
        frame = DepthFrame(camera, stamp, metres(raw, self._options.depth_scale))
        if self._options.depth_scale:  # what goes out is in ROS's units
            raw = np.where(frame.depth == 0, np.float32(np.nan), frame.depth)
        self._lens_doubt = lens_doubt(info, camera) if self._options.is_rectified is None else ""
        result = (
            station.label_by_colour(frame, self._colour(stamp))
            if q is None
            else station.label(frame, q, others)
        )
        self._outputs.publish(result, raw, self._placing.header(image.header), station, arrived)
        return int(np.count_nonzero(result.labels == OBSTACLE))

    def _colour(self, stamp: float) -> Any:
        """The colour image nearest to `stamp`."""
        end = time.monotonic() + _COLOUR_PATIENCE
        while (
            not (self._colours and seconds(self._colours[-1].header.stamp) >= stamp)
            and time.monotonic() < end
        ):
            time.sleep(0.002)
        apart = {abs(seconds(image.header.stamp) - stamp): image for image in self._colours.copy()}
        if min(apart, default=np.inf) > self._options.max_skew:
            raise InputError(f"has no colour image of the depth's time on {self._options.colour_topic}")
        return decode_colour(apart[min(apart)])

    def _serve(self, action: Callable[[Station], str], _: Any, response: Any) -> Any:
        with self._lock:
            try:
                if not self._station:
                    raise InputError(f"the camera {self._no_robot}")
                response.message, response.success = action(self._station), True
            except InputError as error:
                response.message = str(error)
        return response

    def _state(self) -> tuple[str, list[str]]:
        station = self._station
        doubts = self._refusal, self._scene.refusal, self._lens_doubt
        warnings = (station.warnings if station else []) + [*filter(None, doubts)]
        if self._making and station:  # what was wrong with the frame before is old news
            return "is compiling its kernels, which `sidestep warm` does ahead of time", warnings
        if time.monotonic() - self._heard > _SILENT:
            return (
                f"is silent: nothing comes on {self._node.resolve_topic_name(self._options.depth_topic)}",
                warnings,
            )
        return self._trouble if station else self._no_robot, warnings
