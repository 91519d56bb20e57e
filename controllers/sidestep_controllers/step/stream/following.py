"""A stream's life: taking over from whatever the arm did, moving the setpoint, waiting, and ending."""

from sidestep_controllers.step.modes import end_plan
from sidestep_controllers.step.safety.limiter import follow, shorten, stop
from sidestep_controllers.step.status import Mode, Outcome, Reason
from sidestep_controllers.step.stream.sample import (
    Source,
    due,
    gives_positions,
    objection,
    point,
    points,
    source,
)
from sidestep_controllers.step.stream.steering import (
    allowed_rate,
    attract,
    brake_for_end,
    keep_gaps,
    stuck_joint,
)
from sidestep_controllers.step.stream.target import (
    begin_target,
    coarseness,
    move_target,
    stops_at_end,
    take_sample,
)
from sidestep_controllers.step.thresholds import AT_REST, STALLED
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel

_FILTER = 0.006  # s, the time constant that takes the samples' steps out of the velocity
_THERE = 1e-6  # rad
# Shares of `stream_gap`. Within the first the arm is with its target. A controller in front is slowed from
# the second on, and stopped at the first.
_WITH_TARGET, _SLOW_FROM = 0.5, 0.15


@kernel
def _passed(cycle: Record) -> float:
    """s since the last cycle. A source's clock runs on through a long one."""
    return float(cycle.elapsed if cycle.elapsed > 0.0 else cycle.dt)


@kernel
def _seat(cycle: Record) -> None:
    motion, command = cycle.stream.motion, cycle.command
    for j in range(cycle.joints):
        motion.q[j], motion.v[j] = command.q[j], command.v[j]
        motion.a[j] = 0.0 if cycle.by_effort else command.a[j]


@kernel
def _is_barred(cycle: Record, p: Record) -> bool:
    """A source that runs on through a safety stop must not move the arm on Play. It has to pause first."""
    own = cycle.stream
    restarted = cycle.count == 0 and own.arrived != 0 and source(cycle) == Source.CHAINED.value
    own.barred = cycle.halted != 0 or (own.barred != 0 and own.quiet <= p.stream_timeout and not restarted)
    own.quiet = 0.0 if own.arrived else own.quiet + _passed(cycle)
    return bool(own.barred)


@kernel
def receive(cycle: Record, p: Record) -> bool:
    """Whether a good sample has come. It replaces any plan; a bad one ends a stream."""
    own, progress, streaming = cycle.stream, cycle.progress, cycle.mode == Mode.STREAM.value
    own.age += _passed(cycle)
    own.time += _passed(cycle)
    barred = _is_barred(cycle, p)
    own.pace = 0.0 if barred else cycle.scaling
    on_goal = cycle.mode == Mode.TRACK.value or cycle.mode == Mode.CARTESIAN.value
    if on_goal and progress.outcome == Outcome.SUCCEEDED.value:
        own.behind, own.lost, own.broken_off = 0, 0, 0
    arrived, own.arrived = own.arrived, 0
    if not arrived or cycle.mode == Mode.FAULT.value:
        return False
    refusal = Reason.STREAM_BARRED.value if barred else objection(cycle, p.stream_gap)
    positions = gives_positions(cycle)
    if refusal:
        aborting = cycle.mode == Mode.BRAKE.value and progress.outcome == Outcome.ABORTED.value
        if streaming or not (aborting or progress.outcome == Outcome.RUNNING.value):
            end_plan(cycle, Outcome.IDLE.value, refusal)
        return False
    if not streaming:
        _seat(cycle)
        cycle.mode, progress.outcome, progress.verdict = (
            Mode.STREAM.value,
            Outcome.RUNNING.value,
            Reason.NONE.value,
        )
        progress.time, progress.overtime, cycle.time_scaling.rate = 0.0, 0.0, 1.0
        own.behind, own.broken_off, own.held = own.behind or own.broken_off, 1, 0
        for j in range(cycle.joints):
            own.smooth[j], progress.deceleration[j] = own.motion.v[j], 0.0
    if positions:
        if not (streaming and own.positions and own.source == source(cycle)):
            begin_target(cycle)
        take_sample(cycle, _passed(cycle))
    own.positions, own.source, own.age = positions, source(cycle), 0.0
    return True


@kernel
def _mind_the_gap(cycle: Record, p: Record) -> None:
    """Judge whether the target is `lost`: since the arm began to wait, it has drawn away by `stream_gap`.

    A target that stands still is never lost, however far it is. One that is lost has to come back to the arm.
    All this outlives the stream and the activation, as a break in a stream is a wait too.
    """
    own, gap = cycle.stream, 0.0
    for j in range(cycle.joints if own.positions else 0):
        gap = max(gap, abs(own.aim[j] - own.motion.q[j]))
    apart = gap >= _WITH_TARGET * p.stream_gap
    own.gap, own.least_gap = gap, min(own.least_gap, gap) if own.behind else gap
    own.lost = apart and (own.lost != 0 or gap > own.least_gap + p.stream_gap)
    own.behind = own.held != 0 or (apart and own.behind != 0)


@kernel
def _fastest(cycle: Record, velocity: Array) -> float:
    fastest = 0.0
    for j in range(cycle.joints):
        fastest = max(fastest, abs(velocity[j]))
    return fastest


@kernel
def _wish(cycle: Record, p: Record, fresh: bool) -> None:
    """Set the velocity that the stream wishes for. Speed scaling leaves positions their own timing."""
    own = cycle.stream
    blend = cycle.dt / (max(_FILTER, coarseness(cycle) / 5) + cycle.dt)
    if own.positions:
        move_target(cycle, _passed(cycle), fresh)
    else:
        for j in range(cycle.joints):
            own.wish[j] = cycle.share * point(cycle, 0, j)[1]
    if fresh:
        own.moving = own.positions != 0 and _fastest(cycle, own.wish) > AT_REST
    _mind_the_gap(cycle, p)
    if own.positions:
        attract(cycle, p)
        if stops_at_end(cycle):
            brake_for_end(cycle)
        for j in range(cycle.joints):
            own.smooth[j] = 0.0 if own.lost else own.smooth[j] + blend * (own.wish[j] - own.smooth[j])
            own.wish[j] = own.smooth[j]


@kernel
def _ends(cycle: Record, p: Record, tuning: Record) -> bool:
    """Silence ends a stream. But a window is first followed to its end, unless the arm waits."""
    own, outcome, stopped = cycle.stream, Outcome.IDLE.value, cycle.time_scaling.rate < STALLED
    if own.age <= p.stream_timeout:
        return False
    if own.source == Source.WINDOW.value and not stopped:
        still = _fastest(cycle, own.motion.v) < AT_REST
        if own.time < due(cycle, points(cycle) - 1) or own.gap > _THERE or not still:
            return False
        outcome = Outcome.SUCCEEDED.value
    cut_short = own.gap > p.arrival or _fastest(cycle, own.motion.v) > AT_REST
    end_plan(cycle, outcome, Reason.STREAM_SILENT.value if cut_short else Reason.NONE.value)
    if stuck_joint(cycle, p, tuning) >= 0:  # so that it is not left pressing
        end_plan(cycle, Outcome.ABORTED.value, Reason.PATH_TOLERANCE.value)
    own.broken_off = cut_short or own.moving != 0
    return True


@kernel
def follow_stream(cycle: Record, p: Record, cloud: Record, tuning: Record, fresh: bool) -> None:
    """One cycle of a stream; `fresh` if it has a new sample."""
    own, limits, motion, setpoint = cycle.stream, cycle.limits, cycle.stream.motion, cycle.setpoint
    if _ends(cycle, p, tuning):
        return
    if own.held and not (cycle.dodging or cycle.by_effort):  # the arm may have been braked harder than it was
        _seat(cycle)
    for j in range(cycle.joints):
        setpoint.q[j] = motion.q[j]
    _wish(cycle, p, fresh)
    wished = _fastest(cycle, own.wish)
    shorten(own.wish, limits.speed, cycle.share, cycle.joints)
    scaled = cycle.scaling <= 0.0 or (cycle.share < 1.0 and _fastest(cycle, own.wish) < wished)
    guarded = (
        p.cell != 0 and p.stream_guard != 0 and own.source != Source.WINDOW.value and keep_gaps(cycle, p)
    )
    if guarded:
        cycle.reason = Reason.STREAM_GUARDED.value
    rate = allowed_rate(cycle, p, cloud, tuning)
    if own.lost:
        rate, cycle.reason, cycle.error = 0.0, Reason.STREAM_LOST.value, own.gap
    own.held = rate < 1.0 or scaled or guarded or cycle.dodging != 0
    cycle.time_scaling.rate = rate if cycle.scaling > 0.0 else 0.0
    cycle.progress.time += cycle.dt

    for j in range(cycle.joints):
        own.wish[j] *= rate
    if rate > 0.0:
        follow(limits, motion, own.wish, limits.zero, 0.0, cycle.dt, motion)
    else:
        stop(limits, motion, limits.zero, cycle.dt, motion)
    reference = cycle.reference
    for j in range(cycle.joints):
        setpoint.v[j], setpoint.a[j] = motion.v[j], motion.a[j]
        reference.q[j] = own.x[j] if own.positions else setpoint.q[j]
        reference.v[j], reference.a[j] = motion.v[j], motion.a[j]
    # The factor for a source in front follows the gap, as the rate would rise when the source slows.
    room = (_WITH_TARGET - own.gap / p.stream_gap) / (_WITH_TARGET - _SLOW_FROM)
    own.pace = cycle.scaling * (min(max(room, 0.0), 1.0) if own.positions else rate)
