"""What comes in: images decoded, their health, and the joint states beside them."""

from sidestep_vision.camera.decoding import (
    EMPTY,
    MAX_PIXELS,
    decode_colour,
    decode_depth,
    decode_points,
    metres,
    pixels,
    seconds,
)
from sidestep_vision.camera.health import MAX_NOISE, Quality, Watch, assess
from sidestep_vision.camera.joint_history import CLOCK_RESET, JointHistory
from sidestep_vision.camera.jumps import Jumps
from sidestep_vision.camera.lens import (
    as_taken,
    decode_camera,
    lens_doubt,
    lens_warning,
    pinhole,
    rectified,
    resampled,
)
from sidestep_vision.camera.other_joints import OtherJoints, unknown_joints
from sidestep_vision.camera.pace import Pace

__all__ = [
    "CLOCK_RESET",
    "EMPTY",
    "MAX_NOISE",
    "MAX_PIXELS",
    "JointHistory",
    "Jumps",
    "OtherJoints",
    "Pace",
    "Quality",
    "Watch",
    "as_taken",
    "assess",
    "decode_camera",
    "decode_colour",
    "decode_depth",
    "decode_points",
    "lens_doubt",
    "lens_warning",
    "metres",
    "pinhole",
    "pixels",
    "rectified",
    "resampled",
    "seconds",
    "unknown_joints",
]
