"""From the law's velocity to the next command: the guards, the shield and the limiter, in that order."""

import math

from sidestep_controllers.step.answer import aim_target
from sidestep_controllers.step.modes import is_stopping
from sidestep_controllers.step.qp import inner
from sidestep_controllers.step.safety.braking_check import is_amply_clear, must_brake
from sidestep_controllers.step.safety.collision_guard import guard, release
from sidestep_controllers.step.safety.limiter import follow, shorten, stop
from sidestep_controllers.step.safety.settling import settle
from sidestep_controllers.step.shield.dodge_bounds import GIVE, dodge_speed_factor
from sidestep_controllers.step.shield.speed import STEERING, allowed_factor
from sidestep_controllers.step.status import Mode, Reason
from sidestep_controllers.step.thresholds import AT_REST, EXACT, ON_PLAN, at_rest, off_plan
from sidestep_description.linalg import Record, kernel


@kernel
def _strays(cycle: Record, p: Record) -> bool:
    """Whether `cycle.target` is motion that nobody planned, as all of the way to a Cartesian goal is."""
    cartesian, off, departure = cycle.mode == Mode.CARTESIAN.value, off_plan(cycle), 0.0
    for j in range(cycle.joints):
        departure = max(departure, abs(cycle.target[j] - cycle.setpoint.v[j]))
    strays = cartesian or departure > AT_REST or off > ON_PLAN
    if cartesian or (not strays and off < EXACT):
        cycle.dodging = 0
    elif (cycle.near.count and p.avoids) or cycle.accepted.answer.bent:
        cycle.dodging = 1
    return strays


@kernel
def _steer(cycle: Record, p: Record, cloud: Record) -> float:
    """Bend and shorten an unplanned `cycle.target` into the bounds. Return the share of it that is kept."""
    target, own = cycle.target, cycle.shield
    guard(cycle, p, cloud, target)
    shorten(target, cycle.limits.speed, 1.0, cycle.joints)
    kept = min(dodge_speed_factor(cycle, p, target), 1.0)
    if kept < 1.0:
        own.bound = Reason.DODGE_SPEED.value
    if p.shield:
        kept = min(kept, allowed_factor(cycle, p, cloud, target, STEERING))
    for j in range(cycle.joints if kept < 1.0 else 0):
        target[j] *= kept
    return kept


@kernel
def _is_allowed(cycle: Record, p: Record, cloud: Record, motion: Record, strays: bool) -> bool:
    """The last check, on the very velocity that is about to be sent."""
    if not math.isfinite(inner(motion.v, motion.v, cycle.joints)):
        return False
    if strays and dodge_speed_factor(cycle, p, motion.v) * GIVE < 1.0:
        cycle.shield.bound = Reason.DODGE_SPEED.value
        return False
    return not p.shield or allowed_factor(cycle, p, cloud, motion.v, 1.0) >= 1.0


@kernel
def _may_brake_gently(cycle: Record, p: Record, cloud: Record) -> bool:
    """A gentle stop is long. It lasts only while the arm may move, and the rehearsed one stays clear."""
    if at_rest(cycle) or cycle.blind or cycle.halted or cycle.share <= 0.0 or cycle.accepted.answer.hold:
        return False
    return not (p.cell != 0 and must_brake(cycle, p, cloud))


@kernel
def command_motion(cycle: Record, p: Record, cloud: Record, still: bool) -> None:
    """Whatever goes wrong, the answer is the limiter's `stop`, which every bound has counted on."""
    command, limits, target, trial = cycle.command, cycle.limits, cycle.target, cycle.trial
    heeds, kept = aim_target(cycle, p), 1.0
    if p.avoids and p.governor:
        settle(cycle)
    if still:
        for j in range(cycle.joints):
            target[j] = 0.0
    strays = _strays(cycle, p) and p.cell != 0
    if cycle.mode == Mode.BRAKE.value:
        strays, still = False, not _may_brake_gently(cycle, p, cloud)
        stop(limits, command, cycle.progress.deceleration, cycle.dt, trial)
    else:
        shorten(target, limits.speed, 1.0, cycle.joints)
        if not strays:
            release(cycle.guard)
        strays = strays and not (still or cycle.blind or cycle.share <= 0.0)
        if strays and not is_amply_clear(cycle, p, target):
            kept = _steer(cycle, p, cloud)
            still = must_brake(cycle, p, cloud) or is_stopping(cycle)
        follow(limits, command, target, cycle.setpoint.a, heeds * kept, cycle.dt, trial)
    if still or not _is_allowed(cycle, p, cloud, trial, strays):
        stop(limits, command, limits.zero, cycle.dt, trial)
    for j in range(cycle.joints):
        command.q[j], command.v[j], command.a[j] = trial.q[j], trial.v[j], trial.a[j]
    cycle.shield.kept = kept
