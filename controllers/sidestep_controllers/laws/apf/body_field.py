"""The obstacle field on the whole body: the thesis's speed limits, and our own repulsion of each sphere."""

import numpy as np

from sidestep_controllers import QP, Arm, Array, Proximity, World
from sidestep_controllers.laws.apf.obstacle_field import FieldParameters, risk_at

_CREEPING = 0.05  # m/s; the direction of anything slower is noise
_SURE = 1 / 3  # sine of the angle off the obstacle's line from which the side to take is plain
_UNMOVED = 1e-9  # m/rad


def risks(world: World, p: FieldParameters) -> Array:
    risk = np.zeros(len(world.distances))
    for c in world.proximities:
        risk[c.sphere] = risk_at(c.distance, p)
    return risk


def _distance_soon(c: Proximity, p: FieldParameters) -> float:
    return c.distance - p.anticipation * max(c.approach, 0.0)


def threat(world: World, p: FieldParameters) -> float:
    """The greatest risk at any sphere, `anticipation` from now."""
    least = np.inf
    for c in world.proximities:
        least = min(least, _distance_soon(c, p))
    return risk_at(least, p)


def repel_body(
    arm: Arm, world: World, p: FieldParameters, velocity: Array, risk: Array, extra_risk: float, qp: QP
) -> Array:
    """`velocity` within the body's speed limits, and then as near to that as meets its repulsion and `qp`."""
    limit = arm.v_max.copy()
    for c in world.proximities:
        # (5.7, 5.8, 6.1): a joint that moves the sphere towards its obstacle keeps (1 − risk) of its speed
        s, left = c.gradient, max(1 - risk[c.sphere] - extra_risk, 0.0)
        limit[:] = np.where(s * np.sign(velocity) < -_UNMOVED, np.minimum(limit, left * arm.v_max), limit)
        if p.whole_body:
            # s·q̇ ≥ v_max·risk + approach·soon: it flees as the tool does, and keeps ahead of what is coming.
            # A sphere that the joints can hardly move that way asks for no more than body_speed·|s|.
            approach, soon = max(c.approach, 0.0), risk_at(_distance_soon(c, p), p)
            flee = min(p.v_max * risk[c.sphere] + approach * soon, p.body_speed * float(np.linalg.norm(s)))
            qp.at_least(s, float(flee), p.body_weight * soon)
            if approach >= _CREEPING and p.sidestep * soon > 0:
                _step_aside(arm, c, p.sidestep * approach * soon, p.body_weight * soon, qp)
    speed = np.abs(velocity)
    return qp.nearest(velocity * np.where(speed > limit, limit / speed, 1.0).min())


def _step_aside(arm: Arm, c: Proximity, speed: float, weight: float, qp: QP) -> None:
    """Leave the obstacle's line of travel, as an arm that only flees ahead of it ends up cornered.

    At the angle β off that line, this weighs weight·cos²β·min(3·sin β, 1).
    """
    along, normal = c.velocity / np.linalg.norm(c.velocity), c.normal
    cosine = float(normal @ along)
    aside = normal - cosine * along
    sine = float(np.linalg.norm(aside))
    if sine > 1e-12:
        qp.at_least(arm.gradient(c, aside / sine), speed, weight * cosine**2 * min(sine / _SURE, 1.0))
