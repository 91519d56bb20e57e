"""A control barrier function (CBF-QP): the velocity nearest to the follower's that closes no gap too fast."""

import numpy as np

from sidestep_controllers import QP, Arm, Array, Command, LawState, LowPass, Reference, World, track
from sidestep_controllers.laws.barrier.escape import Escape, escape
from sidestep_controllers.laws.barrier.parameters import BarrierParameters
from sidestep_controllers.laws.barrier.waiting import wait_for_room

_YIELDING = 40.0  # rad/s for each metre


class Barrier(BarrierParameters):
    pass


class State(LawState):
    dodge: LowPass
    escape: Escape


def control(arm: Arm, world: World, reference: Reference, p: Barrier, state: State) -> Command:
    nominal = track(arm, reference, p)
    if world.clearance >= p.rho:
        return Command(nominal + state.dodge.step(0 * nominal, p.smoothing, arm.dt))
    wanted = wait_for_room(arm, world, reference, p, nominal)
    velocity = _constraints(arm, world, p, wanted).nearest(escape(arm, world, p, state.escape, wanted))
    risk = np.clip(1 - (world.distances - p.d_safe) / max(p.rho - p.d_safe, 1e-9), 0.0, 1.0)
    return Command(nominal + state.dodge.step(velocity - nominal, p.smoothing, arm.dt), risk=risk)


def _constraints(arm: Arm, world: World, p: Barrier, wanted: Array) -> QP:
    qp = QP()
    for c in world.proximities:
        # ḋ = n·(J·q̇ − v_obstacle) ≥ −k·(d − d_safe), in m/s
        qp.at_least(c.gradient, c.approach - p.k * (c.distance - p.d_safe), p.slack_weight)

    # θ̇ ≥ −k·(θ − θ_safe) for the angle θ from each singularity, unless the follower goes nearer.
    # A contact is worse than a singularity, so this gives way to an obstacle within `sing_yield`.
    factors, give = arm.singularities(), _YIELDING * max(p.sing_yield - max(world.clearance, 0.0), 0.0)
    for f in range(len(factors.angle)):
        bound = min(-p.k * (factors.angle[f] - p.sing_safe), factors.gradient[f] @ wanted, 0.0)
        qp.at_least(factors.gradient[f], bound - give)

    if p.cell:
        A, b = world.guard_constraints()
        for k in range(len(b)):
            qp.at_least(A[k], b[k])

    # |q̇| ≤ v_max
    for j, row in enumerate(np.eye(arm.joints)):
        qp.at_least(row, -arm.v_max[j])
        qp.at_least(-row, -arm.v_max[j])
    return qp
