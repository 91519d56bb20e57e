"""The guards and the limiter for a law that gives torques, in N·m (N for a slide)."""

import math

from sidestep_controllers.step.qp import inner, solve_symmetric
from sidestep_controllers.step.safety.collision_guard import guard
from sidestep_controllers.step.safety.limiter import shorten
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel

_HORIZON = 0.03  # s, and at least six cycles: a torque is judged by the velocity that it gives by then
_HOLD_GAIN = 8.0  # 1/s
_SLIP = 0.01  # rad; a held joint that is forced further than this stays where it is left
_RATE_SHARE = 0.25  # of max_effort_rate, that a joint counts on for itself
_SWEEPS = 30


@kernel
def _guarded_velocity(cycle: Record, p: Record, cloud: Record, horizon: float, target: Array) -> None:
    """target = q̇ + h·(M + added)⁻¹·(τ_law + τ_ext), and then held to the speed limits and the guard."""
    torque, joints, share = cycle.torque, cycle.joints, min(cycle.scaling, 1.0)
    for j in range(joints):
        target[j] = cycle.accepted.answer.value[j] + torque.external[j]
        for k in range(j + 1):
            torque.factor[j, k] = torque.inertia[j, k] + (p.added_inertia[j] if k == j else 0.0)
    solve_symmetric(torque.factor, target, joints)
    for j in range(joints):
        target[j], torque.anchor[j] = cycle.command.v[j] + horizon * target[j], cycle.command.q[j]
    shorten(target, cycle.limits.speed, share, joints)
    if p.cell:
        guard(cycle, p, cloud, target)
        shorten(target, cycle.limits.speed, share, joints)


@kernel
def _send_within_limits(cycle: Record, p: Record, wanted: Array) -> None:
    """A joint at its limit of torque or rate gives way, and the others still get their acceleration.

    This is Gauss's principle of least constraint, solved by projected Gauss–Seidel sweeps.
    """
    torque, joints, attained = cycle.torque, cycle.joints, cycle.torque.attained
    for j in range(joints):
        step, most, attained[j] = p.max_effort_rate[j] * cycle.dt, torque.strongest[j], wanted[j]
        last = min(max(torque.sent[j], -most), most)
        torque.weakest[j], torque.firmest[j] = max(last - step, -most), min(last + step, most)
    for _ in range(_SWEEPS):
        limited = False
        for j in range(joints):
            attained[j] = wanted[j]
            effort = inner(torque.inertia[j], attained, joints) + torque.bias[j] - torque.external[j]
            torque.sent[j] = min(max(effort, torque.weakest[j]), torque.firmest[j])
            attained[j] += (torque.sent[j] - effort) / torque.inertia[j, j]
            limited |= attained[j] != wanted[j]
        if not limited:
            return


@kernel
def command_effort(cycle: Record, p: Record, cloud: Record, still: bool) -> None:
    """τ = M·q̈ + C·q̇ + g − τ_ext, for the q̈ that the guards allow.

    If none acts and no inertia is added, that is τ_law + C·q̇ + g.
    """
    torque, joints, target = cycle.torque, cycle.joints, cycle.target
    horizon = max(_HORIZON, 6.0 * cycle.period)
    if still:
        for j in range(joints):
            torque.anchor[j] = min(
                max(torque.anchor[j], cycle.command.q[j] - _SLIP), cycle.command.q[j] + _SLIP
            )
            target[j] = _HOLD_GAIN * (torque.anchor[j] - cycle.command.q[j])
    else:
        _guarded_velocity(cycle, p, cloud, horizon, target)
    for j in range(joints):
        # No more acceleration than the torque's rate can take back in time, or the joint would swing.
        gap, jerk = target[j] - cycle.command.v[j], _RATE_SHARE * p.max_effort_rate[j] / torque.inertia[j, j]
        size = min(abs(gap) / horizon, math.sqrt(2.0 * jerk * abs(gap)), cycle.limits.acceleration[j])
        torque.wanted[j] = math.copysign(size, gap)
    _send_within_limits(cycle, p, torque.wanted)
    for j in range(joints):
        left_out = 0.0 if p.compensate_gravity else torque.gravity[j]
        cycle.effort[j], torque.resting[j] = torque.sent[j] - left_out, torque.gravity[j] - left_out
