"""The interface law(cycle, p, velocity): views with its field names, and its functions, with their checks."""

import math
from dataclasses import dataclass
from typing import Any

from sidestep_controllers.compiler import read_only
from sidestep_controllers.interface.checks import body_of, three
from sidestep_controllers.interface.record_view import record_view
from sidestep_controllers.interface.reference import Goal
from sidestep_controllers.step.qp import constrain, is_over, solve
from sidestep_controllers.step.records import NEAR
from sidestep_controllers.step.status import Reason
from sidestep_controllers.step.trajectory.attraction import write_tracking
from sidestep_description.common import Array
from sidestep_description.kinematics import compiled
from sidestep_description.linalg import Record, kernel

MEMORY = 256  # numbers
_Model, _Pose, _Near = (
    record_view(name, kind) for name, kind in (("Arm", compiled.ARM), ("Pose", compiled.POSE), ("Near", NEAR))
)


def _shown(part: str, name: str) -> property:
    def get(self: Any) -> Any:
        return read_only(self._cycle[part][name])

    return property(kernel(get))


@kernel
@dataclass
class Cycle:
    """Its arrays are longer than the arm has joints or spheres."""

    _cycle: Record
    _law: Record

    q, v, a = _shown("command", "q"), _shown("command", "v"), _shown("command", "a")
    measured_q, measured_v = _shown("measured", "q"), _shown("measured", "v")
    q_ref, a_ref, v_max = _shown("setpoint", "q"), _shown("setpoint", "a"), _shown("limits", "speed")
    wrench, external_effort = _shown("torque", "wrench"), _shown("torque", "external")

    @property
    def t(self) -> Any:
        return self._cycle.t

    @property
    def dt(self) -> Any:
        return self._cycle.dt

    @property
    def joints(self) -> Any:
        return self._cycle.joints

    @property
    def v_ref(self) -> Any:
        return read_only(self._cycle.v_ref)

    @property
    def arm(self) -> Any:
        return _Model(self._cycle.arm, 0)

    @property
    def pose(self) -> Any:
        return _Pose(self._cycle.pose, 0)

    @property
    def near(self) -> Any:
        return _Near(self._cycle.near, 0)

    @property
    def goal(self) -> Goal:
        return Goal(self._cycle)

    # The law's to write.

    @property
    def stand_still(self) -> Any:
        return self._law.answer.hold

    @stand_still.setter
    def stand_still(self, value: int) -> None:
        self._law.answer.hold = value

    @property
    def pace(self) -> Any:
        return self._law.answer.pace

    @pace.setter
    def pace(self, value: float) -> None:
        self._law.answer.pace = value

    @property
    def risk(self) -> Any:
        return self._law.answer.risk

    @risk.setter
    def risk(self, value: Array) -> None:
        self._law.answer.risk[:] = value

    @property
    def repulsion(self) -> Any:
        return self._law.answer.repulsion

    @repulsion.setter
    def repulsion(self, value: Array) -> None:
        self._law.answer.repulsion[:] = value

    @property
    def memory(self) -> Any:
        return self._law.state[:MEMORY]

    @memory.setter
    def memory(self, value: Array) -> None:
        self._law.state[:MEMORY] = value

    @property
    def row(self) -> Any:
        return self._law.row

    @row.setter
    def row(self, value: Array) -> None:
        self._law.row[:] = value

    @property
    def jacobian(self) -> Any:
        return self._law.jacobian

    @jacobian.setter
    def jacobian(self, value: Array) -> None:
        self._law.jacobian[:] = value


@kernel
def _holds(length: int, joints: int) -> None:
    if length < joints:
        raise IndexError("the array has fewer numbers than the arm has joints")


@kernel
def attract(cycle: Record, p: Record, velocity: Array) -> None:
    """Set `velocity` to the follower's; `track` has the equation."""
    _holds(len(velocity), cycle.joints)
    write_tracking(cycle._cycle, p._record, velocity)


@kernel
def jacobian(arm: Record, pose: Record, body: int, point: Any, out: Array) -> None:
    """out[:6, :joints] = the geometric Jacobian, linear rows first, of `point` (root frame) on `body`."""
    if out.shape[0] < 6:
        raise IndexError("a Jacobian has six rows")
    _holds(out.shape[1], arm.joints)
    compiled.jacobian(arm._record, pose._record, body_of(arm._record, body), three(point[:3]), out)


@kernel
def jacobian_row(arm: Record, pose: Record, body: int, point: Any, direction: Any, out: Array) -> None:
    """out[:joints] = Jᵀ·direction: how fast each joint moves `point` on `body` along `direction`."""
    _holds(len(out), arm.joints)
    model = arm._record
    compiled.jacobian_row(
        model, pose._record, body_of(model, body), three(point[:3]), three(direction[:3]), out
    )


@kernel
def add_row(cycle: Record, a: Array, bound: float, weight: float) -> None:
    """Ask for a·q̇ ≥ bound. A NaN, or more than 768 constraints, is a fault and stops the arm."""
    _holds(len(a), cycle.joints)
    qp = cycle._law.constraints
    k, total = constrain(qp, bound, weight), bound
    for j in range(cycle.joints):
        qp.a[k, j] = a[j]
        total += a[j]
    # The solver passes over a NaN, which is right only in a row that asks for nothing, as a far sphere's.
    if math.isnan(total) and weight != 0.0 and bound != -math.inf:
        raise ValueError("a constraint is not finite")
    if is_over(qp):
        cycle._law.fault = Reason.TOO_MANY_ROWS.value


@kernel
def solve_rows(cycle: Record, velocity: Array) -> None:
    """Change `velocity` as little as meets the constraints, and then forget them."""
    _holds(len(velocity), cycle.joints)
    solve(cycle._law.constraints, cycle.joints, velocity)
    cycle._law.constraints.count[0] = 0
