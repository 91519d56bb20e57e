"""Kinematics and dynamics over preallocated records, for compiled code."""

from sidestep_description.kinematics.compiled.dynamics import GRAVITY, MASSES, inverse_dynamics, masses_record
from sidestep_description.kinematics.compiled.forward import (
    ARM,
    POSE,
    TWISTS,
    arm_record,
    jacobian,
    jacobian_row,
    move_bodies,
    new_record,
    place,
    point_velocity,
    twist,
)
from sidestep_description.kinematics.compiled.singularity import (
    SINGULARITIES,
    SINGULARITY_MODEL,
    decoupled_jacobian,
    measure_singularities,
    singularity_model,
)

__all__ = [
    "ARM",
    "GRAVITY",
    "MASSES",
    "POSE",
    "SINGULARITIES",
    "SINGULARITY_MODEL",
    "TWISTS",
    "arm_record",
    "decoupled_jacobian",
    "inverse_dynamics",
    "jacobian",
    "jacobian_row",
    "masses_record",
    "measure_singularities",
    "move_bodies",
    "new_record",
    "place",
    "point_velocity",
    "singularity_model",
    "twist",
]
