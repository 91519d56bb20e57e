"""camera_pose.yaml: where a camera stands. Also the YAML that it shares with camera_info.yaml."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sidestep_bringup.recordings.hand_eye_file import as_camera_pose, is_hand_eye
from sidestep_description.common import Array, InputError, parse_yaml, read_text, suggest
from sidestep_description.linalg import from_xyz_xyzw
from sidestep_description.model import Robot

_VERSION = 1
_FARTHEST = 50.0  # m from a camera to its link
_MOST_BYTES, _MOST_FOR_ONE = 20_000_000, 500_000  # `ros2 topic echo` may have written many messages


class Mount(NamedTuple):
    """The pose of a camera's optical frame in the link `parent`."""

    parent: str
    parent_from_optical: Array  # (4, 4)


def read_pose(path: Path, robot: Robot | None = None) -> Mount:
    """A camera_pose.yaml or easy_handeye's. With `robot`, its parent must be one of that arm's links."""
    content = read_mapping(path)
    content = as_camera_pose(path, content) if is_hand_eye(content) else content
    if content.get("parent") is None:
        example = robot.root if robot else "base_link"
        raise InputError(f"{path}: 'parent' is missing; name the link that the pose is in, such as {example}")
    parent = str(content["parent"]).strip().lstrip("/")
    if robot and parent not in robot.frames:
        raise InputError(
            f"{path}: 'parent' is '{parent}', no link of {robot.name}; {suggest(parent, robot.frames)}"
        )
    xyzw = numbers(path, content, 4, "xyzw")
    if abs((length := np.linalg.norm(xyzw)) - 1) > 0.05:
        raise InputError(f"{path}: 'xyzw' has length {length:.3g}; give a unit quaternion")
    xyz = numbers(path, content, 3, "xyz")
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


def read_mapping(path: Path) -> dict[str, Any]:
    """The first message in a file, with its keys in lower case: ROS 1 writes K where ROS 2 writes k."""
    text = read_text(path, _MOST_BYTES)
    text = re.sub(r"(?m)^[ \t]*%YAML[: ]1\.\d.*|!!opencv-matrix", "", text)  # OpenCV's dialect
    start = re.search(r"(?m)^[ \t]*[\w\"'{\[]", text)
    end = start and re.compile(r"(?m)^---").search(text, start.end())
    if len(text := text[: end.start()] if end else text) > _MOST_FOR_ONE:
        raise InputError(f"{path} is larger than the limit of {_MOST_FOR_ONE / 1e6:g} MB")
    content = next(iter(parse_yaml(text, str(path))), None)
    if content is None:
        raise InputError(f"{path} is empty")
    if not isinstance(content, dict):
        raise InputError(f"{path} should be a mapping of keys to values")
    if isinstance(version := content.get("version"), int | float) and version > _VERSION:
        raise InputError(f"{path} is of version {version}; this sidestep reads up to version {_VERSION}")
    return {str(key).lower(): value for key, value in content.items()}


def numbers(path: Path, content: dict[str, Any], count: int | None, *keys: str) -> Array:
    """The finite numbers under the first of `keys` that is there."""
    key = next((key for key in keys if content.get(key) not in (None, [])), None)
    if key is None:
        raise InputError(f"{path}: '{keys[0]}' is missing")
    value = content[key].get("data") if isinstance(content[key], dict) else content[key]
    try:
        found = np.array(value, float).ravel()
    except (TypeError, ValueError, OverflowError):
        found = np.array([np.nan])
    if count not in (None, len(found)) or not np.isfinite(found).all():
        wanted = "a number" if count == 1 else f"a list of {count or 'finite'} numbers"
        raise InputError(f"{path}: '{key}' is {str(content[key])[:120]}, but should be {wanted}")
    return found
