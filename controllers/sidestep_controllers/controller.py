"""The step, hosted in this process."""

import ctypes
from collections.abc import Mapping
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sidestep_controllers.compiler.build import RETURNED, load_stages
from sidestep_controllers.interface.loading import Law
from sidestep_controllers.interface.plain import call_plain, set_up
from sidestep_controllers.step.cartesian.goal import ToolGoal, write_tool_goal
from sidestep_controllers.step.model import new_cycle
from sidestep_controllers.step.obstacles.cloud import write_cloud
from sidestep_controllers.step.records import CLOUD, PLAN
from sidestep_controllers.step.status import Outcome, Reason, explain
from sidestep_controllers.step.trajectory.plan import Trajectory, write_plan, write_stop
from sidestep_description import InputError, Robot
from sidestep_description.common import Array, Obstacles
from sidestep_description.kinematics.compiled import new_record
from sidestep_description.linalg import Record


def address(record: Record) -> int:
    return int(record.base.ctypes.data)


class Machinery(NamedTuple):
    """What a host other than `Controller.step` needs to drive the compiled stages."""

    stages: tuple[Any, ...]  # prepare, the law and finish; the law is None if it is plain
    pointers: tuple[int, ...]  # the arguments of each
    cycle: Record
    cloud: Record


def machinery(controller: "Controller") -> Machinery:
    c = controller
    pointers = tuple(pointer.value or 0 for pointer in c._pointers)
    return Machinery((c._prepare, c._compiled_law, c._finish), pointers, c._cycle, c._cloud)


def _view(record: Record, *path: str) -> Any:
    """A field as an array that stays live, which is quicker to reach than through the record."""
    array = record.base.view(np.ndarray)
    for name in path:
        array = array[name]
    return array[0] if array.ndim > 1 else array


class Controller:
    """Runs one law on one arm. Call `activate`, then `step` once every `period` seconds."""

    def __init__(
        self, robot: Robot, law: Law, parameters: Mapping[str, Any] | None = None, period: float = 0.002
    ) -> None:
        if not 1e-5 <= period <= 1:
            raise InputError(f"the period is {period:g} s; it must be from 1e-05 to 1 s")
        joints = len(robot.joints)
        self._robot, self._law, self._period = robot, law, period
        self._p = law.parameters.check(parameters or {}).record(joints)
        stages = load_stages(law)
        self._prepare, self._finish = stages["sidestep_prepare"], stages["sidestep_finish"]
        self._compiled_law = stages.get("sidestep_law")
        set_up(law, robot)

        self._cycle = new_cycle(robot, period, law.by_effort)
        self._plan, self._cloud = new_record(PLAN), new_record(CLOUD)
        self._cycle.elapsed = period
        self._returned = (ctypes.c_void_p * 2)()
        pointers = [ctypes.addressof(self._returned), ctypes.addressof(self._returned) + 8]
        pointers += [address(record) for record in (self._cycle, self._p, self._plan, self._cloud)]
        self._pointers = tuple(ctypes.c_void_p(pointer) for pointer in pointers)

        cycle = self._cycle
        self._q, self._measured_q = _view(cycle, "q")[:joints], _view(cycle, "measured_q")[:joints]
        self._measured_v, self._reference = (
            _view(cycle, "measured_v")[:joints],
            _view(cycle, "reference", "q")[:joints],
        )
        self._measured_effort = _view(cycle, "measured_effort")[:joints]
        self._command = _view(cycle, "effort")[:joints] if law.by_effort else self._q
        self._t, self._answered, self._fault = (
            _view(cycle, "t"),
            _view(cycle, "answered"),
            _view(cycle, "fault"),
        )
        self._reason, self._clearance = _view(cycle, "reason"), _view(cycle, "near", "clearance")
        self._outcome, self._time = _view(cycle, "progress", "outcome"), _view(cycle, "progress", "time")
        self._risk = _view(cycle, "risk")[: max(len(robot.control_points.radii), 1)]
        self._active, self._waiting, self._trouble, self._exception = False, False, "", ""
        self.step_seconds = 0.0  # how long the last step took

    def activate(self, q: ArrayLike) -> None:
        """Hold the joint vector `q`, at rest, and forget any plan or fault."""
        start = np.asarray(q, dtype=float)
        if start.shape != self._q.shape or not np.isfinite(start).all():
            raise InputError(f"the start is {start.tolist()}; it must be {len(self._q)} finite numbers")
        self._q[:], self._reference[:], self._cycle.v[:] = start, start, 0.0
        write_stop(self._plan)
        self._cycle.activate, self._cycle.progress.serial = 1, self._plan.serial
        self._fault[0], self._outcome[0], self._active, self._waiting = 0, Outcome.IDLE, True, False

    def follow(self, trajectory: Trajectory) -> None:
        """Replace the plan. Its time is zero at the next step."""
        write_plan(self._plan, self._robot, trajectory)
        self._waiting = True

    def reach(self, goal: ToolGoal) -> None:
        """Replace the plan with a goal for the tool."""
        goal.check(self._law)
        write_tool_goal(self._plan, self._robot, goal, self._q)
        self._waiting = True

    def cancel(self) -> None:
        """Brake, and hold the place where the arm comes to rest."""
        write_stop(self._plan)
        self._waiting = False

    def see(self, obstacles: Obstacles) -> None:
        """Replace the obstacles. From now on the arm stops whenever `obstacles.seen_at` grows old."""
        write_cloud(self._cloud, obstacles)
        self._trouble = obstacles.trouble

    def step(self, t: float, q: ArrayLike, velocity: ArrayLike, effort: ArrayLike | None = None) -> Array:
        """The position to command, given the time in s and the measured joint positions and velocities.

        A law that gives torques needs the measured `effort` too, and the result is then the torque.
        """
        if not self._active:
            raise InputError("the controller is not active; call activate(q) first")
        if self._law.by_effort:
            if effort is None:
                raise InputError(f"the law {self._law.name} gives torques, so step needs the measured effort")
            self._measured_effort[:] = effort
        self._t[0], self._measured_q[:], self._measured_v[:], self._waiting = t, q, velocity, False
        started = perf_counter()
        self._prepare(*self._pointers)
        if not self._fault[0]:
            self._ask_law()
        self._finish(*self._pointers)
        self.step_seconds = perf_counter() - started
        command: Array = self._command.copy()
        return command

    def _ask_law(self) -> None:
        self._answered[0] = 1
        if self._compiled_law is None:
            started = perf_counter()
            self._exception = call_plain(self._law, self._cycle, self._p)
            self._answered[0] = perf_counter() - started <= self._p.deadline
            if self._exception:
                self._fault[0] = Reason.LAW_RAISED
        elif self._compiled_law(*self._pointers) not in RETURNED:
            # Machine code does not say where it raised, but the same law in Python does.
            self._exception = call_plain(self._law, self._cycle.copy(), self._p)
            self._fault[0] = Reason.LAW_RAISED

    @property
    def reference(self) -> Array:
        """The plan's joint vector at `trajectory_time`."""
        reference: Array = self._reference.copy()
        return reference

    @property
    def trajectory_time(self) -> float:
        """The plan's clock, in s. The governor may run it slow."""
        return float(self._time[0])

    @property
    def clearance(self) -> float:
        """The least sensed distance from the arm to an obstacle, in m; inf with none within `rho`."""
        return float(self._clearance[0])

    @property
    def risk(self) -> float:
        """The greatest risk at a control point, from 0 to 1."""
        return float(self._risk.max())

    @property
    def tool_reference(self) -> Array | None:
        """Where a tool goal wants the tool now; None if there is no such goal."""
        return self._cycle.goal.position.copy() if self._cycle.goal.active else None

    @property
    def wrench(self) -> Array:
        """The estimated force (N) and moment (N·m) on the tool, under a law that gives torques."""
        return np.array(self._cycle.wrench)

    @property
    def late_answers(self) -> int:
        """How many of a plain law's answers came too late to be used."""
        return int(self._cycle.late_answers)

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
        return explain(reason, self._robot.joint_names[self._cycle.culprit], self._cycle.error, detail)
