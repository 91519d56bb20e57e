"""Forward and inverse kinematics and singularities, in NumPy. `compiled` has what the step runs."""

from sidestep_description.kinematics.any_arm import inverse_kinematics
from sidestep_description.kinematics.decoupled import decoupled_jacobian
from sidestep_description.kinematics.forward import (
    arm_size,
    body_poses,
    cell_link_pose,
    forward_kinematics,
    link_pose,
    locate,
    point_jacobian,
    sphere_centres,
    tool_jacobian,
    tool_pose,
)
from sidestep_description.kinematics.inverse import tool_solutions
from sidestep_description.kinematics.singularity import (
    FACTOR_NAMES,
    factors,
    reference_singular_value,
    singularity_angles,
    tool_joints,
)
from sidestep_description.kinematics.structure import Structure, axis_lines, find_structure

__all__ = [
    "FACTOR_NAMES",
    "Structure",
    "arm_size",
    "axis_lines",
    "body_poses",
    "cell_link_pose",
    "decoupled_jacobian",
    "factors",
    "find_structure",
    "forward_kinematics",
    "inverse_kinematics",
    "link_pose",
    "locate",
    "point_jacobian",
    "reference_singular_value",
    "singularity_angles",
    "sphere_centres",
    "tool_jacobian",
    "tool_joints",
    "tool_pose",
    "tool_solutions",
]
