"""A capture: a folder of depth images with the camera's lens and pose and the joints for each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from sidestep_bringup.plans.plan import match_joints
from sidestep_description.errors import InputError, suggest
from sidestep_description.kinematics import link_pose
from sidestep_description.robot import Array, Robot
from sidestep_description.sensing import Camera, DepthFrame
from sidestep_description.textfiles import read_table, read_yaml_documents

MAX_SIDE = 4096  # pixels
_PNG = b"\x89PNG\r\n\x1a\n"
_VERSION = 1


@dataclass(frozen=True, eq=False)
class Shot:
    """One row of joints.csv, with its image."""

    path: Path
    t: float
    q: Array


@dataclass(frozen=True, eq=False)
class Capture:
    robot: Robot
    camera: Camera  # with its pose in the link `parent`
    parent: str
    shots: list[Shot]  # in order of time
    notes: list[str]  # what the user should know of how it was read

    @property
    def fixed(self) -> bool:
        """Whether the camera stands still, and is not on the arm."""
        return self.robot.frames[self.parent].body == 0

    def frames(self) -> Iterator[tuple[Shot, DepthFrame]]:
        """The images, read one at a time."""
        for shot in self.shots:
            pose = link_pose(self.robot, shot.q, self.parent) @ self.camera.root_from_optical
            yield (
                shot,
                DepthFrame(replace(self.camera, root_from_optical=pose), shot.t, _read_depth(shot.path)),
            )


def read_capture(
    folder: Path, robot: Robot, prefix: str | None = None, like: Capture | None = None
) -> Capture:
    """Check all of a capture but its pixels. Camera files that it lacks are those of `like`."""
    if not folder.is_dir():
        raise InputError(
            f"{folder} is no folder with camera_info.yaml, camera_pose.yaml, joints.csv and depth/"
        )
    info, pose, notes = folder / "camera_info.yaml", folder / "camera_pose.yaml", list[str]()
    camera = like.camera if like and not info.exists() else _read_lens(info, notes)
    if like and not pose.exists():
        parent, parent_from_optical = like.parent, like.camera.root_from_optical
    else:
        parent, parent_from_optical = _read_pose(pose, robot)
    shots = _read_shots(folder, robot, prefix)
    for shot in shots:
        _check_image(shot.path, camera)
    return Capture(robot, replace(camera, root_from_optical=parent_from_optical), parent, shots, notes)


def _read_mapping(path: Path) -> dict[str, Any]:
    """The first message in a file, with its keys in lower case: ROS 1 writes K where ROS 2 writes k."""
    content = next(iter(read_yaml_documents(path)), None)
    if not isinstance(content, dict):
        raise InputError(f"{path} should be a mapping of keys to values")
    if isinstance(version := content.get("version"), int | float) and version > _VERSION:
        raise InputError(f"{path} is of version {version}; this sidestep reads up to version {_VERSION}")
    return {str(key).lower(): value for key, value in content.items()}


def _numbers(path: Path, content: dict[str, Any], count: int | None, *keys: str) -> Array:
    """The finite numbers under the first of `keys` that is there."""
    key = next((key for key in keys if key in content), None)
    if key is None:
        raise InputError(f"{path}: '{keys[0]}' is missing")
    value = content[key].get("data") if isinstance(content[key], dict) else content[key]
    try:
        numbers = np.array(value, float).ravel()
    except (TypeError, ValueError, OverflowError):
        numbers = np.array([np.nan])
    if count not in (None, len(numbers)) or not np.isfinite(numbers).all():
        wanted = "a number" if count == 1 else f"a list of {count or 'finite'} numbers"
        raise InputError(f"{path}: '{key}' is {str(content[key])[:120]}, but should be {wanted}")
    return numbers


def _read_lens(path: Path, notes: list[str]) -> Camera:
    """A CameraInfo message, or the file that ROS's camera calibration saves."""
    content = _read_mapping(path)
    width, height = (_numbers(path, content, 1, key, f"image_{key}")[0] for key in ("width", "height"))
    if not all(side.is_integer() and 4 <= side <= MAX_SIDE for side in (width, height)):
        raise InputError(f"{path}: the size is {width:g}×{height:g}; give whole numbers from 4 to {MAX_SIDE}")
    fx, _, cx, _, fy, cy, *_ = map(float, _numbers(path, content, 9, "k", "camera_matrix"))
    if min(fx, fy) < 1:
        raise InputError(
            f"{path}: 'k' has focal lengths {fx:g} and {fy:g}; give a calibrated camera's, in pixels"
        )
    keys = [key for key in ("d", "distortion_coefficients") if content.get(key)]
    if keys and _numbers(path, content, None, *keys).any():
        notes.append(
            f"{path} gives lens distortion, which is not applied: the images are taken as rectified."
        )
    return Camera("camera", int(width), int(height), fx, fy, cx, cy, np.eye(4))


def _read_pose(path: Path, robot: Robot) -> tuple[str, Array]:
    content = _read_mapping(path)
    if content.get("parent") is None:
        raise InputError(
            f"{path}: 'parent' is missing; name the link that the pose is in, such as {robot.root}"
        )
    parent = str(content["parent"]).strip().lstrip("/")
    if parent not in robot.frames:
        raise InputError(
            f"{path}: 'parent' is '{parent}', no link of {robot.name}; {suggest(parent, robot.frames)}"
        )
    xyzw = _numbers(path, content, 4, "xyzw")
    if abs((length := np.linalg.norm(xyzw)) - 1) > 0.05:
        raise InputError(f"{path}: 'xyzw' has length {length:.3g}; give a unit quaternion")
    v, w = xyzw[:3] / length, xyzw[3] / length
    parent_from_optical = np.eye(4)  # R = (w² − v·v)·I + 2·v·vᵀ + 2·w·[v]×
    parent_from_optical[:3, :3] = (
        (w * w - v @ v) * np.eye(3) + 2 * np.outer(v, v) + 2 * w * np.cross(np.eye(3), v)
    )
    parent_from_optical[:3, 3] = _numbers(path, content, 3, "xyz")
    return parent, parent_from_optical


def _read_shots(folder: Path, robot: Robot, prefix: str | None) -> list[Shot]:
    table = read_table(folder / "joints.csv")
    columns = {name.lower(): name for name in table.header}
    try:
        joints = match_joints(list(table.header), robot, prefix)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    names, values = (
        table.column(columns.get("frame", "frame")),
        table.numbers([columns.get("t", "t"), *joints]),
    )
    if not names:
        raise InputError(f"{table.source} has no rows; give one for each image in depth/")
    images = {path.stem: path for path in sorted((folder / "depth").glob("[!.]*.[pP][nN][gG]"))}
    # A spreadsheet saves frame 007 as 7.
    by_number = {_as_number(stem): path for stem, path in images.items()}
    shots: dict[Path, Shot] = {}
    for name, line, row in zip(names, table.lines, values, strict=True):
        path = images.get(name) or images.get(name.removesuffix(".png")) or by_number.get(_as_number(name))
        if path is None:
            raise InputError(f"{table.source}, line {line}: frame '{name}' has no image depth/{name}.png")
        if path in shots:
            raise InputError(f"{table.source}, line {line}: frame '{name}' is listed twice; keep one row")
        shots[path] = Shot(path, float(row[0]), row[1:])
    if unlisted := [path for path in images.values() if path not in shots]:
        raise InputError(f"{unlisted[0]} has no row in {table.source}; add one, or take the image away")
    for joint, column in zip(robot.joints, values[:, 1:].T, strict=True):
        if (beyond := np.maximum(joint.lower - column, column - joint.upper)).max() > 0.5:
            raise InputError(
                f"{table.source}, line {table.lines[beyond.argmax()]}: '{joint.name}' is "
                f"{column[beyond.argmax()]:g}, outside {joint.lower:.3g} to {joint.upper:.3g}; give rad or m"
            )
    return sorted(shots.values(), key=lambda shot: (shot.t, shot.path))


def _as_number(name: str) -> str:
    return re.sub(r"^0*(\d+?)([.,]0*)?$", r"\1", name)


def _check_image(path: Path, camera: Camera) -> None:
    """From the PNG's header, before anything is decoded."""
    try:
        with path.open("rb") as file:
            header = file.read(26)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not header.startswith(_PNG) or header[24:] != bytes([16, 0]):
        raise InputError(f"{path} is not a 16-bit greyscale PNG; save depth as that, in millimetres")
    width, height = int.from_bytes(header[16:20]), int.from_bytes(header[20:24])
    if (width, height) != (camera.width, camera.height):
        raise InputError(
            f"{path} is {width}×{height}, but camera_info.yaml says {camera.width}×{camera.height}"
        )


def _read_depth(path: Path) -> Any:
    content = np.fromfile(path, np.uint8)
    # libpng prints to the terminal when a file ends early, so look for its last chunk first.
    image = cv2.imdecode(content, cv2.IMREAD_ANYDEPTH) if b"IEND" in content[-64:].tobytes() else None
    if image is None:
        raise InputError(f"{path} is damaged or cut short; record it again, or take it and its row away")
    metres = image.astype(np.float32) / np.float32(1000)
    metres[image == 65535] = 0  # what some cameras give for no reading
    return metres
