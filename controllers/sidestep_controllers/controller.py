"""The step, hosted in this process."""

import ctypes
import math
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sidestep_controllers.build import law_failure, load_stages
from sidestep_controllers.compiler import RUNTIME
from sidestep_controllers.interface.entry import call_plain, set_up
from sidestep_controllers.interface.loading import Law
from sidestep_controllers.interface.state import signals
from sidestep_controllers.step.activation import ACTIVATION_GAP
from sidestep_controllers.step.cartesian.goal import ToolGoal, write_tool_goal
from sidestep_controllers.step.load import Load, with_loads
from sidestep_controllers.step.model import new_cycle, write_spheres
from sidestep_controllers.step.obstacles.cloud import write_cloud
from sidestep_controllers.step.obstacles.space import SpaceNamer
from sidestep_controllers.step.records import CLOUD, LAW, PLAN, TUNING
from sidestep_controllers.step.status import Mode, Outcome, Reason, explain
from sidestep_controllers.step.stream.sample import write_command
from sidestep_controllers.step.trajectory.plan import Tolerances, Trajectory, write_plan, write_stop
from sidestep_controllers.step.velocity_pid import write_gains
from sidestep_description import InputError, Robot
from sidestep_description.common import Array, Obstacles, suggest
from sidestep_description.kinematics.compiled import new_record
from sidestep_description.linalg import Record

PLACED = (Reason.SEPARATION, Reason.UNSEEN, Reason.KEEP_OUT)  # the shield's bounds that hold one sphere


class Machinery(NamedTuple):
    """What a host other than `Controller.step` needs to drive the compiled stages."""

    stages: tuple[Any, ...]  # prepare, the law and finish; the law is None if it is plain
    pointers: tuple[int, ...]  # the arguments of each
    cycle: Record
    cloud: Record


def machinery(c: "Controller") -> Machinery:
    stages = c._stages.prepare, c._stages.law, c._stages.finish
    return Machinery(stages, tuple(pointer.value or 0 for pointer in c._pointers), c._cycle, c._cloud)


def _view(record: Record, *path: str) -> Any:
    """A field as an array that stays live, which is quicker to reach than through the record."""
    array = record.base.view(np.ndarray)
    for name in path:
        array = array[name]
    return array[0] if array.ndim > 1 else array


class Controller:
    """Runs one law on one arm. Call `activate`, then `step` once every `period` seconds.

    With `gains`, it drives hardware that takes only velocities: see `step`.
    """

    def __init__(
        self,
        robot: Robot,
        law: Law,
        parameters: Mapping[str, Any] | None = None,
        period: float = 0.002,
        gains: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        if not 1e-5 <= period <= 1:
            raise InputError(f"the period is {period:g} s; it must be from 1e-05 to 1 s")
        if gains is not None and law.by_effort:
            raise InputError(f"the law {law.name} gives torques, so it takes no gains")
        joints = len(robot.joints)
        self._robot, self._law, self._given = robot, law, dict(parameters or {})
        self._checked = law.check(self._given)
        self._p, self._tuning = self._checked.record(joints), new_record(TUNING)
        self._tuning.activation_gap = ACTIVATION_GAP
        if gains is not None:
            write_gains(self._tuning, joints, gains)
        self._stages = load_stages(law)
        set_up(law, robot)

        self._cycle = cycle = new_cycle(robot, period, law.by_effort)
        self._plan, self._cloud, self._own, self._runtime = map(new_record, (PLAN, CLOUD, LAW, RUNTIME))
        cycle.elapsed = period
        records = (self._runtime, cycle, self._p, self._plan, self._cloud, self._tuning, self._own)
        self._pointers = tuple(ctypes.c_void_p(record.base.ctypes.data) for record in records)

        self._q, self._reference = (
            _view(cycle, "command", "q")[:joints],
            _view(cycle, "reference", "q")[:joints],
        )
        self._measured_q, self._measured_v = (_view(cycle, "measured", name)[:joints] for name in "qv")
        self._measured_effort = _view(cycle, "measured_effort")[:joints]
        sent = ("effort",) if law.by_effort else ("command", "q") if gains is None else ("output",)
        self._command = _view(cycle, *sent)[:joints]
        self._t, self._answered, self._fault, self._reason = (
            _view(cycle, name) for name in ("t", "answered", "fault", "reason")
        )
        self._clearance = _view(cycle, "near", "clearance")
        self._outcome, self._time = _view(cycle, "progress", "outcome"), _view(cycle, "progress", "clock")
        self._risk = _view(cycle, "accepted", "answer", "risk")
        self._spheres, self._space = max(len(robot.control_points.radii), 1), SpaceNamer()
        self._loads: dict[str, Load] = {}
        self._protective = _view(cycle, "shield", "protective_distance")
        self._reaction = _view(cycle, "shield", "reaction")
        self._signals, self._state = signals(law.state, joints), _view(self._own, "state")
        self._active, self._waiting, self._trouble, self._exception = False, False, "", ""
        self.step_seconds = 0.0  # how long the last step took

    def activate(self, q: ArrayLike, velocity: ArrayLike | None = None) -> None:
        """Take over an arm at the joint vector `q`, bring it to rest, and forget any plan or fault."""
        start = np.asarray(q, dtype=float)
        speed = np.zeros_like(start) if velocity is None else np.asarray(velocity, dtype=float)
        for name, values in (("start", start), ("velocity", speed)):
            if values.shape != self._q.shape or not np.isfinite(values).all():
                raise InputError(f"the {name} is {values.tolist()}; it must be {len(self._q)} finite numbers")
        cycle = self._cycle
        self._measured_q[:], self._measured_v[:], self._reference[:] = start, speed, start
        cycle.handover.held[: len(start)], cycle.handover.last_t[:] = start, -math.inf
        write_stop(self._plan)
        cycle.progress.serial, self._waiting, self._exception = self._plan.serial, False, ""
        self._run(self._stages.activate)
        self._active = True

    def follow(self, trajectory: Trajectory, tolerances: Tolerances | None = None) -> None:
        """Replace the plan. Its time is zero at the next step."""
        fields = tolerances.fields(len(self._q)) if tolerances else {}
        write_plan(self._plan, self._robot, trajectory)
        for name, values in fields.items():
            self._plan[name] = values
        self._replace_plan(waiting=True)

    def reach(self, goal: ToolGoal) -> None:
        """Replace the plan with a goal for the tool."""
        goal.check(self._law)
        write_tool_goal(self._plan, self._robot, goal, self._q)
        self._replace_plan(waiting=True)

    def stream_positions(self, q: ArrayLike) -> None:
        """Replace the plan with a target for the joints. It lapses unless renewed within `stream_timeout`."""
        write_command(self._cycle, q, velocities=False)

    def stream_velocities(self, velocity: ArrayLike) -> None:
        """Likewise, with their velocities."""
        write_command(self._cycle, velocity, velocities=True)

    def cancel(self) -> None:
        """Brake, and hold the place where the arm comes to rest."""
        write_stop(self._plan)
        self._replace_plan(waiting=False)

    def _replace_plan(self, *, waiting: bool) -> None:
        """The step would take a streamed command that is still unread for the newer of the two."""
        self._waiting, self._cycle.stream.arrived = waiting, 0

    def see(self, obstacles: Obstacles) -> None:
        """Replace the obstacles. From now on the arm stops whenever `obstacles.seen_at` grows old."""
        write_cloud(self._cloud, obstacles)
        self._trouble, self._space.space = obstacles.trouble, obstacles.space

    def attach(self, name: str, load: Load) -> None:
        """Count what the arm carries as the arm, for the law, the guard and the shield."""
        self._carry(self._loads | {name: load})

    def detach(self, name: str) -> None:
        if name not in self._loads:
            raise InputError(f"the arm carries no '{name}'; {suggest(name, self._loads)}")
        self._carry({other: load for other, load in self._loads.items() if other != name})

    def _carry(self, loads: dict[str, Load]) -> None:
        loaded = with_loads(self._robot, loads.values())
        write_spheres(self._tuning, loaded, self._tuning.loading + 1)
        self._loads, self._spheres = loads, max(len(loaded.control_points.radii), 1)

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        """Change some of the law's parameters from the next step on. If one is refused, none changes."""
        checked = self._law.check(self._given | dict(changes))
        self._p.base[0] = checked.record(len(self._q))
        self._given, self._checked = self._given | dict(changes), checked

    @property
    def parameters(self) -> dict[str, Any]:
        """All that are in force."""
        return self._checked.model_dump()

    @property
    def speed_scaling(self) -> float:
        """The factor on the plan's clock and on the law's velocity. At 0 nothing moves."""
        return float(self._cycle.scaling)

    @speed_scaling.setter
    def speed_scaling(self, factor: float) -> None:
        if not 0 <= factor < math.inf:
            raise InputError(f"the speed scaling is {factor:g}; it must be finite and not negative")
        self._cycle.scaling = factor

    def step(self, t: float, q: ArrayLike, velocity: ArrayLike, effort: ArrayLike | None = None) -> Array:
        """The position to command, given the time in s and the measured joint positions and velocities.

        A law that gives torques needs the measured `effort` too, and the result is then the torque.
        With `gains` it is the velocity.
        """
        if not self._active:
            raise InputError("the controller is not active; call activate(q) first")
        if self._law.by_effort:
            if effort is None:
                raise InputError(f"the law {self._law.name} gives torques, so step needs the measured effort")
            self._measured_effort[:] = effort
        self._t[0], self._measured_q[:], self._measured_v[:], self._waiting = t, q, velocity, False
        started = perf_counter()
        self._run(self._stages.prepare)
        if not self._fault[0]:
            self._ask_law()
        self._run(self._stages.finish)
        self.step_seconds = perf_counter() - started
        command: Array = self._command.copy()
        return command

    def _run(self, stage: Callable[..., int]) -> None:
        if stage(*self._pointers):
            self._active = False
            raise RuntimeError("the compiled step failed, so there is no command; stop the arm")

    def _ask_law(self) -> None:
        self._answered[0] = 1
        if self._stages.law is None:
            started = perf_counter()
            self._exception = call_plain(self._law, self._cycle, self._p, self._own, self._plan, self._cloud)
            self._answered[0] = bool(self._exception) or perf_counter() - started <= self._checked.deadline
        elif self._stages.law(*self._pointers):
            self._exception, self._fault[0] = law_failure(self._law, self._runtime), Reason.LAW_RAISED

    @property
    def signals(self) -> dict[str, float]:
        """What the law logs, as of the last step."""
        return {name: float(self._state[at]) for name, (at, _) in self._signals.items()}

    @property
    def signal_units(self) -> dict[str, str]:
        return {name: unit for name, (_, unit) in self._signals.items()}

    @property
    def reference(self) -> Array:
        """The plan's joint vector at `trajectory_time`."""
        reference: Array = self._reference.copy()
        return reference

    @property
    def trajectory_time(self) -> float:
        """The plan's clock, in s. Time scaling may run it slow."""
        return float(self._time[0])

    @property
    def clearance(self) -> float:
        """The least sensed distance from the arm to an obstacle, in m; inf with none within `rho`."""
        return float(self._clearance[0])

    @property
    def protective_distance(self) -> float:
        """The gap, in m, that the shield needs ahead of the arm's quickest part; NaN without the shield."""
        return float(self._protective[0]) if self._checked.shield else math.nan

    @property
    def reaction_time(self) -> float:
        """The shield's T in s: the frame's age, the wait for the next, the lag and the ramp; or NaN."""
        return float(self._reaction[0]) if self._checked.shield else math.nan

    @property
    def held_at(self) -> Array | None:
        """The centre of the sphere that the shield holds back from a person, unseen space or a box."""
        return np.array(self._cycle.shield.place) if self._reason[0] in PLACED else None

    @property
    def risk(self) -> float:
        """The greatest risk at a collision sphere, from 0 to 1."""
        return float(self._risk[: self._spheres].max())

    @property
    def tool_reference(self) -> Array | None:
        """Where a Cartesian goal wants the tool now; None if there is no such goal."""
        return self._cycle.goal.position.copy() if self._cycle.mode == Mode.CARTESIAN else None

    @property
    def wrench(self) -> Array:
        """The estimated force (N) and moment (N·m) on the tool, under a law that gives torques."""
        return np.array(self._cycle.torque.wrench)

    @property
    def late_answers(self) -> int:
        """How many of a plain law's answers came too late to be used."""
        return int(self._cycle.accepted.late_answers)

    @property
    def outcome(self) -> str:
        """How the plan stands: idle, running, succeeded or aborted."""
        return "running" if self._waiting else Outcome(self._outcome[0]).name.lower()

    @property
    def reason(self) -> str:
        """Why the arm is slowed or stopped, or an empty string."""
        if not (reason := int(self._reason[0])):
            return ""
        detail = self._trouble if reason == Reason.BLIND else self._exception
        if reason == Reason.UNSEEN:
            detail = self._space.describe(self._cycle.shield.place)
        return explain(reason, self._robot.joint_names[self._cycle.culprit], self._cycle.error, detail)
