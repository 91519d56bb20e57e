"""A camera's node in this process, and a real rclpy node that plays the camera and the arm for it."""

import itertools
import os
import threading
import time
from array import array
from collections import defaultdict

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, Image, JointState
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

from sidestep_bringup.ros.loopback import keep_to_loopback
from sidestep_vision.ros.node import VisionNode
from sidestep_vision.ros.parameters import read_options

keep_to_loopback()
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_namespaces = itertools.count()


def until(condition, timeout=600):
    """The first true value of `condition()`. The timeout only ends a test that has failed."""
    end = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < end, "timed out"
        time.sleep(0.01)
    return value


def image_of(depth, encoding="32FC1", big_endian=False, padding=0):
    """`depth` (m) as a camera would send it, with `padding` spare bytes after each row."""
    values = depth if encoding == "32FC1" else np.nan_to_num(1000 * depth, posinf=0, neginf=0).round()
    values = values.astype((">" if big_endian else "<") + ("f4" if encoding == "32FC1" else "u2"))
    rows = np.pad(values.view(np.uint8), ((0, 0), (0, padding)), constant_values=7)
    sizes = {"height": depth.shape[0], "width": depth.shape[1], "step": rows.shape[1]}
    return Image(encoding=encoding, is_bigendian=int(big_endian), data=array("B", rows.tobytes()), **sizes)


def info_of(lens):
    k = [lens.fx, 0, lens.cx, 0, lens.fy, lens.cy, 0, 0, 1]
    bend = {"distortion_model": lens.distortion.model, "d": lens.distortion.coefficients}
    return CameraInfo(width=lens.width, height=lens.height, k=np.array(k, float), **bend)


def array_of(image):
    kind = {"32FC1": "<f4", "16UC1": "<u2"}.get(image.encoding, "u1")
    return np.frombuffer(image.data, kind).reshape(image.height, image.width, -1).squeeze(), image.encoding


class Bus:
    """Use as a context manager. The node is `eye`, in a namespace of its own."""

    def __init__(self, rig, mount="fixed", qos=5, kind=Image, **parameters):
        self.rig, self._open, self._context = rig, True, rclpy.Context()
        self._context.init(args=[], domain_id=10 + os.getpid() % 8)
        where = {"context": self._context, "namespace": f"p{os.getpid()}_{next(_namespaces)}"}
        overrides = [Parameter(name, value=value) for name, value in parameters.items()]
        self.eye = rclpy.create_node(
            "eye",
            parameter_overrides=overrides,
            automatically_declare_parameters_from_overrides=True,
            **where,
        )
        self.node = rclpy.create_node("test", start_parameter_services=False, **where)
        self.depth = self.node.create_publisher(kind, parameters.get("depth_topic", "depth/image_raw"), qos)
        self.info = self.node.create_publisher(CameraInfo, "depth/camera_info", qos)
        self.joints = self.node.create_publisher(JointState, "joint_states", qos)
        self.description = self.node.create_publisher(String, "robot_description", LATCHED)
        self.description.publish(String(data=rig.robot.urdf))
        self.heard, self.statuses, self.skew = defaultdict(list), [], 0.0
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._note, 20)
        self.listen(Image, "labels")
        mount = (rig.robot.root, rig.cameras[0].root_from_optical) if mount == "fixed" else mount
        self.vision = VisionNode(self.eye, read_options(self.eye), mount)
        self._threads = [threading.Thread(target=self._spin), threading.Thread(target=self._work)]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._open = False
        for thread in self._threads:
            thread.join()
        self.eye.destroy_node()
        self.node.destroy_node()
        self._context.shutdown()

    def _work(self):
        self.vision.work(lambda: self._open)

    def _spin(self):
        executor = SingleThreadedExecutor(context=self._context)
        executor.add_node(self.eye)
        executor.add_node(self.node)
        while self._open:
            executor.spin_once(0.05)

    def _note(self, message):
        self.statuses += [s for s in message.status if s.name == self.eye.get_fully_qualified_name()]

    def listen(self, kind, name):
        self.node.create_subscription(kind, f"eye/{name}", self.heard[name].append, 20)

    def stamp(self, later=0.0):
        return Time(seconds=time.time() + self.skew + later).to_msg()

    def move(self, q, stamp):
        """In reverse order, and with a joint that is not the arm's."""
        names, values = ["finger", *self.rig.robot.joint_names[::-1]], [0.0, *map(float, q[::-1])]
        self.joints.publish(JointState(header=Header(stamp=stamp), name=names, position=values))

    def send(self, image, q):
        image.header.stamp = self.stamp()
        if q is not None:
            self.move(q, image.header.stamp)
        self.info.publish(info_of(self.rig.cameras[0]))
        self.depth.publish(image)
        return image.header.stamp

    def repeat(self, step, condition):
        """Send by `step` until `condition()` gives something."""

        def attempt():
            assert all(thread.is_alive() for thread in self._threads)
            step()
            time.sleep(0.03)
            return condition()

        return until(attempt)

    def answer(self, make, q, *names):
        """The outputs for one frame, sending what `make` gives until all of them have come."""
        stamps, names = [], names or ("labels",)

        def whole():
            for stamp in stamps:
                found = [[m for m in self.heard[name] if m.header.stamp == stamp] for name in names]
                if all(found):
                    return [messages[0] for messages in found]
            return None

        return self.repeat(lambda: stamps.append(self.send(make(), q)), whole)

    def says(self, text, step=lambda: None):
        """The next status that has `text` in it."""
        self.statuses.clear()
        return self.repeat(step, lambda: [s for s in self.statuses if text in s.message])[0]

    def call(self, name):
        client = self.node.create_client(Trigger, f"eye/{name}")
        until(client.service_is_ready)
        future = client.call_async(Trigger.Request())
        until(future.done)
        return future.result()
