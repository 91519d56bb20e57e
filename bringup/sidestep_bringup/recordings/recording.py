"""One camera's images with the arm's joints for each, whatever they were read from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from sidestep_bringup.recordings.camera_files import Distortion, Mount
from sidestep_description.common import Array, Camera, DepthFrame
from sidestep_description.kinematics import link_pose
from sidestep_description.model import Robot


@dataclass(frozen=True)
class Choices:
    """What to read, where a recording leaves that open."""

    prefix: str | None = None  # of the arm's joint names
    images: str | None = None  # a bag's topics
    camera_info: str | None = None
    joints: str | None = None
    mount: Mount | None = None  # in place of the recording's own
    pictures: bool = False  # grey or colour images in place of depth


@dataclass(frozen=True, eq=False)
class Shot:
    """One image, which is decoded only when it is asked for."""

    name: str
    t: float  # s
    q: Array
    camera: Camera  # where it was at that time
    read: Callable[[], NDArray[Any]]  # depth in metres, or 8-bit grey

    def frame(self) -> DepthFrame:
        return DepthFrame(self.camera, self.t, self.read())


@dataclass(frozen=True, eq=False)
class Recording:
    path: Path
    robot: Robot
    camera: Camera  # the size and the lens; each shot has the pose
    distortion: Distortion
    parent: str  # the link that carries the camera
    count: int  # of images; a bag may give fewer shots
    duration: float  # s, from the first image to the last
    shots: Callable[[], Iterator[Shot]]  # streams them, in order of time
    notes: list[str]  # what the user should know of how it was read; whole once the shots have been streamed
    optical_frame: str = ""  # as a bag names it

    @property
    def fixed(self) -> bool:
        """Whether the camera stands still, and is not on the arm."""
        return self.robot.frames[self.parent].body == 0

    def frames(self) -> Iterator[tuple[Shot, DepthFrame]]:
        """The depth images, read one at a time."""
        return ((shot, shot.frame()) for shot in self.shots())


def placed(camera: Camera, robot: Robot, q: Array, mount: Mount) -> Camera:
    """`camera` where its mount puts it when the arm is at `q`."""
    return replace(camera, root_from_optical=link_pose(robot, q, mount.parent) @ mount.parent_from_optical)
