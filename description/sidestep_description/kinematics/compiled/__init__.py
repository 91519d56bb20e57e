"""Kinematics and dynamics over preallocated records, for compiled code."""

from sidestep_description.kinematics.compiled.dynamics import GRAVITY, MASSES, inverse_dynamics, masses_record
from sidestep_description.kinematics.compiled.forward import (
    ARM,
    POSE,
    arm_record,
    jacobian,
    jacobian_row,
    new_record,
    place,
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
    "arm_record",
    "decoupled_jacobian",
    "inverse_dynamics",
    "jacobian",
    "jacobian_row",
    "masses_record",
    "measure_singularities",
    "new_record",
    "place",
    "singularity_model",
    "twist",
]
