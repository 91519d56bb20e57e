"""Stepping out of an obstacle's way. An arm that only flees ahead of it ends up cornered."""

from sidestep_controllers.step.qp import add_row
from sidestep_description.kinematics.compiled import jacobian_row
from sidestep_description.linalg import Record, dot, kernel, norm, scale, subtract, unit, vector

_CREEPING = 0.05  # m/s; the direction of anything slower is noise
_SURE = 1 / 3  # sine of the angle off the obstacle's line from which the side to take is plain


@kernel
def approach_speed(cycle: Record, i: int) -> float:
    """How fast the nearest obstacle comes towards control point i, in m/s."""
    return max(-dot(vector(cycle.near.velocity[i]), vector(cycle.near.direction[i])), 0.0)


@kernel
def add_sidestep_row(cycle: Record, i: int, speed: float, weight: float) -> None:
    """Ask control point i to leave its obstacle's line of travel at `speed`, on the side where it is.

    At the angle β off that line the row weighs weight · cos²β · min(3·sin β, 1).
    """
    if approach_speed(cycle, i) < _CREEPING or speed <= 0.0:
        return
    along, towards = unit(vector(cycle.near.velocity[i])), vector(cycle.near.direction[i])
    cosine = dot(towards, along)
    aside, at = subtract(scale(along, cosine), towards), vector(cycle.pose.centre[i])
    jacobian_row(cycle.arm, cycle.pose, cycle.arm.point_body[i], at, unit(aside), cycle.row)
    add_row(cycle, cycle.row, speed, weight * cosine * cosine * min(norm(aside) / _SURE, 1.0))
