"""The cell that is checked, from a scenario or from a real cell's cameras file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sidestep_bringup.plans import Plan
from sidestep_bringup.recordings import read_lens, read_pose
from sidestep_bringup.ros.cameras import CellCamera, load_cameras
from sidestep_bringup.run.loads import loads_of
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.scenario import (
    Drive,
    Scenario,
    TrajectoryFile,
    change,
    load_scenario,
    read_job,
    read_scenario_keys,
)
from sidestep_bringup.score import Motion, planned_motion
from sidestep_controllers import Load, load_law
from sidestep_controllers.step.load import with_loads
from sidestep_description import load_robot
from sidestep_description.common import Array, Camera, Distortion, InputError
from sidestep_description.model import Robot
from sidestep_hardware.simulation import World, aim_camera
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
    timing: tuple[float, float]  # s: the latency and the interval of the camera whose frames grow oldest
    by_effort: bool  # the law gives torques

    @cached_property
    def loads(self) -> list[Load]:
        return loads_of(self.robot, self.scenario.vision.attachments)

    @cached_property
    def loaded(self) -> Robot:
        """The arm as the shield has it, with collision spheres round its attachments."""
        return with_loads(self.robot, self.loads)


def read_layout(
    path: Path,
    robot: str | None,
    tool: str | None,
    trajectory: TrajectoryFile | None,
    settings: Mapping[str, Any] | None = None,
) -> Layout:
    """A cameras file needs the `robot` and the `trajectory`. In a scenario they replace its own."""
    content = read_scenario_keys(path)
    if isinstance(content, dict) and "robot" not in content and isinstance(content.get("cameras"), dict):
        if not (robot and trajectory):
            raise InputError(
                f"{path} is a cameras file; give the arm with --robot and its plan with --trajectory"
            )
        return from_cameras_file(path, robot, trajectory, tool, settings)
    scenario = load_scenario(path)
    changes: dict[str, Any] = {key: value for key, value in (("robot", robot), ("tool", tool)) if value}
    changes |= {"trajectory": trajectory, "moves": (), "start": None} if trajectory else {}
    return from_scenario((change(scenario, settings) if settings else scenario).model_copy(update=changes))


def from_scenario(scenario: Scenario) -> Layout:
    """With its people and obstacles left out."""
    robot = load_robot(scenario.robot, tool=scenario.tool, arguments=scenario.arguments)
    start, plan = read_job(scenario, robot)
    world = build_world(scenario.model_copy(update={"people": (), "obstacles": (), "sensing": None}))
    law = load_law(scenario.law, compiled=scenario.compiled)
    parameters = law.check({"lead": scenario.drive.lag} | scenario.parameters)
    timing = max(((sensor.latency, 1 / sensor.rate) for sensor in world.sensors), key=sum, default=(0.0, 0.0))
    motion = planned_motion(robot, plan) if plan else Motion(robot, np.zeros(1), start[None])
    eyes, notes = tuple(Eye(sensor.camera) for sensor in world.sensors), []
    if not all(move.is_planned for move in scenario.moves):
        notes.append("only the moves before the first Cartesian goal or grip are checked")
    return Layout(
        scenario,
        robot,
        world,
        start,
        plan,
        motion,
        dict(parameters),
        eyes,
        tuple(notes),
        timing,
        law.by_effort,
    )


def from_cameras_file(
    path: Path,
    robot: str,
    trajectory: TrajectoryFile,
    tool: str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Layout:
    """`settings` are as for a scenario, whose cameras.latency and cameras.rate stand for the real ones'."""
    cell, drive = load_cameras(path), Drive.model_validate("ur")
    own: dict[str, Any] = {"floor": cell.floor, "fixtures": cell.fixtures, "vision": cell.vision}
    own |= {"drive": drive, "cameras": [{"at": (0, 0, 0), "look_at": (1, 0, 0)}]}
    scenario = Scenario(robot=robot, tool=tool, law="follower", trajectory=trajectory, **own)
    scenario = change(scenario, settings) if settings else scenario
    if len(scenario.cameras) != 1:
        raise InputError("of a real cell's cameras, --set takes only cameras.latency and cameras.rate")
    layout, (timed,) = from_scenario(scenario.model_copy(update={"cameras": ()})), scenario.cameras
    assumed = (
        f"the cameras are taken to give {timed.rate:g} frames a second, {timed.latency:g} s late, "
        f"and the drives to lag {layout.parameters['lead']:g} s; "
        "--set cameras.rate, cameras.latency and lead to what you measure"
    )
    found = [_eye(name, camera, layout.robot) for name, camera in cell.cameras.items()]
    notes = (*layout.notes, assumed, *(note for _, note in found if note))
    return replace(
        layout,
        eyes=tuple(eye for eye, _ in found if eye),
        notes=notes,
        timing=(timed.latency, 1 / timed.rate),
    )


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
        return Eye(replace(read_lens(info, camera.rectified), **placed, distortion=Distortion())), unlearned
    if camera.driver:
        return Eye(replace(D435, **placed)), f"{unlearned}; its lens is taken to be a nominal D435's"
    raise InputError(f"the lens of camera '{name}' is not known; learn its background, or save it as {info}")
