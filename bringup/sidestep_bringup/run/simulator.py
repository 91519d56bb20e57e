"""The simulator: controller, vision and MuJoCo in lock-step, with the same result every time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sidestep_bringup.plans import Plan
from sidestep_bringup.results import Run
from sidestep_bringup.run.cartesian_moves import Legs
from sidestep_bringup.run.exact_moves import ExactMoves
from sidestep_bringup.run.gripper import Handling
from sidestep_bringup.run.loads import loads_of
from sidestep_bringup.run.recorder import Account, Recorder
from sidestep_bringup.run.sensing import (
    build_pipeline,
    build_world,
    depth_sensing,
    head_start,
    ideal_sensing,
    ray_sensing,
    recorded_sensing,
)
from sidestep_bringup.scenario import LONGEST_RUN, Scenario, read_job, with_starts
from sidestep_bringup.score import Judge, warn
from sidestep_controllers import Controller, Trajectory, load_law
from sidestep_description import load_robot
from sidestep_description.common import Array, InputError
from sidestep_description.model import Robot
from sidestep_hardware.driver import JointState
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.simulation import World

PERIOD = 0.002  # s
STILL = 1e-3  # rad/s and rad: slower than this is at rest, and nearer than this is on the plan
SETTLED_ON_PLAN, SETTLED_ASIDE = 0.2, 1.0  # s at rest; an arm that has stepped aside may yet come back
LONGEST_SETTLING = 10.0  # s


def simulate(
    scenario: Scenario,
    robot: Robot | None = None,
    progress: Callable[[float], None] | None = None,
    until: Callable[[JointState, Controller, Array], bool] | None = None,
    quiet: bool = False,
) -> Run:
    """Run a scenario, writing nothing. Bad input raises InputError before any motion.

    Pass the scenario's `robot` if it is loaded already. `progress` is told the share that is done.
    `until` sees each cycle's state, the controller and each ball's clearance, and may end the run there.
    A plan that collides is warned of in the log, unless `quiet`.
    """
    robot = robot or load_robot(scenario.robot, tool=scenario.tool, arguments=scenario.arguments)
    start, plan = read_job(scenario, robot)
    world = build_world(scenario)
    poses = plan.positions if plan else start[None]
    pipeline = build_pipeline(scenario, robot, world, poses) if world.sensors else None
    sense = depth_sensing(pipeline) if pipeline else ideal_sensing(world)
    if scenario.sensing == "rays":
        sense = ray_sensing(robot, world)
    if playback := recorded_sensing(scenario, robot):
        sense = playback.sense
    driver = MujocoDriver(robot, start, world, PERIOD, begin=-head_start(scenario, world))
    law = load_law(scenario.law, compiled=scenario.compiled)
    legs = Legs(scenario, with_starts(robot, scenario), law)
    parameters = law_parameters(scenario, world, 0.0 if law.by_effort else driver.lag)
    controller = Controller(robot, law, parameters, period=PERIOD)
    exact = ExactMoves(scenario, law, parameters)
    for k, load in enumerate(loads_of(robot, scenario.vision.attachments)):
        controller.attach(f"attachment {k}", load)
    handling = Handling(scenario.workpieces, robot, driver.stage, pipeline, controller)
    if pipeline:
        used = controller.parameters
        pipeline.serve(space=used["shield"], camera_timeout=used["camera_timeout"])
    controller.activate(start)
    if plan:
        controller.follow(
            Trajectory(plan.names, plan.times, plan.positions, plan.velocities, plan.accelerations)
        )
    ending = Ending(scenario, robot, plan, playback.duration if playback else 0.0, legs, world)
    recorder = Recorder(robot, world, round(ending.timeout / PERIOD) + 2)
    units = controller.signal_units
    judge = Judge(scenario, robot, world, start, plan)
    if not quiet:
        warn(judge.warnings)
    while True:
        state = driver.read()
        if (obstacles := sense(driver, state)) is not None:
            controller.see(obstacles)
            recorder.see(obstacles)
        if state.stamp < 0:
            driver.write(start)
            continue
        if exact.any:
            exact.update(controller, legs)
        command = controller.step(state.stamp, state.position, state.velocity, state.effort)
        handling.update(state)
        gaps = playback.clearance(state) if playback else driver.clearance()
        truth = driver.truth()
        recorder.add(state, state.position if law.by_effort else command, controller, gaps, truth)
        if law.tool_goals or law.by_effort:
            recorder.add_tool(
                controller.tool_reference, (command, controller.wrench[:3]) if law.by_effort else None
            )
        if units:
            recorder.add_signals(controller.signals)
        if legs.pending:
            legs.advance(state.stamp, controller, partial(handling.grip, state))
        if ending.reached(truth, controller, bool(until and until(state, controller, gaps))):
            run = recorder.finish(law.name, law.compiled, ending.moves_ended, ending.stop_reason)
            used = law.parameters.check(parameters).model_dump(mode="json")
            run = replace(run, workpieces=handling.outcome(), signal_units=units)
            return judge.score(run, used, recorder.evidence())
        if progress and recorder.cycles % 50 == 0:
            progress(ending.share(state.stamp, controller))
        (driver.write_effort if law.by_effort else driver.write)(command)


def law_parameters(scenario: Scenario, world: World, lag: float) -> dict[str, object]:
    """The scenario's, with its cell and the drives' lag."""
    for key in {"floor", "fixtures", "keep_out"} & set(scenario.parameters):
        raise InputError(
            f"parameters.{key}: give '{key}' at the top of the scenario, for the cameras to see too"
        )
    return {
        "lead": lag,
        "floor": world.floor,
        "fixtures": world.fixtures.ravel().tolist(),
        "keep_out": world.keep_out.ravel().tolist(),
        **scenario.parameters,
    }


class Ending:
    """A run ends when the moves and the timetables are over and the arm has settled, or at the timeout."""

    def __init__(
        self,
        scenario: Scenario,
        robot: Robot,
        plan: Plan | None,
        recorded: float = 0.0,
        legs: Legs | None = None,
        world: World | None = None,
    ) -> None:
        self._legs = legs
        self._planned = float(plan.times[-1]) if plan else 0.0
        faults = [
            f.end or f.start for camera in scenario.cameras for f in camera.faults if scenario.uses_cameras
        ]
        balls, pushes = (
            [ball.path[-1].t for ball in scenario.obstacles],
            [push.end for push in scenario.pushes],
        )
        people = [float(person.times[-1]) for person in (world or build_world(scenario)).people]
        self._timetables = max([recorded, *faults, *balls, *people, *pushes])
        allowance = _allowance(robot, plan) + (legs.allowance if legs else 0.0)
        self.timeout = scenario.timeout or min(self._timetables + allowance, LONGEST_RUN)
        self.moves_ended: float | None = None if plan or (legs and legs.pending) else 0.0
        self.stop_reason: str | None = None
        self._last_moved = 0.0

    def share(self, t: float, controller: Account) -> float:
        """Of the plan and the timetables, how much is done."""
        if self._legs and self._legs.count:
            return self._legs.share
        done = min(controller.trajectory_time, self._planned) + min(t, self._timetables)
        return done / max(self._planned + self._timetables, PERIOD)

    def reached(self, state: JointState, controller: Account, cut: bool) -> bool:
        """Take note of one cycle, and tell whether it is the last, as it is if the run is `cut` here."""
        t = state.stamp
        done = controller.outcome in ("succeeded", "idle") and not (self._legs and self._legs.pending)
        if self.moves_ended is None and done:
            self.moves_ended = t
        if self.stop_reason is None and controller.outcome == "aborted":
            self.stop_reason = controller.reason or "aborted"
            self.moves_ended = t
        if cut or t >= self.timeout - PERIOD / 2:
            if self.moves_ended is None:
                why = f"cut short at {t:g} s" if cut else f"timeout at {self.timeout:g} s"
                self.stop_reason = f"{why}: {controller.reason}".removesuffix(": ")
            return True
        if self.moves_ended is None or t < self._timetables:
            return False
        over = max(self.moves_ended, self._timetables)
        if np.abs(state.velocity).max() > STILL:
            self._last_moved = t
        on_plan = np.abs(state.position - controller.reference).max() < STILL
        at_rest = t - max(self._last_moved, over)
        return at_rest >= (SETTLED_ON_PLAN if on_plan else SETTLED_ASIDE) or t - over >= LONGEST_SETTLING


def _allowance(robot: Robot, plan: Plan | None) -> float:
    """A minute, and twenty times what the plan takes within the joints' speed limits."""
    if plan is None:
        return 60.0
    quickest = np.abs(np.diff(plan.positions, axis=0)) / [joint.velocity for joint in robot.joints]
    return 60.0 + 20 * float(np.maximum(quickest.max(axis=1), np.diff(plan.times)).sum())
