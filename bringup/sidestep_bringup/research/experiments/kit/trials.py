"""One run of an experiment: ended as soon as it has no more to tell, and reduced to a few figures."""

from dataclasses import dataclass

import numpy as np

from sidestep_bringup.research.experiments.kit.request import arm
from sidestep_bringup.results import Run
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.run.simulator import PERIOD, simulate
from sidestep_bringup.scenario import TOUCH, Scenario
from sidestep_controllers import Controller
from sidestep_description.common import Array
from sidestep_description.kinematics import (
    body_poses,
    point_jacobian,
    singularity_angles,
    sphere_centres,
    tool_pose,
)
from sidestep_description.model import Robot
from sidestep_hardware.driver import JointState

PATIENCE = 15.0  # s, past the plan and the timetables together, after which a move has not finished
GONE = 0.4  # m: a ball that never again comes this near the goal has left
AT_GOAL = 1e-3  # rad
_EVERY = 5  # cycles between the poses that are measured


@dataclass(frozen=True)
class Outcome:
    """The figures of one run."""

    contacts: int
    contact_speed_m_s: float | None  # of the arm towards the ball, at the first contact
    clearance_m: float | None
    finished: bool
    stop_reason: str | None
    duration_s: float
    delay_s: float | None  # past the plan's time; None if it did not finish
    singularity_deg: float  # the least angle to one
    jerk_rms_rad_s3: float  # of the norm over the measured joints
    within_limits: bool  # of position and speed
    above_floor: bool
    collisions: int  # with the cell or itself


@dataclass(frozen=True, eq=False)
class Trace:
    """The motion, in every fifth cycle and in the last."""

    t: Array
    position: Array
    tool: Array
    error: Array  # of the joint that is furthest from the governed plan
    clearance: Array


def play(scenario: Scenario, to_contact: bool = False) -> Run:
    """Run until the arm is at its goal and the balls have left; or, if asked, until it is touched."""
    robot = arm(scenario.robot)
    goal = np.array([scenario.start, *(move.to for move in scenario.moves if move.to)][-1])
    timetables = max((ball.path[-1].t for ball in scenario.obstacles), default=0.0)
    left = _when_balls_have_left(scenario, robot, goal, timetables)

    def until(state: JointState, controller: Controller, gaps: Array) -> bool:
        if to_contact and min(gaps, default=1.0) <= 0:
            return True
        over = state.stamp >= left and controller.outcome != "running"
        return over and bool(np.abs(state.position - goal).max() < AT_GOAL)

    timeout = planned_time(scenario) + timetables + PATIENCE
    return simulate(scenario.model_copy(update={"timeout": timeout}), robot, until=until, quiet=True)


def judged(scenario: Scenario, to_contact: bool = False) -> Outcome:
    return outcome(scenario, play(scenario, to_contact))


def traced(scenario: Scenario) -> tuple[Outcome, Trace]:
    run = play(scenario)
    rows = _rows(run)
    error = np.abs(run.position - run.reference).max(axis=1)
    tool = tool_pose(run.robot, run.position[rows])[:, :3, 3]
    return outcome(scenario, run), Trace(
        run.t[rows], run.position[rows], tool, error[rows], run.clearance[rows]
    )


def planned_time(scenario: Scenario) -> float:
    return sum(move.duration or move.hold or 0.0 for move in scenario.moves)


def outcome(scenario: Scenario, run: Run) -> Outcome:
    robot, summary, poses = run.robot, run.summary, run.position[_rows(run)]
    lower, upper, speed = np.array([(joint.lower, joint.upper, joint.velocity) for joint in robot.joints]).T
    inside = (run.position >= lower - 1e-4) & (run.position <= upper + 1e-4)
    jerk = np.diff(run.velocity, 2, axis=0) / PERIOD**2
    return Outcome(
        contacts=summary.contacts,
        contact_speed_m_s=_contact_speed(run),
        clearance_m=None if summary.min_clearance_m is None else round(summary.min_clearance_m, 4),
        finished=summary.completed,
        stop_reason=summary.stop_reason,
        duration_s=summary.duration_s,
        delay_s=round(summary.duration_s - planned_time(scenario), 3) if summary.completed else None,
        singularity_deg=round(
            float(np.degrees(singularity_angles(robot, poses)[1].min(initial=np.pi / 2))), 2
        ),
        jerk_rms_rad_s3=round(float(np.sqrt(np.square(jerk).sum() / max(len(jerk), 1))), 2),
        within_limits=bool((inside & (np.abs(run.velocity) <= 1.001 * speed)).all()),
        above_floor=run.floor is None or _lowest(robot, poses) >= run.floor - TOUCH,
        collisions=len(summary.collisions),
    )


def _rows(run: Run) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    return np.union1d(np.arange(0, len(run.t), _EVERY), [len(run.t) - 1])


def _when_balls_have_left(scenario: Scenario, robot: Robot, goal: Array, timetables: float) -> float:
    times, centres = np.arange(0, timetables + 0.1, 0.05), sphere_centres(robot, goal)
    left = 0.0
    for ball in build_world(scenario).balls:
        places = np.array([ball.motion(t)[0] for t in times])
        gaps = np.linalg.norm(places[:, None] - centres, axis=2) - robot.control_points.radii - ball.radius
        left = max(left, *ball.times[-2:-1], *times[gaps.min(axis=1) < GONE][-1:] + 0.05)
    return left


def _contact_speed(run: Run) -> float | None:
    """n·J·q̇ in m/s, where n points from the nearest collision sphere to the ball that it touches."""
    if not run.summary.contacts:
        return None
    k, robot, points = int(np.argmax(run.clearance <= 0)), run.robot, run.robot.control_points
    centres = sphere_centres(robot, run.position[k])
    towards = run.ball_positions[k][:, None] - centres
    lengths = np.linalg.norm(towards, axis=2)
    gaps = lengths - points.radii - run.ball_radii[:, None]
    ball, point = divmod(int(gaps.argmin()), len(centres))
    # The rest of the body moves along that line just as the collision sphere's centre does.
    jacobian = point_jacobian(robot, body_poses(robot, run.position[k]), points.bodies[point], centres[point])
    return round(float(towards[ball, point] @ jacobian[:3] @ run.velocity[k] / lengths[ball, point]), 4)


def _lowest(robot: Robot, poses: Array) -> float:
    """The least height of any moving shape."""
    rows = body_poses(robot, poses)[:, :, 2]
    shapes = [shape for shape in robot.shapes if shape.body > 0]
    return min(float((rows[:, s.body, :3] @ s.vertices.T + rows[:, s.body, 3:]).min()) for s in shapes)
