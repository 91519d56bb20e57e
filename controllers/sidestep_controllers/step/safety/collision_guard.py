"""The collision guard keeps a dodge off the solids round the arm, the arm itself and its joint limits.

For each gap d, ḋ ≥ −closing(d − margin): the arm closes no faster than it can brake. Collision spheres stand
out beyond the arm, so a sound plan may come nearer than the margin, as when it picks a part from the table.
So a constraint also allows whatever is no worse than the plan: ḋ ≥ ḋ_ref − closing(d − d_ref).
"""

import math
from enum import IntEnum

from sidestep_controllers.step.modes import fail
from sidestep_controllers.step.qp import HARD, constrain, inner, is_over, solve
from sidestep_controllers.step.records import MAX_CONSTRAINTS
from sidestep_controllers.step.safety.gaps import (
    WATCHED_LINKS,
    closing,
    find_nearest,
    gap_braking,
    gap_gradient,
    measure_gap,
    solid_gap,
)
from sidestep_controllers.step.shield.dodge_bounds import constrain_departure
from sidestep_controllers.step.shield.unknown_space import constrain_to_known
from sidestep_controllers.step.status import Reason
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import place
from sidestep_description.linalg import Record, kernel

_LIMIT_MARGIN = 0.02  # rad
BUMP = 0.02  # m, by which the spheres make a gap between two links uneven


class GuardState(IntEnum):
    IDLE = 0  # the arm is on its plan
    WATCHING = 1
    BRAKING = 2  # to rest, as the braking check has failed


@kernel
def release(guard: Record) -> None:
    guard.state, guard.rehearsed = GuardState.IDLE.value, 0.0


@kernel
def _keep_within_range(cycle: Record, qp: Record) -> None:
    limits, setpoint = cycle.limits, cycle.setpoint
    for j in range(cycle.joints):
        for sign in (1.0, -1.0):
            end = limits.lower[j] if sign > 0.0 else limits.upper[j]
            gap, wanted = sign * (cycle.command.q[j] - end), sign * (setpoint.q[j] - end)
            if gap < 1.0:
                braking = limits.acceleration[j] / 2
                as_planned = sign * setpoint.v[j] - closing(gap - wanted, braking)
                n = constrain(qp, min(-closing(gap - _LIMIT_MARGIN, braking), as_planned), HARD)
                for i in range(cycle.joints):
                    qp.a[n, i] = sign if i == j else 0.0


@kernel
def _keep_open(
    cycle: Record, p: Record, k: int, found: tuple[float, int, int], planned: float, braking: float
) -> None:
    """Add the constraint of gap k, given what `measure_gap` has `found` and the gap in the plan."""
    (gap, one, other), qp, setpoint, joints = found, cycle.guard.constraints, cycle.setpoint, cycle.joints
    n = constrain(qp, 0.0, HARD)
    gradient = qp.a[n]
    gap_gradient(cycle, p, cycle.pose, k, one, other, gradient)
    # A dodge can slide round a bump that the straight way back then meets.
    between_links = k < cycle.pairs.groups
    if between_links and inner(gradient, setpoint.q, joints) < inner(gradient, cycle.command.q, joints):
        gap += BUMP
    as_planned = inner(gradient, setpoint.v, joints) - closing(gap - planned, braking)
    qp.bound[n] = min(-closing(gap - p.cell_margin, braking), as_planned)


@kernel
def watch_gaps(cycle: Record, p: Record) -> None:
    """Fill the guard's gaps and `constraints`, unless this cycle has done so already."""
    own, qp = cycle.guard, cycle.guard.constraints
    if own.measured == cycle.count:
        return
    own.measured, qp.count[0], braking = cycle.count, 0, gap_braking(cycle)
    _keep_within_range(cycle, qp)
    place(cycle.arm, cycle.setpoint.q, own.plan_pose)
    for k in range(cycle.pairs.groups):
        # Spheres make a gap between links bumpy, and an arm that fell behind must pass where the plan has
        # passed.
        if own.state == GuardState.IDLE.value:
            own.planned[k] = math.inf
        found = measure_gap(cycle, p, cycle.pose, k)
        own.distance[k] = found[0]
        if found[0] < WATCHED_LINKS:
            own.planned[k] = min(own.planned[k], measure_gap(cycle, p, own.plan_pose, k)[0])
            _keep_open(cycle, p, k, found, own.planned[k], braking)
    own.least = math.inf
    for body in range(1, cycle.arm.bodies if p._solids.count else 0):
        nearest = own.nearest[body]
        for n in range(find_nearest(cycle, p, cycle.pose, body)):
            k, own.least = solid_gap(cycle, nearest.solid[n], body), min(own.least, nearest.gap[n])
            found = nearest.gap[n], nearest.sphere[n], nearest.solid[n]
            _keep_open(cycle, p, k, found, measure_gap(cycle, p, own.plan_pose, k)[0], braking)
    own.first_bound = min(qp.count[0], MAX_CONSTRAINTS)
    constrain_departure(cycle, p, braking)


@kernel
def watch(cycle: Record, p: Record) -> None:
    """The arm has left its plan. From here on the guard remembers the plan's least gaps, until `release`."""
    watch_gaps(cycle, p)
    cycle.guard.state = max(cycle.guard.state, GuardState.WATCHING.value)
    if is_over(cycle.guard.constraints):
        fail(cycle, Reason.TOO_MANY_ROWS.value, 0)


@kernel
def guard(cycle: Record, p: Record, cloud: Record, velocity: Array) -> None:
    """Change `velocity` as little as keeps every gap and bound, and note a bound that binds."""
    own, qp = cycle.guard, cycle.guard.constraints
    watch_gaps(cycle, p)
    if p.shield and cloud.space.given:
        constrain_to_known(cycle, p, cloud.space)
    watch(cycle, p)
    solve(qp, cycle.joints, velocity)
    for n in range(own.first_bound, min(qp.count[0], MAX_CONSTRAINTS)):
        if qp.shortfall[n] > 0.0:
            cycle.shield.bound = own.reasons[n]
