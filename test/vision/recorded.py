"""Writing captures and bags, and drawing a printed target as a camera would see it."""

import re
from functools import cache

import cv2
import numpy as np
import yaml
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

EPOCH = 1_700_000_000.0


def millimetres(depth):
    return (1000 * np.nan_to_num(depth, posinf=0, neginf=0)).round().astype(np.uint16)


def matrix(lens):
    return np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]])


def write_pose(path, parent, pose):
    xyzw = Rotation.from_matrix(pose[:3, :3]).as_quat().tolist()
    path.write_text(yaml.safe_dump({"parent": parent, "xyz": pose[:3, 3].tolist(), "xyzw": xyzw}))


def write_capture(folder, robot, lens, poses, images, kind="depth", distortion=(), period=1.0):
    """All but camera_pose.yaml."""
    (folder / kind).mkdir(parents=True)
    info = {
        "width": lens.width,
        "height": lens.height,
        "k": matrix(lens).ravel().tolist(),
        "d": [*distortion],
    }
    (folder / "camera_info.yaml").write_text(yaml.safe_dump(info))
    lines = [",".join(["frame", "t", *robot.joint_names])]
    for k, (q, image) in enumerate(zip(poses, images, strict=True)):
        cv2.imwrite(str(folder / kind / f"{k}.png"), millimetres(image) if kind == "depth" else image)
        lines.append(",".join(map(str, [k, k * period, *q])))
    (folder / "joints.csv").write_text("\n".join(lines))
    return folder


@cache
def sheet(pdf):
    """The middle 300 mm square of a PDF's page, at 4 pixels a millimetre, read from its own rectangles."""
    scale = float(re.search(rb"stream\n(\S+) 0 0", pdf)[1]) * 25.4 / 72  # mm for each of its units
    edges, ink = np.arange(-600, 601) / 4, np.zeros((1200, 1200), np.float32)
    for x, y, width, height in scale * np.array(re.findall(rb"(\S+) (\S+) (\S+) (\S+) re\n", pdf), float):
        across, down = np.diff(edges.clip(x, x + width)), np.diff(edges.clip(-y - height, -y))
        ink[np.ix_(down > 0, across > 0)] += 16 * np.outer(down[down > 0], across[across > 0])
    return 1 - ink


def photograph(pdf, lens, optical_from_target, random, distortion=()):
    """A blurred and noisy grey image of the printed sheet, drawn at twice the size and then shrunk."""
    pose, twice = optical_from_target, np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])
    target_from_sheet = np.array([[1, 0, -599.5], [0, -1, 599.5], [0, 0, 4000]])
    homography = twice @ matrix(lens) @ pose[:3, [0, 1, 3]] @ target_from_sheet
    paper = cv2.GaussianBlur(sheet(pdf), (0, 0), 1000 * pose[2, 3] / lens.fx)
    image = cv2.warpPerspective(paper, homography, (2 * lens.width, 2 * lens.height), borderValue=0.5)
    image = cv2.resize(image, (lens.width, lens.height), interpolation=cv2.INTER_AREA)
    if distortion:
        image = cv2.remap(image, _undistorted(lens, distortion), None, cv2.INTER_LINEAR, borderValue=0.5)
    image = (
        30 + 190 * cv2.GaussianBlur(image, (0, 0), 0.6) + 2 * random.standard_normal(image.shape, np.float32)
    )
    return image.clip(0, 255).astype(np.uint8)


@cache
def _undistorted(lens, distortion):
    grid = np.dstack(np.meshgrid(np.arange(lens.width), np.arange(lens.height))).astype(np.float32)
    points = cv2.undistortPoints(grid.reshape(-1, 1, 2), matrix(lens), np.array(distortion), P=matrix(lens))
    return points.reshape(grid.shape)


@cache
def _store(ros1):
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    if "tf2_msgs/msg/TFMessage" not in store.types:
        store.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
        )
    return store


class BagWriter:
    """`kind` is ros1, sqlite3 or mcap. Times count from EPOCH; an image is recorded `late`."""

    def __init__(self, folder, kind):
        self.ros1, self.store, self.connections = kind == "ros1", _store(kind == "ros1"), {}
        self.path = folder / ("cell.bag" if self.ros1 else "cell")
        if self.ros1:
            self.writer = rosbag1.Writer(self.path)
        else:
            self.writer = rosbag2.Writer(
                self.path, version=9, storage_plugin=rosbag2.StoragePlugin[kind.upper()]
            )

    def __enter__(self):
        self.writer.open()
        return self

    def __exit__(self, *_):
        self.writer.close()

    def make(self, kind, *values):
        package, name = kind.split("/")
        return self.store.types[f"{package}/msg/{name}"](*values)

    def header(self, t, frame=""):
        time = self.make("builtin_interfaces/Time", *divmod(int(EPOCH) * 10**9 + round(t * 1e9), 10**9))
        return self.make("std_msgs/Header", *[0] * self.ros1, time, frame)

    def write(self, topic, t, message):
        kind = message.__msgtype__
        if topic not in self.connections:
            self.connections[topic] = self.writer.add_connection(topic, kind, typestore=self.store)
        serialize = self.store.serialize_ros1 if self.ros1 else self.store.serialize_cdr
        self.writer.write(self.connections[topic], round((EPOCH + t) * 1e9), serialize(message, kind))

    def joints(self, t, names, q, topic="/joint_states", skew=0.0):
        values = list(names), np.array(q, float), np.zeros(0), np.zeros(0)
        self.write(topic, t, self.make("sensor_msgs/JointState", self.header(t + skew), *values))

    def info(self, lens, topic="/camera/depth/camera_info", p=None):
        k, roi = matrix(lens), self.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        p = np.column_stack([k, np.zeros(3)]).ravel() if p is None else p
        matrices = np.array(lens.distortion.coefficients or [0.0] * 5), k.ravel(), np.eye(3).ravel(), p
        values = (
            self.header(0, "optical"),
            lens.height,
            lens.width,
            lens.distortion.model,
            *matrices,
            0,
            0,
            roi,
        )
        self.write(topic, 0, self.make("sensor_msgs/CameraInfo", *values))

    def image(self, t, pixels, encoding, topic="/camera/depth/image_raw", late=0.07):
        """`pixels` are bytes if the image is compressed."""
        header = self.header(t, "optical")
        if isinstance(pixels, bytes):
            message = self.make(
                "sensor_msgs/CompressedImage", header, encoding, np.frombuffer(pixels, np.uint8)
            )
        else:
            values = (
                *pixels.shape[:2],
                encoding,
                0,
                pixels[0].nbytes,
                np.frombuffer(pixels.tobytes(), np.uint8),
            )
            message = self.make("sensor_msgs/Image", header, *values)
        self.write(topic, t + late, message)

    def tf(self, t, parent, child, pose, topic="/tf_static", sign=1):
        rotation = self.make("geometry_msgs/Quaternion", *sign * Rotation.from_matrix(pose[:3, :3]).as_quat())
        transform = self.make(
            "geometry_msgs/Transform", self.make("geometry_msgs/Vector3", *pose[:3, 3]), rotation
        )
        stamped = self.make("geometry_msgs/TransformStamped", self.header(t, parent), child, transform)
        self.write(topic, t, self.make("tf2_msgs/TFMessage", [stamped]))
