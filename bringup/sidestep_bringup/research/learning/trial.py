"""One genome in one scene: the real law and step, on an arm that does as it is told."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sidestep_bringup.research.arms import arm_of
from sidestep_bringup.research.learning import costs
from sidestep_bringup.research.learning.genome import Genome, gains_of
from sidestep_bringup.run.sensing import build_world, ideal_sensing, ray_sensing
from sidestep_bringup.run.simulator import law_parameters
from sidestep_bringup.scenario import Scenario, read_job
from sidestep_controllers import Controller, ToolGoal, load_law
from sidestep_controllers.laws.task_priority.stack import StackParameters
from sidestep_controllers.laws.task_priority.stack_file import stack_content
from sidestep_description import InputError, Robot
from sidestep_description.common import Array
from sidestep_description.kinematics import tool_pose
from sidestep_description.linalg import from_xyz_rpy, turn_between
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.simulation import World

PERIOD = 0.02  # s
_LOOK_EVERY, _NEAR = 3, 0.2  # steps between true clearances, unless the last was under this many metres
_SCATTER = 0.3  # rad, of the turning joints in each start after the first
_law = functools.cache(load_law)


@dataclass(frozen=True)
class Problem:
    """All that a genome's cost depends on."""

    scene: Scenario
    target: ToolGoal
    weights: Mapping[str, float]  # which add up to 1
    duration: float  # s, of a run at most
    starts: int = 1
    seed: int = 0

    @property
    def robot(self) -> Robot:
        return arm_of(self.scene)

    @functools.cached_property
    def given(self) -> dict[str, Any]:
        """The parameters that the scene sets, in its stack file or itself, other than the order."""
        own = self.scene.parameters if self.scene.law == "task_priority" else {}
        values = StackParameters.from_files(own) | own
        return {name: value for name, value in values.items() if name not in ("stack", "order", "preset")}

    def parameters(self, genome: Genome) -> dict[str, Any]:
        """What its stack file sets."""
        return self.given | gains_of(genome) | {"order": active_order(genome)}

    def stack(self, genome: Genome) -> dict[str, Any]:
        """The content of its stack file."""
        return stack_content(switches(genome), self.given | gains_of(genome))


def switches(genome: Genome) -> dict[str, bool]:
    """The whole stack: the joints' limits come first, and their plan last."""
    return {"joint_limits": True, **{gene.task: gene.active for gene in genome}, "trajectory": True}


def active_order(genome: Genome) -> list[str]:
    return [task for task, active in switches(genome).items() if active]


def start_vectors(problem: Problem, count: int) -> list[Array]:
    """The scene's start, and others scattered about it that are clear of the obstacles."""
    robot, random = problem.robot, np.random.default_rng(problem.seed)
    for key in ("scenery", "recording"):
        if getattr(problem.scene, key):
            raise InputError(f"learning cannot count contacts with '{key}'; use 'obstacles' or 'fixtures'")
    first = read_job(problem.scene.model_copy(update={"moves": ()}), robot)[0]
    lower, upper, turns = np.transpose([(j.lower, j.upper, j.kind != "prismatic") for j in robot.joints])
    scattered = np.clip(first + turns * random.uniform(-_SCATTER, _SCATTER, (1000, len(first))), lower, upper)
    driver, found = MujocoDriver(robot, first, _world(problem)), []
    for q in (first, *scattered):
        driver.stage.place(q, 0.0)
        if driver.clearance().min(initial=1.0) > 0:
            found.append(q)
        if not found:
            break
        if len(found) == count:
            return found
    raise InputError("the start touches an obstacle, or is too near to one; move either")


def _world(problem: Problem) -> World:
    return build_world(problem.scene.model_copy(update={"cameras": (), "pushes": (), "workpieces": ()}))


def measure(problem: Problem, genome: Genome, start: Array) -> costs.Measures | None:
    """None if the arm touched an obstacle. It runs until it has arrived and the timetables are over."""
    robot, world, own = problem.robot, _world(problem), problem.parameters(genome)
    scene = problem.scene.model_copy(update={"parameters": own})
    controller = Controller(robot, _law("task_priority"), law_parameters(scene, world, 0.0), PERIOD)
    driver = MujocoDriver(robot, start, world, PERIOD)
    sense = ray_sensing(robot, world) if scene.sensing == "rays" else ideal_sensing(world)
    controller.activate(start)
    controller.reach(problem.target)
    timetables = max([0.0, *(b.times[-1] for b in world.balls), *(p.times[-1] for p in world.people)])
    q, velocity, arrival, crowding, motion = start, 0 * start, problem.duration, 0.0, 0.0
    gaps = np.zeros(0)
    for k in range(max(round(problem.duration / PERIOD), 1)):
        if (obstacles := sense(driver, driver.read())) is not None:
            controller.see(obstacles)
        command = controller.step(k * PERIOD, q, velocity)
        q, velocity = command, (command - q) / PERIOD
        driver.place(q)
        if k % _LOOK_EVERY == 0 or gaps.min(initial=1.0) < _NEAR:
            gaps = world.by_obstacle(driver.clearance())
        if gaps.min(initial=1.0) <= 0:
            return None
        crowding, motion = crowding + costs.crowding(gaps), motion + float(velocity @ velocity)
        if controller.outcome == "succeeded":
            arrival = min(arrival, k * PERIOD)
        if controller.outcome != "running" and k * PERIOD >= timetables:
            break
    share, joints = PERIOD / problem.duration, StackParameters.check(own).manipulability_joints
    posture = costs.manipulability(robot, q, joints), costs.centring(robot, q)
    return costs.Measures(
        *_errors(robot, problem.target, start, q), crowding * share, *posture, arrival, motion * share
    )


def _errors(robot: Robot, target: ToolGoal, start: Array, q: Array) -> tuple[float, float]:
    began, ended = tool_pose(robot, start), tool_pose(robot, q)
    goal = from_xyz_rpy(target.position, target.rpy or (0, 0, 0))
    if target.relative:
        goal = began @ goal
    elif target.rpy is None:
        goal[:3, :3] = began[:3, :3]
    angle = 0.0 if target.position_only else np.linalg.norm(turn_between(goal[:3, :3], ended[:3, :3]))
    return float(np.linalg.norm(goal[:3, 3] - ended[:3, 3])), float(angle)


def cost(problem: Problem, genome: Genome, start: Array) -> float:
    if not (measures := measure(problem, genome, start)):
        return costs.FAILED
    factor = costs.UNFINISHED if measures.time >= problem.duration else 1.0
    return min(factor * measures.cost(problem.weights), costs.FAILED)
