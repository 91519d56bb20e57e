"""The cell that is checked, from a scenario or from a real cell's cameras file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sidestep_bringup.plans.plan import Plan
from sidestep_bringup.recordings.camera_files import read_lens, read_pose
from sidestep_bringup.ros.cameras import CellCamera, load_cameras
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.scenario.file import Scenario, TrajectoryFile, load_scenario
from sidestep_bringup.scenario.job import read_job
from sidestep_bringup.score.motion import Motion
from sidestep_bringup.score.path import planned_motion
from sidestep_controllers import load_law
from sidestep_description import load_robot
from sidestep_description.common import Array, Camera, InputError, read_yaml
from sidestep_description.model import Robot
from sidestep_hardware.simulation.world import World, aim_camera
from sidestep_vision.compiled import Image
from sidestep_vision.segmentation import Background

D435 = aim_camera("d435", np.zeros(3), np.ones(3), (848, 480), 87.0)


class Eye(NamedTuple):
    camera: Camera
    learned: Image | None = None  # m; what a real one reads in the empty cell, NaN where it reads nothing


@dataclass(frozen=True, eq=False)
class Layout:
    scenario: Scenario
    robot: Robot
    world: World
    start: Array
    plan: Plan | None
    motion: Motion  # poses along the plan, or the start alone
    parameters: dict[str, Any]  # all of the law's
    eyes: tuple[Eye, ...]
    notes: tuple[str, ...]  # what was assumed or left out


def read_layout(path: Path, robot: str | None, tool: str | None, trajectory: TrajectoryFile | None) -> Layout:
    """A cameras file needs the `robot` and the `trajectory`. In a scenario they replace its own."""
    content = read_yaml(path)
    if isinstance(content, dict) and "robot" not in content and isinstance(content.get("cameras"), dict):
        if not (robot and trajectory):
            raise InputError(
                f"{path} is a cameras file; give the arm with --robot and its plan with --trajectory"
            )
        return from_cameras_file(path, robot, trajectory, tool)
    changes: dict[str, Any] = {key: value for key, value in (("robot", robot), ("tool", tool)) if value}
    changes |= {"trajectory": trajectory, "moves": (), "start": None} if trajectory else {}
    return from_scenario(load_scenario(path).model_copy(update=changes))


def from_scenario(scenario: Scenario) -> Layout:
    """With its people and obstacles left out."""
    robot = load_robot(scenario.robot, tool=scenario.tool, arguments=scenario.arguments)
    start, plan = read_job(scenario, robot)
    world = build_world(scenario.model_copy(update={"people": (), "obstacles": (), "sensing": None}))
    parameters = load_law(scenario.law, compiled=scenario.compiled).parameters.check(scenario.parameters)
    motion = planned_motion(robot, plan) if plan else Motion(robot, np.zeros(1), start[None])
    eyes, notes = tuple(Eye(sensor.camera) for sensor in world.sensors), []
    if not all(move.is_planned for move in scenario.moves):
        notes.append("only the moves before the first Cartesian goal or grip are checked")
    return Layout(scenario, robot, world, start, plan, motion, dict(parameters), eyes, tuple(notes))


def from_cameras_file(path: Path, robot: str, trajectory: TrajectoryFile, tool: str | None = None) -> Layout:
    cell = load_cameras(path)
    keys: dict[str, Any] = {"floor": cell.floor, "fixtures": cell.fixtures, "vision": cell.vision}
    layout = from_scenario(Scenario(robot=robot, tool=tool, law="follower", trajectory=trajectory, **keys))
    found = [_eye(name, camera, layout.robot) for name, camera in cell.cameras.items()]
    notes = (*layout.notes, *(note for _, note in found if note))
    return replace(layout, eyes=tuple(eye for eye, _ in found if eye), notes=notes)


def _eye(name: str, camera: CellCamera, robot: Robot) -> tuple[Eye | None, str]:
    """A real camera, and what had to be assumed of it."""
    if camera.pose is None:
        raise InputError(
            f"camera '{name}' has no 'pose'; the check runs without tf, so give its camera_pose.yaml"
        )
    mount = read_pose(camera.pose, robot)
    if (link := robot.frames[mount.parent]).body:
        return None, f"camera '{name}' is on the arm, and is left out"
    placed: dict[str, Any] = {
        "name": name,
        "root_from_optical": link.body_from_link @ mount.parent_from_optical,
    }
    if camera.background and camera.background.exists():
        lens = replace(Background.camera_of(camera.background), **placed)
        return Eye(lens, Background.load(camera.background, lens).readings), ""
    unlearned = f"camera '{name}' has no background, so only the floor and the fixtures hide anything from it"
    if (info := camera.pose.with_name("camera_info.yaml")).exists():
        return Eye(replace(read_lens(info)[0], **placed)), unlearned
    if camera.driver:
        return Eye(replace(D435, **placed)), f"{unlearned}; its lens is taken to be a nominal D435's"
    raise InputError(f"the lens of camera '{name}' is not known; learn its background, or save it as {info}")
