"""The parts of the simulated cell: its world, model, servos, cameras and true clearance."""

from sidestep_hardware.simulation.camera import FARTHEST, DepthCamera, Renderer, cast_rays
from sidestep_hardware.simulation.clearance import encloses
from sidestep_hardware.simulation.drive import SPEED_WINDOW
from sidestep_hardware.simulation.mechanism import Mechanism
from sidestep_hardware.simulation.model import STILL, build_model
from sidestep_hardware.simulation.person import (
    CAPSULES,
    ENDS,
    KEYPOINTS,
    SIDES,
    STATURE,
    Person,
    capsule_colour,
    capsule_poses,
)
from sidestep_hardware.simulation.raster import Depth
from sidestep_hardware.simulation.servo import Servo
from sidestep_hardware.simulation.stage import Stage
from sidestep_hardware.simulation.world import Ball, Fault, Push, Sensor, World, aim_camera, total_push

__all__ = [
    "CAPSULES",
    "ENDS",
    "FARTHEST",
    "KEYPOINTS",
    "SIDES",
    "SPEED_WINDOW",
    "STATURE",
    "STILL",
    "Ball",
    "Depth",
    "DepthCamera",
    "Fault",
    "Mechanism",
    "Person",
    "Push",
    "Renderer",
    "Sensor",
    "Servo",
    "Stage",
    "World",
    "aim_camera",
    "build_model",
    "capsule_colour",
    "capsule_poses",
    "cast_rays",
    "encloses",
    "total_push",
]
