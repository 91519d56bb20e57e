"""Vectors, rotations and rigid transforms."""

from sidestep_description.linalg.rotations import half_turn, turn_between, turned
from sidestep_description.linalg.transforms import from_xyz_rpy, joint_motion, move_points, rotation_about
from sidestep_description.linalg.vectors import (
    Record,
    Vector,
    VectorLike,
    add,
    cross,
    dot,
    kernel,
    norm,
    rotate,
    scale,
    shortened,
    store,
    subtract,
    unit,
    unrotate,
    vector,
)

__all__ = [
    "Record",
    "Vector",
    "VectorLike",
    "add",
    "cross",
    "dot",
    "from_xyz_rpy",
    "half_turn",
    "joint_motion",
    "kernel",
    "move_points",
    "norm",
    "rotate",
    "rotation_about",
    "scale",
    "shortened",
    "store",
    "subtract",
    "turn_between",
    "turned",
    "unit",
    "unrotate",
    "vector",
]
