"""The two halves of a cycle. A host calls `prepare`, then the law, then `finish`.

Each takes the CYCLE, parameter, PLAN, CLOUD, TUNING and LAW records. The step writes only the cycle and a law
only its own, so a host can hand over a new plan, cloud or set of parameters by passing another pointer.
"""

import math

from sidestep_controllers.step.answer import accept
from sidestep_controllers.step.cartesian.reaching import begin_goal, pursue
from sidestep_controllers.step.load import take_load
from sidestep_controllers.step.modes import fail, hold, is_stopping, seat_when_paused
from sidestep_controllers.step.motion import command_motion
from sidestep_controllers.step.obstacles.distance import measure_distances
from sidestep_controllers.step.other_joints import follow_other_joints
from sidestep_controllers.step.safety.collision_guard import release
from sidestep_controllers.step.safety.halt import halt_if_due
from sidestep_controllers.step.shield.speed import locate_arm
from sidestep_controllers.step.shield.torque_limits import limit_by_torque
from sidestep_controllers.step.status import Activity, Mode, Outcome, Reason
from sidestep_controllers.step.stream.following import follow_stream, receive
from sidestep_controllers.step.thresholds import at_rest, off_plan
from sidestep_controllers.step.torque.effort import command_effort
from sidestep_controllers.step.torque.forces import assume_rest, take_state, update_dynamics
from sidestep_controllers.step.trajectory.progress import take_up, track
from sidestep_controllers.step.velocity_pid import command_by_velocity
from sidestep_description.kinematics.compiled import place
from sidestep_description.linalg import Record, kernel, store, vector

_INTEGRAL_SHARE = 0.25  # of return_speed, the most that the integral may contribute


@kernel
def _read_inputs(cycle: Record, p: Record) -> None:
    # A loop that always runs slow is believed, but one long cycle is not caught up with a jump.
    longest = 2.0 * max(cycle.period, cycle.dt)
    cycle.dt = min(max(cycle.elapsed, cycle.period / 10), longest) if cycle.elapsed > 0.0 else cycle.period
    cycle.scaling = cycle.scaling if 0.0 <= cycle.scaling < math.inf else 0.0
    cycle.share = 1.0 if cycle.by_effort else min(cycle.scaling, 1.0)
    limits, measured, sensed = cycle.limits, cycle.measured, True
    for j in range(cycle.joints):
        limits.speed[j] = p.speed_limit * cycle.urdf_speed[j]
        limits.acceleration[j], limits.jerk[j] = p.max_acceleration[j], p.max_jerk[j]
        if not math.isfinite(measured.q[j] + measured.v[j] + cycle.measured_effort[j]):
            sensed = False
            fail(cycle, Reason.STATE_NOT_FINITE.value, j)
            measured.q[j], measured.v[j] = cycle.command.q[j], cycle.command.v[j]
    if cycle.by_effort:
        if not sensed:
            assume_rest(cycle)
        take_state(cycle, p, cycle.count == 0 or not sensed)


@kernel
def _move_reference(
    cycle: Record, p: Record, plan: Record, cloud: Record, tuning: Record, fresh: bool
) -> None:
    """Each mode may hand on to the next within one cycle."""
    sampled = receive(cycle, p)
    if cycle.mode == Mode.STREAM.value:
        follow_stream(cycle, p, cloud, tuning, sampled)
    if cycle.mode == Mode.TRACK.value:
        if plan.count:
            track(cycle, p, plan, cloud, fresh)
        if plan.tool.given and (plan.count == 0 or cycle.progress.outcome == Outcome.SUCCEEDED.value):
            begin_goal(cycle, p, plan.tool)
    if cycle.mode == Mode.CARTESIAN.value:
        pursue(cycle, p, plan.tool)
    if cycle.mode == Mode.HOLD.value or is_stopping(cycle):
        hold(cycle)
    progress, tracks = cycle.progress, cycle.mode == Mode.TRACK.value and not fresh
    progress.clock = max(progress.clock, progress.time) if tracks else progress.time
    most = _INTEGRAL_SHARE * p.return_speed if p.ki > 0.0 else 0.0
    for j in range(cycle.joints):
        cycle.v_ref[j] = cycle.setpoint.v[j] / cycle.share if cycle.share > 0.0 else 0.0
        gained = p.ki * (cycle.setpoint.q[j] - cycle.command.q[j]) * cycle.dt
        cycle.integral[j] = min(max(cycle.integral[j] + gained, -most), most)


@kernel
def prepare(cycle: Record, p: Record, plan: Record, cloud: Record, tuning: Record, law: Record) -> None:
    """Work out all that a law reads: the pose, the distances and the reference."""
    _read_inputs(cycle, p)
    fresh, cycle.progress.serial = plan.serial != cycle.progress.serial, plan.serial
    if fresh and cycle.mode != Mode.FAULT.value:
        take_up(cycle, plan, p.lead)
    seat_when_paused(cycle)
    # A stamp far in the future comes from another clock, and says nothing of the frame's age.
    cycle.blind = cloud.watched != 0 and not abs(cycle.t - cloud.seen_at) <= p.camera_timeout
    if tuning.loading != cycle.loading:
        take_load(cycle, tuning)
    if tuning.others.count:
        follow_other_joints(cycle, tuning.others)
    place(cycle.arm, cycle.command.q, cycle.pose)
    if cycle.count == 0:
        store(cycle.goal.home, vector(cycle.pose.tool))
    if cycle.by_effort:
        update_dynamics(cycle)
    cycle.shield.bound = Reason.NONE.value
    if p.shield:
        limit_by_torque(cycle, p)
        locate_arm(cycle, p, cloud)
    measure_distances(cycle, p, cloud)
    cycle.reason = Reason.SCALED.value if cycle.scaling < 1.0 else Reason.NONE.value
    if cycle.dodging:
        cycle.reason = Reason.DODGING.value
    _move_reference(cycle, p, plan, cloud, tuning, fresh)
    halt_if_due(cycle, p)


@kernel
def finish(cycle: Record, p: Record, plan: Record, cloud: Record, tuning: Record, law: Record) -> None:
    """Turn the law's answer into a command within the limits, or stop."""
    if cycle.fault:
        fail(cycle, cycle.fault, 0)
    else:
        accept(cycle, p, law)
    answer = cycle.accepted.answer
    still = is_stopping(cycle) or answer.hold != 0
    if cycle.by_effort:
        if cycle.mode != Mode.CARTESIAN.value and off_plan(cycle) <= p.arrival:
            release(cycle.guard)
        command_effort(cycle, p, cloud, still or cycle.blind != 0 or cycle.scaling <= 0.0)
    else:
        # A blind arm that is on its path stops along it; one that has left it stops where it is.
        lost = cycle.blind != 0 and (cycle.dodging != 0 or cycle.time_scaling.rate <= 0.0)
        command_motion(cycle, p, cloud, still or lost)
        if tuning.by_velocity:
            command_by_velocity(cycle, tuning)

    if cycle.progress.verdict:
        cycle.reason = cycle.progress.verdict
    elif cycle.blind:
        cycle.reason = Reason.BLIND.value
    elif cycle.shield.bound:
        cycle.reason = cycle.shield.bound
    elif answer.activity > Activity.DODGING.value or not cycle.reason:
        cycle.reason = answer.activity
    total, command = 0.0, cycle.command
    for j in range(cycle.joints):
        total += (
            command.q[j]
            + command.v[j]
            + command.a[j]
            + (cycle.effort[j] if cycle.by_effort else cycle.output[j])
        )
    cycle.failed = not math.isfinite(total) or (cycle.mode == Mode.FAULT.value and at_rest(cycle))
    cycle.count += 1
