"""The guards and the limiter for a law that gives torques, in N·m (N for a slide)."""

import math

from sidestep_controllers.step.qp import inner, solve_rows, solve_symmetric
from sidestep_controllers.step.safety.collision_guard import add_cell_rows
from sidestep_controllers.step.safety.limiter import scale_into
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel

_HORIZON = (
    0.03  # s, and at least six cycles: a torque is judged by the velocity that it gives this much later
)
_HOLD_GAIN = 8.0  # 1/s
_SLIP = 0.01  # rad; a held joint that is forced further than this stays where it is left
_RATE_SHARE = 0.25  # of max_effort_rate, that a joint counts on for itself
_SWEEPS = 30


@kernel
def _guarded_velocity(cycle: Record, p: Record, horizon: float, target: Array) -> None:
    """target = q̇ + h·(M + added)⁻¹·(τ_law + τ_ext), and then held to the speed limits and the cell."""
    drive, work, joints = cycle.drive, cycle.work, cycle.joints
    for j in range(joints):
        target[j] = cycle.answer[j] + cycle.v_ref[j] + cycle.external_effort[j]
        work.highest[j] = cycle.v_max[j] * min(cycle.scaling, 1.0)
        for k in range(j + 1):
            drive.factor[j, k] = drive.inertia[j, k] + (p.added_inertia[j] if k == j else 0.0)
    solve_symmetric(drive.factor, target, joints)
    for j in range(joints):
        target[j], drive.anchor[j] = cycle.v[j] + horizon * target[j], cycle.q[j]
    scale_into(target, work.highest, work.highest, joints)
    if p.cell:
        cycle.rows.count = 0
        add_cell_rows(cycle, p)
        solve_rows(cycle, target)
        scale_into(target, work.highest, work.highest, joints)


@kernel
def _send_within_limits(cycle: Record, p: Record, wanted: Array) -> None:
    """A joint at its limit of torque or rate gives way, and the others still get their acceleration.

    This is Gauss's principle of least constraint, solved by projected Gauss–Seidel sweeps.
    """
    drive, work, joints, attained = cycle.drive, cycle.work, cycle.joints, cycle.row
    for j in range(joints):
        step, most, attained[j] = p.max_effort_rate[j] * cycle.dt, drive.strongest[j], wanted[j]
        last = min(max(drive.sent[j], -most), most)
        work.lowest[j], work.highest[j] = max(last - step, -most), min(last + step, most)
    for _ in range(_SWEEPS):
        limited = False
        for j in range(joints):
            attained[j] = wanted[j]
            effort = inner(drive.inertia[j], attained, joints) + drive.bias[j] - cycle.external_effort[j]
            drive.sent[j] = min(max(effort, work.lowest[j]), work.highest[j])
            attained[j] += (drive.sent[j] - effort) / drive.inertia[j, j]
            limited |= attained[j] != wanted[j]
        if not limited:
            return


@kernel
def command_effort(cycle: Record, p: Record, still: bool) -> None:
    """τ = M·q̈ + C·q̇ + g − τ_ext, for the q̈ that the guards allow.

    If none acts and no inertia is added, that is τ_law + C·q̇ + g.
    """
    drive, joints, wanted = cycle.drive, cycle.joints, cycle.work.vector
    horizon = max(_HORIZON, 6.0 * cycle.period)
    if still:
        for j in range(joints):
            drive.anchor[j] = min(max(drive.anchor[j], cycle.q[j] - _SLIP), cycle.q[j] + _SLIP)
            wanted[j] = _HOLD_GAIN * (drive.anchor[j] - cycle.q[j])
    else:
        _guarded_velocity(cycle, p, horizon, wanted)
    for j in range(joints):
        # No more acceleration than the torque's rate can take back in time, or the joint would swing.
        gap, jerk = wanted[j] - cycle.v[j], _RATE_SHARE * p.max_effort_rate[j] / drive.inertia[j, j]
        size = min(abs(gap) / horizon, math.sqrt(2.0 * jerk * abs(gap)), p.max_acceleration[j])
        wanted[j] = math.copysign(size, gap)
    _send_within_limits(cycle, p, wanted)
    for j in range(joints):
        left_out = 0.0 if p.compensate_gravity else drive.gravity[j]
        cycle.effort[j], drive.resting[j] = drive.sent[j] - left_out, drive.gravity[j] - left_out
