"""Arms: loading a URDF, its kinematics and its shapes."""

from sidestep_description.common import InputError
from sidestep_description.loading import load_robot
from sidestep_description.model import Robot

__all__ = ["InputError", "Robot", "load_robot"]
