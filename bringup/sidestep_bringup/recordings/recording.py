"""One camera's images with the arm's joints for each, whatever they were read from."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from sidestep_bringup.recordings.camera_files import Mount
from sidestep_description.common import Array, Camera, DepthFrame, InputError
from sidestep_description.kinematics import cell_link_pose
from sidestep_description.model import Robot
from sidestep_vision.camera import unknown_joints


@dataclass(frozen=True)
class Choices:
    """What to read, where a recording leaves that open."""

    prefix: str | None = None  # of the arm's joint names
    images: str | None = None  # a bag's topics
    camera_info: str | None = None
    joints: str | None = None
    mount: Mount | None = None  # in place of the recording's own
    pictures: bool = False  # grey or colour images in place of depth
    depth_scale: float | None = None  # m; the depth's unit, if it is not the usual one
    rectified: bool | None = None  # whether the images are, if that is known

    def __post_init__(self) -> None:
        if self.depth_scale is not None and not 1e-6 <= self.depth_scale <= 1:
            raise InputError(
                f"the depth scale is {self.depth_scale:g}; give the metres that one unit of the image stands "
                "for, such as 0.001 for millimetres"
            )


@dataclass(frozen=True, eq=False)
class Shot:
    """One image, which is decoded only when it is asked for."""

    name: str
    t: float  # s
    q: Array
    camera: Camera  # where it was at that time
    read: Callable[[], NDArray[Any]]  # depth in metres, or 8-bit grey
    others: Mapping[str, float] = field(default_factory=dict)  # the known joints that are not the arm's

    def frame(self) -> DepthFrame:
        return DepthFrame(self.camera, self.t, self.read())


@dataclass(frozen=True, eq=False)
class Recording:
    path: Path
    robot: Robot
    camera: Camera  # the size and the lens; each shot has the pose
    parent: str  # the link that carries the camera
    count: int  # of images; a bag may give fewer shots
    duration: float  # s, from the first image to the last
    shots: Callable[[], Iterator[Shot]]  # streams them, in order of time
    notes: list[str]  # what the user should know of how it was read; whole once the shots have been streamed
    optical_frame: str = ""  # as a bag names it
    rival: Camera | None = None  # the lens if the images are raw and not rectified, or the reverse

    @property
    def fixed(self) -> bool:
        """Whether the camera stands still, and is not on the arm."""
        return self.robot.frames[self.parent].body == 0 and self.parent not in self.robot.others.frames

    def frames(self) -> Iterator[tuple[Shot, DepthFrame]]:
        """The depth images, read one at a time."""
        return ((shot, shot.frame()) for shot in self.shots())


def placed(camera: Camera, robot: Robot, q: Array, others: Mapping[str, float], mount: Mount) -> Camera:
    """`camera` where its mount puts it when the arm is at `q`."""
    root_from_parent = cell_link_pose(robot, q, others, mount.parent)
    return replace(camera, root_from_optical=root_from_parent @ mount.parent_from_optical)


def lenses(read: Callable[[bool | None], Camera], rectified: bool | None) -> tuple[Camera, Camera | None]:
    """The lens that `read` gives, and its rival if it is open whether the images are rectified."""
    camera = read(rectified)
    if rectified is None and camera.distortion.coefficients:
        return camera, read(True)
    if rectified is None:
        with suppress(InputError):  # a distortion that is not read is no rival
            return camera, raw if (raw := read(False)).distortion.coefficients else None
    return camera, None


def note(notes: list[str], text: str) -> None:
    """Add `text` once, unless it is empty."""
    if text and text not in notes:
        notes.append(text)


def note_unknown(notes: list[str], robot: Robot, others: Mapping[str, float]) -> None:
    if len(others) < len(robot.others.joints) and (warning := unknown_joints(robot, others)):
        note(notes, f"At some or all of its images, the recording {warning}.")
