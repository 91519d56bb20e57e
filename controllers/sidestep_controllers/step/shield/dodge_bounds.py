"""The bounds on motion that nobody planned: the spheres' speed, and the tool's excursion and tilt."""

import math

from sidestep_controllers.step.qp import HARD, constrain, inner
from sidestep_controllers.step.safety.gaps import closing
from sidestep_controllers.step.status import Mode, Reason
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import jacobian_row, move_bodies, point_velocity
from sidestep_description.linalg import (
    Record,
    Vector,
    cross,
    dot,
    kernel,
    norm,
    scale,
    subtract,
    unit,
    vector,
)

GIVE = 1.04  # times a bound; the arm is steered to the bound, and braked short of this
EXACT_UNDER = 0.01  # m; with a smaller `max_excursion` the arm keeps to its path


@kernel
def has_bounds(p: Record) -> bool:
    return not (math.isnan(p.max_dodge_speed) and math.isnan(p.max_excursion) and math.isnan(p.max_tilt))


@kernel
def dodge_speed_factor(cycle: Record, p: Record, velocity: Array) -> float:
    """The greatest x for which no sphere at x·velocity is quicker than `max_dodge_speed`, or than planned."""
    own, arm, least, most = cycle.shield, cycle.arm, math.inf, p.max_dodge_speed
    if math.isnan(most):
        return least
    if cycle.mode == Mode.CARTESIAN.value:
        most = max(most, cycle.share * norm(cycle.goal.velocity))
    move_bodies(arm, cycle.pose, velocity, own.twists)
    move_bodies(arm, cycle.guard.plan_pose, cycle.setpoint.v, own.planned_twists)
    for i in range(cycle.pairs.first_point[1], arm.points):
        speed = norm(point_velocity(own.twists, arm.point_body[i], vector(cycle.pose.centre[i])))
        if speed * least > most:
            planned = point_velocity(
                own.planned_twists, arm.point_body[i], vector(cycle.guard.plan_pose.centre[i])
            )
            least = min(least, max(most, norm(planned)) / speed)
    return least


@kernel
def _departure(cycle: Record, pose: Record, planned: Record) -> tuple[Vector, Vector]:
    """The tool's offset from the plan in m, and the turn of its z axis from the plan's as θ·axis in rad."""
    wanted, wanted_axis, axis = (
        vector(planned.tool),
        vector(planned.tool_rotation[:, 2]),
        vector(pose.tool_rotation[:, 2]),
    )
    if cycle.mode == Mode.CARTESIAN.value:
        wanted = vector(cycle.goal.position)
        wanted_axis = axis if cycle.goal.position_only else vector(cycle.goal.rotation[:, 2])
    across = cross(wanted_axis, axis)
    return subtract(pose.tool, wanted), scale(unit(across), math.atan2(norm(across), dot(wanted_axis, axis)))


@kernel
def exceeded(cycle: Record, p: Record, pose: Record, planned: Record) -> int:
    """The bound that `pose` is beyond, and further than the command is; or 0."""
    offset, turn = _departure(cycle, pose, planned)
    offset_now, turn_now = _departure(cycle, cycle.pose, cycle.guard.plan_pose)
    if p.max_excursion >= EXACT_UNDER and norm(offset) > max(GIVE * p.max_excursion, norm(offset_now)):
        return Reason.EXCURSION.value
    return Reason.TILT.value if norm(turn) > GIVE * p.max_tilt and norm(turn) > norm(turn_now) else 0


@kernel
def constrain_departure(cycle: Record, p: Record, braking: float) -> None:
    """Add to the guard: excursion and tilt near their bounds no faster than the arm can brake."""
    own, arm, qp = cycle.guard, cycle.arm, cycle.guard.constraints
    offset, turn = _departure(cycle, cycle.pose, own.plan_pose)
    if p.max_excursion >= EXACT_UNDER:
        n = _add(own, Reason.EXCURSION.value)
        jacobian_row(
            arm, cycle.pose, arm.tool_body, vector(cycle.pose.tool), scale(unit(offset), -1.0), qp.a[n]
        )
        _set_bound(cycle, n, p.max_excursion - norm(offset), braking)
    if not math.isnan(p.max_tilt):
        n, body = _add(own, Reason.TILT.value), arm.tool_body
        for j in range(cycle.joints):
            qp.a[n, j] = 0.0
        while body > 0:
            if not arm.prismatic[body]:
                qp.a[n, arm.joint[body]] -= arm.multiplier[body] * dot(
                    vector(cycle.pose.axis[body]), unit(turn)
                )
            body = arm.parent[body]
        _set_bound(cycle, n, p.max_tilt - norm(turn), braking)


@kernel
def _add(guard: Record, reason: int) -> int:
    n = constrain(guard.constraints, 0.0, HARD)
    guard.reasons[n] = reason
    return n


@kernel
def _set_bound(cycle: Record, n: int, room: float, braking: float) -> None:
    """Standing still always meets it, so a bound never makes the arm move."""
    qp = cycle.guard.constraints
    as_planned = min(inner(qp.a[n], cycle.setpoint.v, cycle.joints), 0.0)
    qp.bound[n] = as_planned - closing(max(room, 0.0), braking)
