"""camera_info.yaml and camera_pose.yaml: a camera's lens, and where it stands."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sidestep_description.common import Array, Camera, InputError, read_yaml_documents, suggest
from sidestep_description.model import Robot

MAX_SIDE = 4096  # pixels
_VERSION = 1
_FARTHEST = 50.0  # m from a camera to its link


class Mount(NamedTuple):
    """The pose of a camera's optical frame in the link `parent`."""

    parent: str
    parent_from_optical: Array  # (4, 4)


@dataclass(frozen=True)
class Distortion:
    """A lens's distortion, as CameraInfo gives it."""

    model: str = "plumb_bob"
    coefficients: tuple[float, ...] = ()


def read_lens(path: Path) -> tuple[Camera, Distortion]:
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
    distortion = Distortion(
        str(content.get("distortion_model") or Distortion.model).strip(),
        tuple(_numbers(path, content, None, *keys).tolist()) if keys else (),
    )
    return Camera("camera", int(width), int(height), fx, fy, cx, cy, np.eye(4)), distortion


def read_pose(path: Path, robot: Robot | None = None) -> Mount:
    """A camera_pose.yaml. With `robot`, its parent must be one of that arm's links."""
    content = _read_mapping(path)
    if content.get("parent") is None:
        example = robot.root if robot else "base_link"
        raise InputError(f"{path}: 'parent' is missing; name the link that the pose is in, such as {example}")
    parent = str(content["parent"]).strip().lstrip("/")
    if robot and parent not in robot.frames:
        raise InputError(
            f"{path}: 'parent' is '{parent}', no link of {robot.name}; {suggest(parent, robot.frames)}"
        )
    xyzw = _numbers(path, content, 4, "xyzw")
    if abs((length := np.linalg.norm(xyzw)) - 1) > 0.05:
        raise InputError(f"{path}: 'xyzw' has length {length:.3g}; give a unit quaternion")
    xyz = _numbers(path, content, 3, "xyz")
    if (distance := math.hypot(*xyz)) > _FARTHEST:
        raise InputError(f"{path}: 'xyz' is {distance:.4g} m from {parent}; give metres, up to {_FARTHEST:g}")
    return Mount(parent, from_xyz_xyzw(xyz, xyzw))


def pose_text(mount: Mount, comment: str) -> str:
    """The content of a camera_pose.yaml."""
    import yaml
    from scipy.spatial.transform import Rotation

    xyzw = Rotation.from_matrix(mount.parent_from_optical[:3, :3]).as_quat(canonical=True)
    return (
        f"# {' '.join(comment.split())}\n"
        + yaml.safe_dump({"version": _VERSION, "parent": mount.parent}, sort_keys=False)
        + f"xyz: [{', '.join(f'{value:.6f}' for value in mount.parent_from_optical[:3, 3])}]\n"
        + f"xyzw: [{', '.join(f'{value:.8f}' for value in xyzw)}]\n"
    )


def from_xyz_xyzw(xyz: Array, xyzw: Array) -> Array:
    """(4, 4), with R = (w² − v·v)·I + 2·v·vᵀ + 2·w·[v]× for the normalised quaternion (v, w)."""
    unit = xyzw / np.linalg.norm(xyzw)
    v, w = unit[:3], unit[3]
    transform = np.eye(4)
    transform[:3, :3] = (w * w - v @ v) * np.eye(3) + 2 * np.outer(v, v) + 2 * w * np.cross(np.eye(3), v)
    transform[:3, 3] = xyz
    return transform


def _read_mapping(path: Path) -> dict[str, Any]:
    """The first message in a file, with its keys in lower case: ROS 1 writes K where ROS 2 writes k."""
    content = next(iter(read_yaml_documents(path)), None)
    if content is None:
        raise InputError(f"{path} is empty")
    if not isinstance(content, dict):
        raise InputError(f"{path} should be a mapping of keys to values")
    if isinstance(version := content.get("version"), int | float) and version > _VERSION:
        raise InputError(f"{path} is of version {version}; this sidestep reads up to version {_VERSION}")
    return {str(key).lower(): value for key, value in content.items()}


def _numbers(path: Path, content: dict[str, Any], count: int | None, *keys: str) -> Array:
    """The finite numbers under the first of `keys` that is there."""
    key = next((key for key in keys if content.get(key) is not None), None)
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
