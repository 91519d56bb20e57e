"""What comes in: images decoded, their health, and the joint states beside them."""

from sidestep_vision.camera.decoding import (
    EMPTY,
    decode_camera,
    decode_colour,
    decode_depth,
    decode_points,
    metres,
    pixels,
    seconds,
)
from sidestep_vision.camera.health import MAX_NOISE, Quality, Watch, assess
from sidestep_vision.camera.joint_history import CLOCK_RESET, JointHistory
from sidestep_vision.camera.pace import Pace

__all__ = [
    "CLOCK_RESET",
    "EMPTY",
    "MAX_NOISE",
    "JointHistory",
    "Pace",
    "Quality",
    "Watch",
    "assess",
    "decode_camera",
    "decode_colour",
    "decode_depth",
    "decode_points",
    "metres",
    "pixels",
    "seconds",
]
