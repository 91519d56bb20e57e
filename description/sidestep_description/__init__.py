"""Arms: loading a URDF, its kinematics and its shapes."""

from sidestep_description.common import InputError
from sidestep_description.kinematics import forward_kinematics, inverse_kinematics, tool_jacobian
from sidestep_description.loading import load_robot
from sidestep_description.model import Robot

__all__ = ["InputError", "Robot", "forward_kinematics", "inverse_kinematics", "load_robot", "tool_jacobian"]
