"""Barrier: the velocity nearest to the follower's that lets no gap close faster than is safe."""

from sidestep_controllers import (
    Array,
    Parameters,
    Record,
    add_row,
    attract,
    jacobian_row,
    parameter,
    solve_rows,
)
from sidestep_controllers.interface.smoothing import begin_dodge, smooth_dodge
from sidestep_controllers.laws.barrier.escape import escape
from sidestep_controllers.laws.barrier.waiting import wait_for_room
from sidestep_controllers.step.qp import HARD, add_joint_row, inner
from sidestep_controllers.step.safety.collision_guard import add_cell_rows
from sidestep_description.kinematics.compiled import measure_singularities
from sidestep_description.linalg import dot, scale, vector

_YIELDING = 40.0  # rad/s for each metre


class Barrier(Parameters):
    rho: float = parameter(0.8, "m", "ρ: an obstacle further from the arm than this does not count.", 0.05, 3)
    d_safe: float = parameter(0.18, "m", "The distance that is kept from an obstacle.", 0, 2)
    k: float = parameter(4.0, "1/s", "A gap may close at k times its excess over what is kept.", 0.1, 50)
    slack_weight: float = parameter(60.0, "1/m²", "The cost of falling short of an obstacle's row.", 1, 1e6)
    sidestep: float = parameter(1.0, "", "How keenly to look ahead for a way out; 0 does not.", 0, 5)
    sing_safe: float = parameter(0.15, "rad", "The angle that is kept from a singularity.", 0, 1)
    sing_yield: float = parameter(0.1, "m", "That angle gives way to an obstacle this near.", 0, 2)
    stand_off: float = parameter(
        0.25, "m", "The arm waits this far off while the plan's pose is blocked.", 0, 2
    )
    smoothing: float = parameter(0.03, "s", "The lag of the filter that calms a dodge.", 0, 0.1)


def law(cycle: Record, p: Record, velocity: Array) -> None:
    attract(cycle, p, velocity)
    begin_dodge(cycle, velocity)
    if cycle.near.clearance < p.rho:
        wait_for_room(cycle, p, velocity)
        _keep_off_obstacles(cycle, p)
        _keep_off_singularities(cycle, p, velocity)
        escape(cycle, p, velocity)
        if p.cell:
            add_cell_rows(cycle, p)
        for j in range(cycle.joints):
            add_joint_row(cycle, j, 1.0, -cycle.v_max[j])
            add_joint_row(cycle, j, -1.0, -cycle.v_max[j])
        solve_rows(cycle, velocity)
    smooth_dodge(cycle, p.smoothing, velocity)


def _keep_off_obstacles(cycle: Record, p: Record) -> None:
    """ḋ = n·(J·q̇ − v_obstacle) ≥ −k·(d − d_safe), in m/s, with n pointing away from the obstacle."""
    arm, near = cycle.arm, cycle.near
    for i in range(arm.points):
        if near.distance[i] < p.rho:
            away, excess = scale(vector(near.direction[i]), -1.0), near.distance[i] - p.d_safe
            jacobian_row(arm, cycle.pose, arm.point_body[i], vector(cycle.pose.centre[i]), away, cycle.row)
            bound = dot(away, vector(near.velocity[i])) - p.k * excess
            add_row(cycle, cycle.row, bound, p.slack_weight)
            cycle.risk[i] = min(1.0 - excess / max(p.rho - p.d_safe, 1e-9), 1.0)


def _keep_off_singularities(cycle: Record, p: Record, wanted: Array) -> None:
    """θ̇ ≥ −k·(θ − θ_safe) for the angle θ from each singularity, unless the follower goes nearer.

    A contact is worse than a singularity, so the row gives way to an obstacle within `sing_yield`.
    """
    singular, give = cycle.singular, _YIELDING * max(p.sing_yield - max(cycle.near.clearance, 0.0), 0.0)
    measure_singularities(cycle.arm, cycle.exact, cycle.pose, cycle.q, singular)
    for f in range(singular.count):
        following = inner(singular.away[f], wanted, cycle.joints)
        bound = min(-p.k * (singular.angle[f] - p.sing_safe), following, 0.0)
        add_row(cycle, singular.away[f], bound - give, HARD)
