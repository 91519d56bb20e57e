"""Control laws, and the step that runs them."""

from sidestep_controllers.controller import Controller
from sidestep_controllers.interface.attraction import attract
from sidestep_controllers.interface.declaration import PerJoint, parameter
from sidestep_controllers.interface.loading import load_law
from sidestep_controllers.interface.parameters import Parameters
from sidestep_controllers.step.cartesian.goal import ToolGoal
from sidestep_controllers.step.qp import add_row, solve_rows
from sidestep_controllers.step.trajectory.plan import Trajectory
from sidestep_description.common import Array, Obstacles
from sidestep_description.kinematics.compiled import jacobian, jacobian_row
from sidestep_description.linalg import Record

__all__ = [
    "Array",
    "Controller",
    "Obstacles",
    "Parameters",
    "PerJoint",
    "Record",
    "ToolGoal",
    "Trajectory",
    "add_row",
    "attract",
    "jacobian",
    "jacobian_row",
    "load_law",
    "parameter",
    "solve_rows",
]
