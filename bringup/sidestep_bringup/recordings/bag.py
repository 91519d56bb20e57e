"""A camera's images in a ROS 1 or ROS 2 bag, read with no ROS installed."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from sidestep_bringup.plans import Bag, image_topic, info_topic, open_bag, stamp
from sidestep_bringup.recordings.camera_files import Mount
from sidestep_bringup.recordings.images import decode_grey
from sidestep_bringup.recordings.joints import MAX_SKEW, JointStream, find_joints
from sidestep_bringup.recordings.recording import Choices, Recording, Shot, lenses, note, note_unknown, placed
from sidestep_bringup.recordings.tf import TfRoute
from sidestep_description.common import Camera, InputError
from sidestep_description.model import Robot
from sidestep_vision.camera import decode_camera, decode_depth
from sidestep_vision.options import rectified_by_name


def read_bag(path: Path, robot: Robot, choices: Choices) -> Recording:
    """Find the topics and check the first image. The rest is read as it is asked for."""
    with open_bag(path) as bag:
        source = _Source(path, bag, robot, choices)
        count, duration = bag.count(source.topic), bag.end - next(bag.messages(source.topic))[0]
    return Recording(
        path,
        robot,
        source.camera,
        source.place.parent,
        count,
        duration,
        source.shots,
        source.notes,
        source.frame,
        source.rival,
    )


class _Source:
    """The topics of one camera and one arm."""

    def __init__(self, path: Path, bag: Bag, robot: Robot, choices: Choices) -> None:
        self._path, self._robot = path, robot
        self._decode = decode_grey if choices.pictures else partial(decode_depth, scale=choices.depth_scale)
        self.topic = image_topic(bag, choices.images, choices.pictures)
        image, info = bag.first(self.topic), bag.first(info_topic(bag, choices.camera_info, self.topic))
        said = rectified_by_name(self.topic) if choices.rectified is None else choices.rectified
        lens = partial(_lens, info, self._decode(image).shape)
        self.camera, self.rival = lenses(lens, bool(said) if choices.pictures else said)
        self.frame: str = image.header.frame_id or info.header.frame_id
        self._joints, self._names = find_joints(bag, robot, choices)
        prefix = self._names[0].removesuffix(robot.joint_names[0])
        self.place = choices.mount or TfRoute(bag, self.frame, robot, prefix)
        self.notes: list[str] = []
        if not choices.mount and "optical" not in self.frame:
            self.notes.append(
                f"The images' frame '{self.frame}' is taken as an optical frame: z forward, x right, y down. "
                "If it is not, give a camera_pose.yaml."
            )

    def shots(self) -> Iterator[Shot]:
        """Each image whose time has joints and a pose, named by its place in the topic."""
        with open_bag(self._path) as bag, bag.again() as second, bag.again() as third:
            joints = JointStream(second, self._joints, self._names, self._robot)
            mounts = None if isinstance(self.place, Mount) else self.place.mounts(third)
            last, t, given = -math.inf, math.nan, 0
            for index, (recorded, image) in enumerate(bag.messages(self.topic)):
                t = stamp(image.header, recorded)
                q, mount = joints.at(t), mounts.at(t) if mounts else self.place
                if t > last and q is not None and isinstance(mount, Mount):
                    last, given, name = t, given + 1, f"{index:06d}"
                    camera = placed(self.camera, self._robot, q, others := joints.others(t), mount)
                    note_unknown(self.notes, self._robot, others)
                    yield Shot(name, t, q, camera, partial(self._read, name, image), others)
            if joints.jump and 2 * given < bag.count(self.topic):
                raise InputError(f"the arm cannot be placed by {self._joints}: {joints.jump}")
            if not given:
                raise InputError(
                    f"no image has a joint state within {MAX_SKEW:g} s and a pose: the images end at "
                    f"{t:.3f} s and {self._joints} was read to {joints.newest:.3f} s; record both on one "
                    "clock (use_sim_time), with the machines' clocks in step"
                )
            if left_out := bag.count(self.topic) - given:
                note(
                    self.notes,
                    f"{left_out} of {bag.count(self.topic)} images are left out: they have no joint state "
                    f"within {MAX_SKEW:g} s, no transform, or a stamp out of order"
                    + (f", or {joints.jump}." if joints.jump else "."),
                )

    def _read(self, name: str, image: Any) -> Any:
        try:
            pixels = self._decode(image)
            if pixels.shape != (self.camera.height, self.camera.width):
                raise InputError("its size is not that of the first; record with one setting of the camera")
        except InputError as error:
            raise InputError(f"{self._path}: image {name} of {self.topic}: {error}") from None
        return pixels


def _lens(info: Any, shape: tuple[int, ...], rectified: bool | None) -> Camera:
    """ROS 1 names K, P and D in upper case."""
    fields = SimpleNamespace(**{key.lower(): value for key, value in vars(info).items()})
    return decode_camera(
        "camera", fields, SimpleNamespace(height=shape[0], width=shape[1]), np.eye(4), rectified
    )
