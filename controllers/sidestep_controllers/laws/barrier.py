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
from sidestep_controllers.fields.sidestep import add_sidestep_row
from sidestep_controllers.step.cell import add_cell_rows
from sidestep_controllers.step.rows import HARD, add_joint_row, inner
from sidestep_description.chain import place
from sidestep_description.singularity import measure_singularities
from sidestep_description.vectors import dot, scale, vector


class Barrier(Parameters):
    rho: float = parameter(0.6, "m", "ρ: an obstacle further from the arm than this does not count.", 0.05, 3)
    d_safe: float = parameter(0.18, "m", "The distance that is kept from an obstacle.", 0, 2)
    k: float = parameter(3.0, "1/s", "A gap may close at k times its excess over what is kept.", 0.1, 50)
    slack_weight: float = parameter(300.0, "1/m²", "The cost of falling short of an obstacle's row.", 1, 1e6)
    sidestep: float = parameter(1.0, "", "Leave an obstacle's line at this times the speed of retreat.", 0, 5)
    sidestep_weight: float = parameter(200.0, "s/m³", "The cost of falling short of that.", 0, 1e6)
    sing_safe: float = parameter(0.15, "rad", "The angle that is kept from a singularity.", 0, 1)


def law(cycle: Record, p: Record, velocity: Array) -> None:
    attract(cycle, p, velocity)
    if cycle.near.clearance >= p.rho:
        return
    _keep_off_obstacles(cycle, p)
    _keep_off_singularities(cycle, p)
    if p.cell:
        add_cell_rows(cycle, p)
    for j in range(cycle.joints):
        add_joint_row(cycle, j, 1.0, -cycle.v_max[j])
        add_joint_row(cycle, j, -1.0, -cycle.v_max[j])
    solve_rows(cycle, velocity)


def _keep_off_obstacles(cycle: Record, p: Record) -> None:
    """ḋ = n·(J·q̇ − v_obstacle) ≥ −k·(d − d_safe), in m/s, with n pointing away from the obstacle."""
    arm, near = cycle.arm, cycle.near
    for i in range(arm.points):
        if near.distance[i] < p.rho:
            away, excess = scale(vector(near.direction[i]), -1.0), near.distance[i] - p.d_safe
            jacobian_row(arm, cycle.pose, arm.point_body[i], vector(cycle.pose.centre[i]), away, cycle.row)
            bound = dot(away, vector(near.velocity[i])) - p.k * excess
            add_row(cycle, cycle.row, bound, p.slack_weight)
            add_sidestep_row(cycle, i, p.sidestep * bound, p.sidestep_weight * min(bound, 1.0))
            cycle.risk[i] = min(1.0 - excess / max(p.rho - p.d_safe, 1e-9), 1.0)


def _keep_off_singularities(cycle: Record, p: Record) -> None:
    """θ̇ ≥ −k·(θ − θ_safe) for the angle θ from each singularity, unless the plan itself goes nearer."""
    singular, planned = cycle.singular, cycle.memory
    place(cycle.arm, cycle.q_ref, cycle.work.pose)
    measure_singularities(cycle.arm, cycle.exact, cycle.work.pose, cycle.q_ref, singular)
    for f in range(singular.count):
        planned[f] = singular.angle[f]
    measure_singularities(cycle.arm, cycle.exact, cycle.pose, cycle.q, singular)
    for f in range(singular.count):
        as_planned = inner(singular.away[f], cycle.v_ref, cycle.joints) - p.k * (
            singular.angle[f] - planned[f]
        )
        bound = min(-p.k * (singular.angle[f] - p.sing_safe), as_planned)
        add_row(cycle, singular.away[f], min(bound, 0.0), HARD)
