"""Control laws, and the step that runs them."""

from sidestep_controllers.controller import Controller
from sidestep_controllers.declaration import PerJoint, parameter
from sidestep_controllers.fields.attraction import attract
from sidestep_controllers.law import load_law
from sidestep_controllers.parameters import Parameters
from sidestep_controllers.step.rows import add_row, solve_rows
from sidestep_controllers.tool_goal import ToolGoal
from sidestep_controllers.trajectory import Trajectory
from sidestep_description.chain import jacobian, jacobian_row
from sidestep_description.robot import Array
from sidestep_description.sensing import Obstacles
from sidestep_description.vectors import Record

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
