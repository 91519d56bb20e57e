"""Checks on what a law hands to the step's own code, which trusts its arguments."""

from typing import Any

from sidestep_description.linalg import Record, Vector, kernel


@kernel
def three(values: Any) -> Vector:
    if len(values) != 3:
        raise ValueError("a point or a direction must have three numbers")
    return float(values[0]), float(values[1]), float(values[2])


@kernel
def body_of(model: Record, body: int) -> int:
    if not 0 <= body < model.bodies:
        raise IndexError("the arm has no such body; a sphere's number is not its body's")
    return body


@kernel
def per_joint(values: Any, joints: int) -> None:
    if values.ndim != 1 or len(values) != joints:
        raise ValueError("there must be one number for each joint")


@kernel
def served(record: Record) -> Record:
    """The plan and the obstacle points are too large to copy to a plain law's process in every cycle."""
    if record is None:
        raise RuntimeError("in ros2_control only a compiled law can look along the plan or try other poses")
    return record
