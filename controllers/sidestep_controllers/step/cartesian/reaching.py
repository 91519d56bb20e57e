"""A Cartesian goal's life: resolving it, moving the tool's reference to it, and judging how it ends."""

import math

from sidestep_controllers.step.cartesian.paths import cubic, path_offset
from sidestep_controllers.step.modes import count_waiting, end_plan
from sidestep_controllers.step.status import Mode, Outcome, Reason
from sidestep_controllers.step.thresholds import AT_REST
from sidestep_description.kinematics.compiled import move_bodies, point_velocity
from sidestep_description.linalg import (
    Record,
    Vector,
    add,
    kernel,
    norm,
    rotate,
    scale,
    shortened,
    store,
    subtract,
    turn_between,
    turned,
    vector,
)

_PEAK = 1.5  # a cubic's greatest speed, over its mean
_RISE = 4.0  # 1/s
_LEVER = 0.3  # m, what a radian counts for in the progress towards a goal
_PROGRESS = 0.98  # the error has to fall to this share of its least, or the arm is waiting


@kernel
def within_sphere(cycle: Record, p: Record, at: Vector) -> Vector:
    """c + r·(g − c)/|g − c| for a goal g outside the sphere (Gessato 4.2), and otherwise g."""
    centre = vector(p.goal_centre) if p.goal_centre_count else vector(cycle.goal.home)
    return add(centre, shortened(subtract(at, centre), p.goal_radius)) if p.goal_radius > 0.0 else at


@kernel
def begin_goal(cycle: Record, p: Record, order: Record) -> None:
    """Absolute: (r, R). Relative: (p + R_tool·r, R_tool·R)."""
    goal, pose, progress = cycle.goal, cycle.pose, cycle.progress
    at = vector(order.position)
    store(
        goal.end,
        within_sphere(cycle, p, add(pose.tool, rotate(pose.tool_rotation, at)) if order.relative else at),
    )
    store(goal.start, vector(pose.tool))
    for k in range(3):
        column = vector(order.rotation[:, k])
        if order.relative or order.keeps_rotation:
            column = rotate(pose.tool_rotation, column)
        store(goal.end_rotation[:, k], column)
        store(goal.start_rotation[k], vector(pose.tool_rotation[k]))
    turn = (0.0, 0.0, 0.0) if order.position_only else turn_between(goal.end_rotation, goal.start_rotation)
    store(goal.turn, turn)
    quickest = max(norm(subtract(goal.end, goal.start)) / p.pose_speed, norm(turn) / p.pose_turn_speed)
    goal.duration = max(p.pose_time, _PEAK * quickest)
    goal.position_only, goal.reached_at, goal.least = order.position_only, math.inf, math.inf
    progress.outcome, progress.time, progress.stride = Outcome.RUNNING.value, 0.0, 0.0
    cycle.mode, cycle.dodging, progress.waited = Mode.CARTESIAN.value, 0, 0.0


@kernel
def _move_reference(cycle: Record, p: Record, order: Record, rate: float) -> None:
    """A line and a turn about one axis, both timed by 3u² − 2u³ (Adami 2.21 to 2.30); then the path."""
    goal, time = cycle.goal, cycle.progress.time
    share, speed = cubic(0.0, 1.0, -1e-9, min(goal.duration, goal.reached_at), time)
    way = subtract(goal.end, goal.start)
    at, velocity = add(goal.start, scale(way, share)), scale(way, speed)
    if order.path and time >= goal.reached_at:
        offset, velocity = path_offset(
            order.path, order.path_size, order.path_period, order.laps, time - goal.reached_at
        )
        free = add(at, offset)
        at = within_sphere(cycle, p, free)
        velocity = scale(subtract(within_sphere(cycle, p, add(free, scale(velocity, 1e-4))), at), 1e4)
    store(goal.position, at)
    store(goal.velocity, scale(velocity, rate))
    store(goal.spin, scale(goal.turn, speed * rate))
    turned(goal.start_rotation, scale(goal.turn, share), goal.rotation)


@kernel
def _measure(cycle: Record) -> None:
    goal, pose, body = cycle.goal, cycle.pose, cycle.arm.tool_body
    goal.distance = norm(subtract(goal.end if goal.reached_at == math.inf else goal.position, pose.tool))
    goal.angle = 0.0 if goal.position_only else norm(turn_between(goal.end_rotation, pose.tool_rotation))
    move_bodies(cycle.arm, pose, cycle.command.v, goal.twists)
    goal.speed = norm(point_velocity(goal.twists, body, vector(pose.tool)))
    goal.turn_speed = norm(vector(goal.twists.angular[body]))


@kernel
def _judge(cycle: Record, p: Record, order: Record) -> None:
    goal, progress = cycle.goal, cycle.progress
    there = goal.distance <= p.pose_tolerance and goal.angle <= p.pose_angle_tolerance
    there = there and goal.speed < AT_REST and (goal.position_only != 0 or goal.turn_speed < AT_REST)
    if there and goal.reached_at == math.inf:
        goal.reached_at = progress.time
    path_time = (order.laps * order.path_period if order.laps else math.inf) if order.path else 0.0
    over = progress.time >= goal.reached_at + path_time + order.hold
    if there and over:
        progress.outcome = Outcome.SUCCEEDED.value
        return

    error = goal.distance + _LEVER * goal.angle
    # While the reference has somewhere to go, its clock tells of progress. After that, only the error does.
    staying = goal.reached_at < math.inf and not over
    if staying or progress.time < goal.duration:
        goal.least = math.inf if staying else error
        count_waiting(cycle, False)
    elif error < _PROGRESS * goal.least:
        goal.least, progress.waited = error, 0.0
    else:
        count_waiting(cycle, True)
    late = goal.reached_at == math.inf and 0.0 < order.timeout < progress.time
    if late or 0.0 < p.wait_timeout < progress.waited:
        cycle.error = goal.distance
        end_plan(cycle, Outcome.ABORTED.value, Reason.NOT_REACHED.value)


@kernel
def pursue(cycle: Record, p: Record, order: Record) -> None:
    """One cycle of a Cartesian goal.

    There is no plan for the joints, so their reference is where they are.
    """
    progress, reference, setpoint, command = cycle.progress, cycle.reference, cycle.setpoint, cycle.command
    progress.time += progress.stride
    rate, kept = cycle.time_scaling.rate, cycle.shield.kept
    # The reference does not run away from an arm that a bound holds back.
    bounded = rate * kept if kept < 1.0 else rate + _RISE * cycle.dt if p.shield else 1.0
    cycle.time_scaling.rate = 0.0 if cycle.blind else min(cycle.accepted.answer.pace, bounded)
    progress.stride = cycle.dt * cycle.time_scaling.rate * cycle.scaling
    # `finish` applies the speed scaling to the law's whole answer, so this velocity leaves it out.
    _move_reference(cycle, p, order, cycle.time_scaling.rate)
    _measure(cycle)
    for j in range(cycle.joints):
        reference.q[j], reference.v[j], reference.a[j] = command.q[j], command.v[j], 0.0
        setpoint.q[j], setpoint.v[j], setpoint.a[j] = command.q[j], 0.0, 0.0
    if progress.outcome == Outcome.RUNNING.value:
        _judge(cycle, p, order)
