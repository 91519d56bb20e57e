"""The two halves of a cycle. A host calls `prepare`, then the law, then `finish`.

Each takes the CYCLE, parameter, PLAN and CLOUD records. Only the cycle is written, so a host can hand over
a new plan, cloud or set of parameters by passing another pointer.
"""

import math

from sidestep_controllers.step.cartesian.reaching import begin_goal, pursue
from sidestep_controllers.step.obstacles.distance import measure_distances
from sidestep_controllers.step.qp import solve_rows
from sidestep_controllers.step.records import LOOKS
from sidestep_controllers.step.safety.braking_check import overruns
from sidestep_controllers.step.safety.collision_guard import add_cell_rows
from sidestep_controllers.step.safety.limiter import limit, scale_into
from sidestep_controllers.step.status import Outcome, Reason
from sidestep_controllers.step.torque.effort import command_effort
from sidestep_controllers.step.torque.forces import assume_rest, take_state, update_dynamics
from sidestep_controllers.step.trajectory.progress import (
    advance,
    aim,
    brake,
    hold,
    judge,
    seat_when_paused,
    take_up,
)
from sidestep_controllers.step.trajectory.time_scaling import govern, off_plan
from sidestep_description.kinematics.compiled import place
from sidestep_description.linalg import Record, kernel, store, vector

_ON_PLAN = 2e-3  # rad
_BACK = 1e-4  # rad; a dodge is over when the arm is this near the plan again
_AS_PLANNED = 0.02  # rad/s


@kernel
def _activate(cycle: Record) -> None:
    """Come to rest from the host's `q` and `v`. The plan whose serial is `progress.serial` is forgotten."""
    cycle.activate, cycle.fault, cycle.dodging, cycle.late_answers, cycle.at_rest = 0, 0, 0, 0, 1
    cycle.dt, cycle.pace, cycle.unanswered, cycle.governor.rate = cycle.period, 1.0, 0.0, 1.0
    cycle.progress.paused, cycle.near.searched = 0.0, -1
    brake(cycle, Outcome.IDLE.value, Reason.NONE.value)
    for j in range(cycle.joints):
        cycle.a[j], cycle.answer[j], cycle.work.integral[j] = 0.0, 0.0, 0.0
        if cycle.v[j] != 0.0:
            cycle.at_rest = 0
    for k in range(len(cycle.memory)):
        cycle.memory[k] = 0.0
    for k in range(LOOKS):
        cycle.governor.blocked[k] = 0
    store(cycle.work.repulsion, (0.0, 0.0, 0.0))


@kernel
def _fail(cycle: Record, reason: int, joint: int) -> None:
    if not cycle.fault:
        cycle.fault, cycle.culprit = reason, joint


@kernel
def _follow(cycle: Record, p: Record, plan: Record, cloud: Record) -> None:
    """One cycle of a trajectory."""
    progress = cycle.progress
    advance(cycle, plan)
    if progress.fresh:
        aim(cycle, p, plan)
    govern(cycle, p, plan, cloud)
    aim(cycle, p, plan)
    progress.stride = cycle.dt * cycle.governor.rate * cycle.scaling
    if progress.outcome == Outcome.RUNNING.value:
        judge(cycle, p, plan)


@kernel
def prepare(cycle: Record, p: Record, plan: Record, cloud: Record) -> None:
    """Work out all that a law reads: the pose, the distances and the reference."""
    progress, activated = cycle.progress, cycle.activate != 0
    if activated:
        _activate(cycle)
    # A loop that always runs slow is believed, but one overrun is not caught up with a jump.
    longest = 2.0 * max(cycle.period, cycle.dt)
    cycle.dt = min(max(cycle.elapsed, cycle.period / 10), longest) if cycle.elapsed > 0.0 else cycle.period
    cycle.scaling = cycle.scaling if 0.0 <= cycle.scaling < math.inf else 0.0
    sensed = True
    for j in range(cycle.joints):
        cycle.v_max[j] = p.speed_limit * cycle.urdf_speed[j]
        if not math.isfinite(cycle.measured_q[j] + cycle.measured_v[j] + cycle.measured_effort[j]):
            sensed = False
            _fail(cycle, Reason.STATE_NOT_FINITE.value, j)
            cycle.measured_q[j], cycle.measured_v[j] = cycle.q[j], cycle.v[j]
    if cycle.by_effort:
        if not sensed:
            assume_rest(cycle)
        take_state(cycle, p, activated or not sensed)

    if plan.serial != progress.serial:
        take_up(cycle, p, plan)
    seat_when_paused(cycle)
    # A stamp far in the future comes from another clock, and says nothing of the frame's age.
    cycle.blind = cloud.watched != 0 and not abs(cycle.t - cloud.seen_at) <= p.camera_timeout
    place(cycle.arm, cycle.q, cycle.pose)
    if activated:
        store(cycle.goal.home, vector(cycle.pose.tool))
    if cycle.by_effort:
        update_dynamics(cycle)
    measure_distances(cycle, p, cloud)

    cycle.reason = Reason.SCALED.value if cycle.scaling < 1.0 else Reason.NONE.value
    if cycle.dodging:
        cycle.reason = Reason.DODGING.value
    if progress.following and not cycle.goal.active:
        if plan.count:
            _follow(cycle, p, plan, cloud)
        if plan.tool.given and (plan.count == 0 or progress.outcome == Outcome.SUCCEEDED.value):
            begin_goal(cycle, p, plan.tool)
    if cycle.goal.active:
        pursue(cycle, p, plan.tool)
    if not progress.following:
        hold(cycle)
    progress.fresh = 0

    cycle.pace, cycle.stand_still, cycle.rows.count = 1.0, 0, 0
    store(cycle.repulsion, (0.0, 0.0, 0.0))
    for j in range(cycle.joints):
        cycle.velocity[j] = math.nan
    for i in range(cycle.arm.points):
        cycle.risk[i] = 0.0


@kernel
def _accept_answer(cycle: Record, p: Record) -> None:
    """Check the law's answer. A missing one is bridged with the last, as a departure from the plan."""
    if cycle.answered:
        cycle.unanswered = 0.0
        for j in range(cycle.joints):
            if not abs(cycle.velocity[j]) < 1e100:
                _fail(cycle, Reason.LAW_NOT_FINITE.value, j)
            cycle.answer[j] = cycle.velocity[j] - cycle.v_ref[j]
        cycle.pace = cycle.pace if cycle.pace >= 0.0 else 0.0
    else:
        cycle.late_answers += 1
        cycle.unanswered += cycle.dt
        if cycle.unanswered > p.bridge_time:
            _fail(cycle, Reason.LAW_LATE.value, 0)


@kernel
def _command_velocity(cycle: Record, p: Record, still: bool) -> None:
    target, joints = cycle.work.vector, cycle.joints
    share, departure = 0.0 if cycle.blind else min(cycle.scaling, 1.0), 0.0
    for j in range(joints):
        target[j] = 0.0 if still else cycle.v_ref[j] + share * cycle.answer[j]
        departure = max(departure, abs(target[j] - cycle.v_ref[j]))
    # Nobody has planned the way to a tool goal, so the cell guards all of it.
    strays = departure > _AS_PLANNED or off_plan(cycle) > _ON_PLAN or cycle.goal.active != 0
    if cycle.goal.active or (not strays and off_plan(cycle) < _BACK):
        cycle.dodging = 0
    elif cycle.near.clearance < math.inf and p.avoids:
        cycle.dodging = 1

    if not strays:
        cycle.pairs.watching = 0
    scale_into(target, cycle.v_max, cycle.v_max, joints)
    if p.cell and strays and not still and share > 0.0:
        cycle.rows.count = 0
        add_cell_rows(cycle, p)
        solve_rows(cycle, target)
        scale_into(target, cycle.v_max, cycle.v_max, joints)
        # Once begun, the stop goes on to rest; an arm that braked only now and then would creep in.
        cycle.overrun = (cycle.overrun != 0 and not cycle.at_rest) or overruns(cycle, p)
    else:
        cycle.overrun, cycle.straight, cycle.rehearsed = 0, 0, 0.0
    if cycle.overrun:
        for j in range(joints):
            target[j] = 0.0
    limit(cycle, p, target, 0.0 if still or cycle.overrun else 1.0)


@kernel
def finish(cycle: Record, p: Record, plan: Record, cloud: Record) -> None:
    """Turn the law's answer into a command within the limits, or stop."""
    progress = cycle.progress
    if not cycle.fault:
        _accept_answer(cycle, p)
    if cycle.fault:
        brake(cycle, Outcome.ABORTED.value, cycle.fault)

    still = progress.braking != 0 or cycle.stand_still != 0
    if cycle.by_effort:
        cycle.pairs.watching &= cycle.goal.active or off_plan(cycle) > p.arrival
        command_effort(cycle, p, still or cycle.blind != 0 or cycle.scaling <= 0.0)
    else:
        # A blind arm that is on its path stops along it; one that has left it stops where it is.
        lost = cycle.blind != 0 and (cycle.dodging != 0 or cycle.governor.rate <= 0.0)
        _command_velocity(cycle, p, still or lost)

    if progress.verdict:
        cycle.reason = progress.verdict
    elif cycle.blind:
        cycle.reason = Reason.BLIND.value
