"""The law's answer: checking it, keeping it for when the next is late, and scaling it."""

import math

from sidestep_controllers.step.modes import fail
from sidestep_controllers.step.qp import inner
from sidestep_controllers.step.shield.dodge_bounds import EXACT_UNDER
from sidestep_controllers.step.status import Mode, Reason
from sidestep_controllers.step.trajectory.attraction import write_tracking
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel, store, vector


@kernel
def accept(cycle: Record, p: Record, law: Record) -> None:
    """Keep the law's Command whole. If there is none, the last one stands for `bridge_time`."""
    accepted, given, kept = cycle.accepted, law.answer, cycle.accepted.answer
    if not cycle.answered:
        accepted.late_answers += 1
        accepted.age += cycle.dt
        if accepted.age > p.bridge_time:
            fail(cycle, Reason.LAW_LATE.value, 0)
        return
    if law.fault:
        fail(cycle, law.fault, 0)
        return
    for j in range(cycle.joints):
        if not abs(given.value[j]) < 1e100:
            fail(cycle, Reason.LAW_NOT_FINITE.value, j)
        kept.value[j], accepted.v_ref[j] = given.value[j], cycle.v_ref[j]
    kept.bent = given.bent
    for j in range(cycle.joints if given.bent else 0):
        kept.bend[j], kept.bend_rate[j] = given.bend[j], given.bend_rate[j]
        if not abs(given.bend[j]) + abs(given.bend_rate[j]) < 1e6:
            fail(cycle, Reason.LAW_NOT_FINITE.value, j)
    accepted.age, kept.hold, kept.activity = 0.0, given.hold, given.activity
    kept.pace = min(given.pace, 1.0) if given.pace >= 0.0 else 0.0
    store(kept.repulsion, vector(given.repulsion))
    for i in range(cycle.arm.points):
        kept.risk[i] = given.risk[i]


@kernel
def aim_target(cycle: Record, p: Record) -> float:
    """Set `cycle.target` to the law's velocity under speed scaling. Return how far it heeds the plan.

    That share, from 0 to 1, is all of the plan's acceleration that the step may add: ahead of the limiter,
    and to an answer that is being bridged. So a law that asks for no motion gets none.
    """
    accepted, joints = cycle.accepted, cycle.joints
    value, planned = accepted.answer.value, inner(accepted.v_ref, accepted.v_ref, joints)
    heeds = min(2.0 * math.sqrt(inner(value, value, joints) / max(planned, 1e-300)), 1.0)
    for j in range(joints):
        cycle.target[j] = cycle.share * (value[j] + heeds * (cycle.v_ref[j] - accepted.v_ref[j]))
    if cycle.blind:  # only the part that is along the path, on which time scaling stops the arm
        _project(cycle.target, cycle.setpoint.v, 1.0, joints)
    elif p.max_excursion < EXACT_UNDER and cycle.mode != Mode.CARTESIAN.value:  # slowed, but never bent
        write_tracking(cycle, p, cycle.tracking)
        _project(cycle.target, cycle.tracking, cycle.share, joints)
    return heeds


@kernel
def _project(velocity: Array, along: Array, most: float, joints: int) -> None:
    """velocity ← x·along, for the nearest x from 0 to `most`."""
    share = min(max(inner(velocity, along, joints) / max(inner(along, along, joints), 1e-300), 0.0), most)
    for j in range(joints):
        velocity[j] = share * along[j]
