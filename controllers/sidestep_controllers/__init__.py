"""Control laws, and the step that runs them."""

from sidestep_controllers.controller import Controller
from sidestep_controllers.interface.arm import Arm, Posture
from sidestep_controllers.interface.command import Command
from sidestep_controllers.interface.declaration import PerJoint, parameter
from sidestep_controllers.interface.loading import load_law
from sidestep_controllers.interface.low_pass import LowPass
from sidestep_controllers.interface.parameters import Parameters
from sidestep_controllers.interface.plan import Plan
from sidestep_controllers.interface.qp import QP
from sidestep_controllers.interface.reference import Reference, orientation_error
from sidestep_controllers.interface.released import add_row, attract, jacobian, jacobian_row, solve_rows
from sidestep_controllers.interface.state import LawState, signal
from sidestep_controllers.interface.tracking import track
from sidestep_controllers.interface.world import Proximity, World
from sidestep_controllers.one_cycle import ask_law
from sidestep_controllers.step.cartesian.goal import ToolGoal
from sidestep_controllers.step.load import Load
from sidestep_controllers.step.status import Activity
from sidestep_controllers.step.trajectory.plan import Tolerances, Trajectory
from sidestep_description.common import Array, Obstacles
from sidestep_description.linalg import Record
from sidestep_description.model import MAX_BODIES as MAX_BODIES
from sidestep_description.model import MAX_JOINTS as MAX_JOINTS

__all__ = [
    "QP",
    "Activity",
    "Arm",
    "Array",
    "Command",
    "Controller",
    "LawState",
    "Load",
    "LowPass",
    "Obstacles",
    "Parameters",
    "PerJoint",
    "Plan",
    "Posture",
    "Proximity",
    "Record",
    "Reference",
    "Tolerances",
    "ToolGoal",
    "Trajectory",
    "World",
    "add_row",
    "ask_law",
    "attract",
    "jacobian",
    "jacobian_row",
    "load_law",
    "orientation_error",
    "parameter",
    "signal",
    "solve_rows",
    "track",
]
