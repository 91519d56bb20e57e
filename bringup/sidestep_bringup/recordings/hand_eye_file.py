"""The calibrations that easy_handeye (ROS 1) and easy_handeye2 save."""

import logging
import re
from pathlib import Path
from typing import Any

from sidestep_description.common import InputError


def is_hand_eye(content: dict[str, Any]) -> bool:
    return "parent" not in content and "tracking_base_frame" in _parameters(content)


def as_camera_pose(path: Path, content: dict[str, Any]) -> dict[str, Any]:
    """With the keys of a camera_pose.yaml."""
    parameters = _parameters(content)
    kind = parameters.get("calibration_type", parameters.get("eye_on_hand"))
    if kind not in (True, False, "eye_in_hand", "eye_on_hand", "eye_on_base"):
        raise InputError(f"{path}: 'calibration_type' is {kind!r}; it must be eye_in_hand or eye_on_base")
    key = "robot_base_frame" if kind in (False, "eye_on_base") else "robot_effector_frame"
    if not parameters.get(key):
        raise InputError(f"{path}: '{key}' is missing; name the link that the pose is in")
    frame = str(parameters["tracking_base_frame"]).strip()
    if "optical" not in frame.lower():
        raise InputError(
            f"{path} is easy_handeye's pose of '{frame}', which is not named as an optical frame (z forward, "
            "x right, y down). Publish it with easy_handeye and let tf place the images, or calibrate the "
            "depth's optical frame; if it is that frame, add _optical to its name in the file"
        )
    if re.search("colou?r|rgb", frame, re.IGNORECASE):
        logging.getLogger(__name__).warning(
            "%s places '%s', so it holds only for depth that is aligned to the colour image", path, frame
        )
    try:
        if "transform" in content:
            shift, turn = content["transform"]["translation"], content["transform"]["rotation"]
        else:
            shift = content["transformation"]
            turn = {axis: shift[f"q{axis}"] for axis in "xyzw"}
        xyz, xyzw = [shift[axis] for axis in "xyz"], [turn[axis] for axis in "xyzw"]
        return {"parent": parameters[key], "xyz": xyz, "xyzw": xyzw}
    except (KeyError, TypeError) as error:
        lack = f"{error} is missing" if isinstance(error, KeyError) else "its transform is no mapping"
        raise InputError(f"{path} is not a whole calibration of easy_handeye's: {lack}") from None


def _parameters(content: dict[str, Any]) -> dict[str, Any]:
    """The oldest files have them at the top."""
    return inner if isinstance(inner := content.get("parameters"), dict) else content
