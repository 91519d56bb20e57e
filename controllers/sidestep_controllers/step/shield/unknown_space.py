"""Motion that nobody planned stays in space that is known to be empty, or where the plan goes."""

import math

from sidestep_controllers.step.obstacles.space import grid_distance, grid_normal
from sidestep_controllers.step.qp import HARD, constrain, inner
from sidestep_controllers.step.safety.gaps import closing, gap_braking
from sidestep_controllers.step.status import Reason
from sidestep_description.kinematics.compiled import jacobian_row
from sidestep_description.linalg import Record, kernel, vector

_WATCHED = 0.3  # m
_GRAIN = 0.01  # m, to which the grid is rounded


@kernel
def known_gap(cycle: Record, space: Record, pose: Record, body: int) -> tuple[float, int]:
    """In m, and the body's sphere that is nearest."""
    least, found = math.inf, 0
    for i in range(cycle.pairs.first_point[body], cycle.pairs.first_point[body + 1]):
        gap = grid_distance(space, space.to_unknown, vector(pose.centre[i])) - cycle.arm.point_radius[i]
        if gap < least:
            least, found = gap, i
    return least, found


@kernel
def constrain_to_known(cycle: Record, p: Record, space: Record) -> None:
    """Add to the guard a constraint for each link, as for a fixture. This one never makes the arm move."""
    own, qp, braking = cycle.guard, cycle.guard.constraints, gap_braking(cycle)
    for body in range(1, cycle.arm.bodies):
        gap, i = known_gap(cycle, space, cycle.pose, body)
        if gap < _WATCHED:
            at, n = vector(cycle.pose.centre[i]), constrain(qp, 0.0, HARD)
            jacobian_row(cycle.arm, cycle.pose, body, at, grid_normal(space, space.to_unknown, at), qp.a[n])
            planned = known_gap(cycle, space, own.plan_pose, body)[0] - _GRAIN
            as_planned = inner(qp.a[n], cycle.setpoint.v, cycle.joints) - closing(gap - planned, braking)
            qp.bound[n] = min(-closing(gap - p.cell_margin, braking), as_planned, 0.0)
            own.reasons[n] = Reason.UNKNOWN_SPACE.value


@kernel
def enters_unknown(cycle: Record, space: Record, pose: Record, planned: Record) -> bool:
    """Whether a link at `pose` is in unknown space, and deeper than it is now or in the plan."""
    for body in range(1, cycle.arm.bodies):
        gap = known_gap(cycle, space, pose, body)[0]
        if gap < 0.0:
            now, then = (
                known_gap(cycle, space, cycle.pose, body)[0],
                known_gap(cycle, space, planned, body)[0],
            )
            if gap < min(now, then, known_gap(cycle, space, cycle.guard.plan_pose, body)[0]) - 2 * _GRAIN:
                return True
    return False
