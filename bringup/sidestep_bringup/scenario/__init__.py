"""Scenarios: the file, its checks, and seeded ones for any arm."""

from sidestep_bringup.scenario.approaches import RADIUS, RUN_UP, Approach, aim, fits, unit
from sidestep_bringup.scenario.changes import change, parameter_named, steps
from sidestep_bringup.scenario.drive import Drive
from sidestep_bringup.scenario.encounters import ATTEMPTS, FAMILIES, SPEEDS, Unfit, draw, encounters, watched
from sidestep_bringup.scenario.file import (
    VERSION,
    Camera,
    Fixture,
    Move,
    Obstacle,
    Push,
    RecordingFile,
    Scenario,
    TrajectoryFile,
    Vision,
    Waypoint,
    Workpiece,
    bundled_scenario,
    load_scenario,
    read_scenario_keys,
)
from sidestep_bringup.scenario.job import TOUCH, joint_vector, read_job, with_starts
from sidestep_bringup.scenario.limits import LONGEST_RUN
from sidestep_bringup.scenario.people import Person, Step
from sidestep_bringup.scenario.schema import Metres, Section, Whole, read_checked, validate
from sidestep_bringup.scenario.workspace import Task, Workspace

__all__ = [
    "ATTEMPTS",
    "FAMILIES",
    "LONGEST_RUN",
    "RADIUS",
    "RUN_UP",
    "SPEEDS",
    "TOUCH",
    "VERSION",
    "Approach",
    "Camera",
    "Drive",
    "Fixture",
    "Metres",
    "Move",
    "Obstacle",
    "Person",
    "Push",
    "RecordingFile",
    "Scenario",
    "Section",
    "Step",
    "Task",
    "TrajectoryFile",
    "Unfit",
    "Vision",
    "Waypoint",
    "Whole",
    "Workpiece",
    "Workspace",
    "aim",
    "bundled_scenario",
    "change",
    "draw",
    "encounters",
    "fits",
    "joint_vector",
    "load_scenario",
    "parameter_named",
    "read_checked",
    "read_job",
    "read_scenario_keys",
    "steps",
    "unit",
    "validate",
    "watched",
    "with_starts",
]
