"""One run beside people, reduced to its figures and to the promises of the shield that it broke."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import savgol_filter
from scipy.spatial import KDTree

from sidestep_bringup.research.experiments.kit.trials import PATIENCE
from sidestep_bringup.research.reference_cell import presence
from sidestep_bringup.results import Run
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.run.simulator import PERIOD, simulate
from sidestep_bringup.scenario import Scenario, read_job
from sidestep_bringup.score import AT_STOP, Motion, planned_motion
from sidestep_controllers import Controller
from sidestep_description import load_robot
from sidestep_description.common import Array
from sidestep_description.kinematics import sphere_centres, tool_pose
from sidestep_hardware.driver import JointState

CLOSING = 0.15  # m/s over `contact_speed`, within 10 cm of a person
SLACK = 1.1  # of the bounds on a dodge
BOUNDS = {"max_dodge_speed": 1.0, "max_excursion": 0.5, "max_tilt": 0.17}  # unless the law has others
FAULTS = ("strike", "collision", "closing", "speed", "excursion", "tilt", "unfinished", "stop_missed")
_OFF_PLAN = 0.02  # rad or m, from the planned path of the joints
_ON_PATH = 0.011  # m by which the tool of an arm that keeps to its path may still be off it
_STANDING = 0.1  # of the clock's rate
_EVERY = 10  # cycles between the poses from which speeds are taken
_JERK_WINDOW = 51  # cycles; over fewer, the third derivative of a UR's encoders is mostly noise


@dataclass(frozen=True)
class Figures:
    """A row of runs.csv."""

    faults: str  # those of FAULTS that it had, with spaces between
    strikes: int
    touches: int
    collisions: int
    closing_speed_m_s: float | None
    clearance_m: float | None
    finished: bool
    stop_reason: str | None
    stops_missed: int
    planned_s: float
    presence_s: float
    delay_s: float  # at least `presence_s` if it did not finish
    stood_s: float  # the part of the delay for which the arm all but stood
    tool_speed_m_s: float
    planned_tool_speed_m_s: float
    dodge_speed_m_s: float  # of the quickest collision sphere, off the plan
    excursion_m: float
    tilt_rad: float | None
    jerk_rms_rad_s3: float  # of the norm over the measured joints


class _OneMoreMove:
    """Ends a run at the stop that follows the first whole move after everyone has left.

    No later move can add to the delay, so the rest of the job would only cost processor time.
    """

    def __init__(self, scenario: Scenario, times: Array, positions: Array, left: float) -> None:
        planned = bool(scenario.moves) and all(move.is_planned for move in scenario.moves)
        self._times, self._positions, self._left = times, positions, left if planned else np.inf
        self._stop: int | None = None
        self.reached = False

    def __call__(self, state: JointState, controller: Controller, _gaps: Array) -> bool:
        if state.stamp < self._left:
            return False
        clock = controller.trajectory_time
        if self._stop is None:
            self._stop = int(self._times.searchsorted(clock)) + 1
        if self._stop < len(self._times) - 1 and clock >= self._times[self._stop]:
            self.reached = bool(np.abs(state.position - self._positions[self._stop]).max() <= AT_STOP)
            self._stop += 1
        return self.reached


def meet(scenario: Scenario) -> Figures:
    """Run a scenario that has people and a plan."""
    robot = load_robot(scenario.robot, tool=scenario.tool, arguments=scenario.arguments)
    plan, there = read_job(scenario, robot)[1], presence(scenario)
    assert plan
    left = max(float(person.times[-1]) for person in build_world(scenario).people)
    ending = _OneMoreMove(scenario, plan.times, plan.positions, left)
    limited = scenario.model_copy(update={"timeout": scenario.timeout or plan.times[-1] + left + PATIENCE})
    run = simulate(limited, robot, until=ending, quiet=True)

    summary, planned = run.summary, planned_motion(robot, plan)
    finished = summary.completed or ending.reached
    behind = float(run.t[-1] - run.trajectory_time[-1]) if summary.delay_s is None else summary.delay_s
    dodging, allowed = _dodge_speeds(run, planned), summary.parameters
    speed, excursion, tilt = (
        SLACK * (bound if allowed[name] is None else allowed[name]) for name, bound in BOUNDS.items()
    )
    as_planned = _speeds(planned.t, sphere_centres(robot, planned.q)).max(axis=0)
    broken = (
        summary.strikes,
        summary.collisions,
        (summary.max_closing_speed_m_s or 0.0) > allowed.get("contact_speed", 0.0) + CLOSING,
        (dodging > np.maximum(speed, SLACK * as_planned)).any(),
        summary.max_excursion_m > max(excursion, _ON_PATH),
        (summary.max_tilt_rad or 0.0) > tilt,
        not finished,
        summary.stops_missed,
    )
    jerk = savgol_filter(run.position, _JERK_WINDOW, 3, deriv=3, delta=PERIOD, axis=0, mode="nearest")
    rates = np.diff(run.trajectory_time[::_EVERY]) / (_EVERY * PERIOD)
    stood = (1 - rates)[(rates < _STANDING) & (run.trajectory_time[::_EVERY][1:] < plan.times[-1])]
    return Figures(
        faults=" ".join(name for name, found in zip(FAULTS, broken, strict=True) if found),
        strikes=len(summary.strikes or ()),
        touches=len(summary.touches or ()),
        collisions=len(summary.collisions),
        closing_speed_m_s=summary.max_closing_speed_m_s,
        clearance_m=None if summary.min_clearance_m is None else round(summary.min_clearance_m, 4),
        finished=finished,
        stop_reason=None if finished else summary.stop_reason,
        stops_missed=summary.stops_missed,
        planned_s=round(float(plan.times[-1]), 3),
        presence_s=round(there, 3),
        delay_s=round(behind if finished else max(behind, there), 3),
        stood_s=round(float(stood.sum()) * _EVERY * PERIOD, 3),
        tool_speed_m_s=summary.max_tool_speed_m_s,
        planned_tool_speed_m_s=round(
            float(_speeds(planned.t, tool_pose(robot, planned.q)[:, :3, 3]).max()), 4
        ),
        dodge_speed_m_s=round(float(dodging.max()), 4),
        excursion_m=summary.max_excursion_m,
        tilt_rad=summary.max_tilt_rad,
        jerk_rms_rad_s3=round(float(np.sqrt(np.square(jerk).sum(axis=1).mean())), 2),
    )


def _speeds(t: Array, places: Array) -> Array:
    """Between each of the places and the next."""
    return np.asarray((np.linalg.norm(np.diff(places, axis=0), axis=-1).T / np.diff(t)).T)


def _dodge_speeds(run: Run, planned: Motion) -> Array:
    """Each collision sphere's greatest speed while the arm was off the planned path."""
    t, q = run.t[::_EVERY], run.position[::_EVERY]
    off = KDTree(planned.q).query(q, p=np.inf, distance_upper_bound=_OFF_PLAN)[0] > _OFF_PLAN
    return np.asarray(_speeds(t, sphere_centres(run.robot, q))[off[1:]].max(axis=0, initial=0.0))
