"""What the plan wants, as a law sees it.

Velocities are those before speed scaling, which the step applies.
"""

from dataclasses import dataclass

import numpy as np

from sidestep_controllers.compiler import read_only
from sidestep_controllers.interface.plan import Plan
from sidestep_controllers.step.status import Mode, Outcome
from sidestep_description.common import Array
from sidestep_description.linalg import Record, half_turn, kernel, store


@kernel
@dataclass
class Goal:
    """Where a Cartesian goal wants the tool in this cycle, in the root link's frame."""

    _cycle: Record

    @property
    def active(self) -> bool:
        """Whether there is one. If not, the other fields mean nothing."""
        return bool(self._cycle.mode == Mode.CARTESIAN.value)

    @property
    def under_way(self) -> bool:
        """Whether there is one that has yet to succeed."""
        return self.active and bool(self._cycle.progress.outcome == Outcome.RUNNING.value)

    @property
    def position_only(self) -> bool:
        """Whether any orientation will do."""
        return bool(self._cycle.goal.position_only)

    @property
    def position(self) -> Array:
        """x, y and z."""
        return read_only(self._cycle.goal.position)

    @property
    def rotation(self) -> Array:
        """(3, 3): root_from_tool."""
        return read_only(self._cycle.goal.rotation)

    @property
    def velocity(self) -> Array:
        """m/s, at which that position moves."""
        return read_only(self._cycle.goal.velocity)

    @property
    def spin(self) -> Array:
        """rad/s, the angular velocity of that rotation."""
        return read_only(self._cycle.goal.spin)


@kernel
@dataclass
class Reference:
    """What the plan wants in this cycle. Velocities are before speed scaling, which the step applies."""

    _cycle: Record
    _p: Record
    _plan: Record

    @property
    def q(self) -> Array:
        """Where the plan wants `arm.q`. During a Cartesian goal that is where it is."""
        return read_only(self._cycle.setpoint.q[: self._cycle.joints])

    @property
    def v(self) -> Array:
        """The velocity that keeps it there, under time scaling."""
        return read_only(self._cycle.v_ref[: self._cycle.joints])

    @property
    def time(self) -> float:
        """s, the plan's clock."""
        return float(self._cycle.progress.time)

    @property
    def scaling(self) -> float:
        """The speed scaling factor, up to 1."""
        return min(float(self._cycle.scaling), 1.0)

    @property
    def goal(self) -> Goal:
        """The Cartesian goal, if the law's file sets `tool_goals = True`."""
        return Goal(self._cycle)

    @property
    def plan(self) -> Plan:
        """The whole trajectory, for a law that looks ahead."""
        return Plan(self._cycle, self._p, self._plan)


@kernel
def orientation_error(goal: Array, now: Array) -> Array:
    """sin(θ/2)·axis, in the root link's frame, of the shortest turn from the rotation `now` to `goal`."""
    if goal.shape != (3, 3) or now.shape != (3, 3):
        raise ValueError("a rotation must be a 3 by 3 matrix")
    error = np.empty(3)
    store(error, half_turn(goal, now)[1])
    return error
