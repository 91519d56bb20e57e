"""Looking ahead for a way out. Keeping each gap open can still lead the arm into a corner.

Each cycle tries a few joint velocities, as if each were held for the next 1.2 s, and keeps the best.
"""

import math

import numpy as np

from sidestep_controllers import MAX_JOINTS, Arm, Array, LawState, PerJoint, World
from sidestep_controllers.laws.barrier.parameters import BarrierParameters
from sidestep_controllers.laws.barrier.waiting import behind_surface

_STEP, _POSES = 0.3, 4  # s between the poses at which the horizon is cut
_BALLS, _RADIUS = 4, 0.1  # balls of this radius in m, just behind the nearest surfaces, stand for obstacles
_MOVING, _LEAVING = 0.15, 0.05  # m/s; what is slower than one, or leaves faster than the other, is no threat
_MARGIN = 0.02  # m, beyond d_safe
_WEIGHT, _FIXTURE_WEIGHT = 500.0, 4.0  # (rad/s)² for each m² that is missing; times this for a fixture
_FASTEST, _NUDGE = 3.0, 0.3  # rad/s
_SWITCH = 0.7  # another way must cost less than this share of the present one
# The primes' roots. Their multiples, modulo 1, fill a cube evenly, so the search needs no random numbers.
_STRIDES = np.sqrt([n for n in range(2, MAX_JOINTS**2) if all(n % k for k in range(2, n))][:MAX_JOINTS])


class Escape(LawState):
    best: PerJoint
    tries: int


def escape(arm: Arm, world: World, p: BarrierParameters, state: Escape, wanted: Array) -> Array:
    """`wanted`; or if that leads within `d_safe` of a moving obstacle, the best way found so far."""
    balls = _find_balls(world, _BALLS if p.sidestep > 0 else 0)
    least = _cost(arm, world, p, balls, wanted, wanted, np.inf) if len(balls) else 0.0
    kept = _cost(arm, world, p, balls, state.best, wanted, least)
    if kept >= least:
        state.best = wanted
    least = min(least, kept)
    if least > 0:
        for afar in (False, True):
            state.tries = (state.tries + 1) % 2**20
            trial = _propose(arm, wanted if afar else state.best, afar, state.tries)
            enough = least * (_SWITCH if afar else 1.0)
            cost = _cost(arm, world, p, balls, trial, wanted, enough)
            if cost < enough:
                least, state.best = cost, trial
    return state.best.copy()


def _find_balls(world: World, most: int) -> Array:
    """The moving obstacles that will be nearest in one step, each once: rows of a centre and a velocity."""
    balls = np.empty((most, 6))
    for count in range(most):
        least = np.inf
        for c in world.proximities:
            soon = c.distance - c.approach * _STEP
            if soon < least and c.approach > -_LEAVING and c.velocity @ c.velocity > _MOVING**2:
                centre = behind_surface(c, _RADIUS)
                if (np.linalg.norm(balls[:count, :3] - centre, axis=1) > _RADIUS).all():
                    least, balls[count, :3], balls[count, 3:] = soon, centre, c.velocity
        if least == np.inf:
            return balls[:count]
    return balls


def _propose(arm: Arm, around: Array, afar: bool, tries: int) -> Array:
    """The next velocity to try: a nudge, or one from afar, in which the last three joints count for less."""
    fastest, size = (
        np.minimum(arm.v_max, _FASTEST),
        np.full(arm.joints, _NUDGE * (1.0 if tries % 4 < 2 else 0.3)),
    )
    if afar:
        size = fastest * (1.0 if tries % 4 < 2 else 0.5)
        size[max(arm.joints - 3, 3) :] *= 0.3
    step: Array = size * (2 * (tries * _STRIDES[: arm.joints] % 1.0) - 1)
    return np.clip(around + step, -fastest, fastest)


def _cost(
    arm: Arm, world: World, p: BarrierParameters, balls: Array, trial: Array, wanted: Array, enough: float
) -> float:
    """|trial − wanted|² + weight·Σ (missing gap² + 4·depth²) over the poses. It stops at `enough`."""
    cost = float(((trial - wanted) ** 2).sum())
    if cost >= enough:
        return cost
    first, change = int((arm.bodies == 0).sum()), trial - arm.v
    before, radii = arm.centres[first:], arm.radii[first:]
    for step in range(_POSES):
        # q(t), when each joint ramps to the trial velocity at its greatest acceleration
        t = (step + 1) * _STEP
        ramp = np.minimum(np.abs(change) / p.max_acceleration, t)
        q = arm.q + arm.v * t + np.copysign(p.max_acceleration, change) * ramp * (t - ramp / 2)
        after = arm.at(np.clip(q, arm.lower, arm.upper)).centres[first:]
        missing = max(p.d_safe + _MARGIN - _least_gap(balls, before, after, radii, t - _STEP), 0.0)
        depth = world.fixture_depth(arm.centres[first:], after, radii) if p.cell else 0.0
        cost, before = cost + p.sidestep * _WEIGHT * (missing**2 + _FIXTURE_WEIGHT * depth**2), after
        if cost >= enough:
            break
    return cost


def _least_gap(balls: Array, before: Array, after: Array, radii: Array, start: float) -> float:
    """The least gap to a ball, in m, as the spheres go straight from `before` to `after` in one step."""
    least = np.inf
    for ball in balls:
        centre, travel = ball[:3] + ball[3:] * start, ball[3:] * _STEP
        for i in range(len(radii)):
            apart, change = before[i] - centre, after[i] - before[i] - travel
            nearest = apart + change * min(max(-(apart @ change) / (change @ change + 1e-12), 0.0), 1.0)
            least = min(least, math.sqrt(nearest @ nearest) - _RADIUS - radii[i])
    return least
