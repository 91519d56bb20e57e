"""Looking ahead for a way out. Keeping each gap open can still lead the arm into a corner.

Each cycle tries a few joint velocities, as if each were held for the next `_HORIZON`, and keeps the best.
"""

import math

from sidestep_controllers.interface.smoothing import MEMORY_USED
from sidestep_controllers.laws.barrier.waiting import obstacle_point
from sidestep_controllers.step.safety.collision_guard import from_obstruction
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import place
from sidestep_description.linalg import Record, add, dot, kernel, norm, scale, store, subtract, vector
from sidestep_description.model import MAX_JOINTS

_HORIZON, _POSES = 1.2, 4  # s, and the poses at which it is cut
_BALLS, _RADIUS = 4, 0.1  # balls of this radius in m, just behind the nearest surfaces, stand for obstacles
_MOVING, _LEAVING = 0.15, 0.05  # m/s; what is slower than one, or leaves faster than the other, is no threat
_MARGIN = 0.02  # m, beyond d_safe
_WEIGHT, _CELL_WEIGHT = 500.0, 4.0  # (rad/s)² for each m² that is missing; times this for the cell
_FASTEST, _NUDGE = 3.0, 0.3  # rad/s
_SWITCH = 0.7  # another way must cost less than this share of the present one
# Their multiples, modulo 1, fill a cube evenly. So the search needs no random numbers, and repeats exactly.
_STRIDES = tuple(math.sqrt(n) for n in (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61))
# Places in `cycle.memory`. A ball is a centre and a velocity.
_TRIES, _BEST = MEMORY_USED, MEMORY_USED + 1
_TRIAL, _BALL = _BEST + MAX_JOINTS, _BEST + 2 * MAX_JOINTS


@kernel
def _find_balls(cycle: Record, p: Record) -> int:
    """Note the moving obstacles that will be nearest in one step, each once, and count them."""
    near, balls = cycle.near, cycle.memory[_BALL:]
    for count in range(_BALLS):
        least = math.inf
        for i in range(cycle.arm.points):
            velocity = vector(near.velocity[i])
            leaving = dot(velocity, vector(near.direction[i]))
            soon = near.distance[i] + leaving * _HORIZON / _POSES
            if near.distance[i] < p.rho and soon < least and leaving < _LEAVING and norm(velocity) > _MOVING:
                centre, new = obstacle_point(cycle, i, _RADIUS), True
                for k in range(count):
                    new &= norm(subtract(centre, vector(balls[6 * k :]))) > _RADIUS
                if new:
                    least = soon
                    store(balls[6 * count :], centre)
                    store(balls[6 * count + 3 :], velocity)
        if least == math.inf:
            return count
    return _BALLS


@kernel
def _least_gap(cycle: Record, count: int, before: Array, start: float) -> float:
    """The least gap to a ball, in m, as the points go straight from `before` to `work.pose` in one step."""
    arm, balls, least = cycle.arm, cycle.memory[_BALL:], math.inf
    for k in range(count):
        velocity = vector(balls[6 * k + 3 :])
        centre, travel = (
            add(vector(balls[6 * k :]), scale(velocity, start)),
            scale(velocity, _HORIZON / _POSES),
        )
        for i in range(cycle.pairs.first_point[1], arm.points):
            apart = subtract(vector(before[i]), centre)
            change = subtract(subtract(vector(cycle.work.pose.centre[i]), vector(before[i])), travel)
            share = min(max(-dot(apart, change) / (dot(change, change) + 1e-12), 0.0), 1.0)
            least = min(least, norm(add(apart, scale(change, share))) - _RADIUS - arm.point_radius[i])
    return least


@kernel
def _depth_in_cell(cycle: Record, p: Record) -> float:
    """How much deeper than now a point of `work.pose` is in the floor or a fixture, in m."""
    arm, depth = cycle.arm, 0.0
    for box in range(0 if math.isnan(p.floor) else -1, p.fixtures_count // 6):
        for i in range(cycle.pairs.first_point[1], arm.points):
            then = from_obstruction(p, box, vector(cycle.work.pose.centre[i]))[0]
            if then < arm.point_radius[i]:
                now = from_obstruction(p, box, vector(cycle.pose.centre[i]))[0]
                depth = max(depth, min(now, arm.point_radius[i]) - then)
    return depth


@kernel
def _cost(cycle: Record, p: Record, count: int, trial: Array, wanted: Array, enough: float) -> float:
    """|trial − wanted|² + weight · Σ (missing gap² + 4 · depth²) over the poses. It stops at `enough`."""
    arm, q, cost, centres = cycle.arm, cycle.work.sample.q, 0.0, cycle.pose.centre
    before = cycle.rows.a[cycle.rows.count :]  # rows that are not in use serve as scratch
    for j in range(cycle.joints):
        cost += (trial[j] - wanted[j]) ** 2
    for step in range(_POSES):
        if cost >= enough:
            break
        t = (step + 1) * _HORIZON / _POSES
        for j in range(cycle.joints):
            change = trial[j] - cycle.v[j]
            ramp = min(abs(change) / p.max_acceleration[j], t)
            gained = math.copysign(p.max_acceleration[j], change) * ramp * (t - ramp / 2)
            q[j] = min(max(cycle.q[j] + cycle.v[j] * t + gained, arm.lower[j]), arm.upper[j])
        for i in range(arm.points):
            store(before[i], vector(centres[i]))
        place(arm, q, cycle.work.pose)
        centres = cycle.work.pose.centre
        missing = max(p.d_safe + _MARGIN - _least_gap(cycle, count, before, t - _HORIZON / _POSES), 0.0)
        depth = _depth_in_cell(cycle, p) if p.cell else 0.0
        cost += p.sidestep * _WEIGHT * (missing**2 + _CELL_WEIGHT * depth**2)
    return cost


@kernel
def _propose(cycle: Record, around: Array, afar: bool, trial: Array) -> None:
    """The next velocity to try: a nudge, or one from afar, in which the last three joints count for less."""
    cycle.memory[_TRIES] = tries = (cycle.memory[_TRIES] + 1) % 2**20
    for j in range(cycle.joints):
        fastest = min(cycle.v_max[j], _FASTEST)
        if afar:
            wrist = j >= max(cycle.joints - 3, 3)
            size = fastest * (0.3 if wrist else 1.0) * (1.0 if tries % 4 < 2 else 0.5)
        else:
            size = _NUDGE * (1.0 if tries % 4 < 2 else 0.3)
        trial[j] = min(max(around[j] + size * (2 * (tries * _STRIDES[j] % 1.0) - 1), -fastest), fastest)


@kernel
def _copy(source: Array, target: Array, joints: int) -> None:
    for j in range(joints):
        target[j] = source[j]


@kernel
def escape(cycle: Record, p: Record, velocity: Array) -> None:
    """If `velocity` leads within `d_safe` of a moving obstacle, replace it with the best way found so far."""
    best, trial, joints = cycle.memory[_BEST:], cycle.memory[_TRIAL:], cycle.joints
    count = _find_balls(cycle, p) if p.sidestep > 0.0 else 0
    least = _cost(cycle, p, count, velocity, velocity, math.inf) if count else 0.0
    kept = _cost(cycle, p, count, best, velocity, least)
    if kept >= least:
        _copy(velocity, best, joints)
    least = min(least, kept)
    if least > 0.0:
        for afar in (False, True):
            _propose(cycle, velocity if afar else best, afar, trial)
            enough = least * (_SWITCH if afar else 1.0)
            cost = _cost(cycle, p, count, trial, velocity, enough)
            if cost < enough:
                least = cost
                _copy(trial, best, joints)
    _copy(best, velocity, joints)
