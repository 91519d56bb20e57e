"""The obstacle field of thesis chapter 5, and its extension to the whole body."""

import math
from typing import Any, ClassVar

from sidestep_controllers.interface.declaration import PerJoint, parameter
from sidestep_controllers.interface.parameters import Parameters
from sidestep_controllers.laws.apf.sidestep import add_sidestep_row, approach_speed
from sidestep_controllers.step.qp import add_row, inner, solve_symmetric
from sidestep_controllers.step.safety.limiter import scale_into
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import jacobian, jacobian_row
from sidestep_description.linalg import (
    Record,
    Vector,
    add,
    cross,
    dot,
    kernel,
    norm,
    scale,
    store,
    subtract,
    unit,
    vector,
)

_PIVOT_SMOOTHING = 0.1  # s over which the repulsion's rate is averaged; frames come every 33 ms or so


class FieldParameters(Parameters):
    presets: ClassVar[dict[str, dict[str, Any]]] = {"thesis": {"whole_body": False, "smoothing": 0.0}}

    alpha: float = parameter(6.0, "", "α: how steeply the risk rises as an obstacle nears.", 1, 50)
    v_max: float = parameter(3.0, "m/s", "The repulsion at full risk.", 0, 10)
    pivot: bool = parameter(False, "", "Step round a moving obstacle, and do not flee ahead of it.")
    joint_weights: PerJoint = parameter([1.0], "", "M_q: how freely each joint serves the tool.", 0.01, 100)
    orientation_weight: float = parameter(
        1.0, "m", "M_x: how firmly the tool keeps its orientation.", 0.01, 10
    )
    whole_body: bool = parameter(True, "", "Repel every control point, not the tool alone.")
    body_weight: float = parameter(100.0, "1/m²", "How far that outweighs the rest, at full risk.", 0, 1e5)
    anticipation: float = parameter(0.45, "s", "The body yields to where an obstacle is about to be.", 0, 2)
    body_speed: float = parameter(2.0, "rad/s", "The most that one control point asks of the joints.", 0, 100)
    sidestep: float = parameter(1.0, "", "The body leaves an obstacle's line at this times its speed.", 0, 5)
    smoothing: float = parameter(0.03, "s", "The lag of the filter that calms a dodge.", 0, 0.1)


@kernel
def risk(distance: float, p: Record) -> float:
    """(5.6): 1 / (1 + exp(α·(2d/ρ − 1))), and 0 beyond ρ."""
    return 1.0 / (1.0 + math.exp(p.alpha * (2.0 * distance / p.rho - 1.0))) if distance < p.rho else 0.0


@kernel
def threat(cycle: Record, p: Record) -> float:
    """The greatest risk at any control point, `anticipation` from now."""
    least = math.inf
    for i in range(cycle.arm.points):
        if cycle.near.distance[i] < p.rho:
            least = min(least, cycle.near.distance[i] - p.anticipation * approach_speed(cycle, i))
    return risk(least, p)


@kernel
def pivot(cycle: Record, repulsion: Vector) -> Vector:
    """Turn a growing repulsion away from its own rate of change (after Flacco et al., ICRA 2012).

    With β < π/2 the angle between the two, it turns to γ = β + (π/2 − β)·w/2, where w = |V̇|/(|V̇| + |V|/s)
    is 0 for an obstacle that keeps its distance. Half, so that part of it still points away.
    """
    work, smoothing = cycle.work, max(_PIVOT_SMOOTHING, cycle.dt)
    rate = scale(subtract(repulsion, vector(work.repulsion)), 1.0 / smoothing)
    store(work.repulsion, add(vector(work.repulsion), scale(rate, cycle.dt)))
    along, away = unit(rate), unit(repulsion)
    cosine = min(dot(along, away), 1.0)
    if cosine <= 0.0:
        return repulsion
    aside = subtract(away, scale(along, cosine))
    if norm(aside) < 1e-3:  # head-on: go over it, or beside it if it comes from above or below
        aside = cross(along, cross((0.0, 0.0, 1.0) if abs(along[2]) < 0.9 else (1.0, 0.0, 0.0), along))
    angle = math.acos(cosine)
    angle += (math.pi / 2 - angle) * norm(rate) / (norm(rate) + norm(repulsion)) / 2
    return scale(add(scale(along, math.cos(angle)), scale(unit(aside), math.sin(angle))), norm(repulsion))


@kernel
def tool_repulsion(cycle: Record, p: Record) -> Vector:
    """(5.10, 5.11): away from the mean obstacle point at v_max · risk(d_min), in m/s."""
    near = cycle.near
    repulsion = scale(unit(vector(near.tool_mean)), -p.v_max * risk(near.distance[near.tool_point], p))
    if p.pivot:
        repulsion = pivot(cycle, repulsion)
    store(cycle.repulsion, repulsion)
    return repulsion


@kernel
def tool_jacobian(cycle: Record) -> None:
    jacobian(cycle.arm, cycle.pose, cycle.arm.tool_body, vector(cycle.pose.tool), cycle.jacobian)


@kernel
def move_tool(cycle: Record, p: Record, linear: Vector, damping: float, velocity: Array) -> None:
    """(5.9, 5.13): velocity += M_q·Bᵀ·(B·Bᵀ + λ²·I)⁻¹·M_x·[linear; 0], with B = M_x·J·M_q.

    J is `cycle.jacobian`, which is overwritten. The zero keeps the tool's orientation.
    """
    b, square, twist = cycle.jacobian, cycle.work.square, cycle.work.twist
    for i in range(6):
        twist[i] = linear[i] if i < 3 else 0.0
        for j in range(cycle.joints):
            b[i, j] *= p.joint_weights[j] * (1.0 if i < 3 else p.orientation_weight)
        for k in range(i + 1):
            square[i, k] = inner(b[i], b[k], cycle.joints) + (damping * damping if i == k else 0.0)
    solve_symmetric(square, twist, 6)
    for j in range(cycle.joints):
        for i in range(6):
            velocity[j] += p.joint_weights[j] * b[i, j] * twist[i]


@kernel
def assess_body(cycle: Record, p: Record, extra_risk: float) -> None:
    """Work out each control point's risk, and from it the joint speed limits and the body's repulsion.

    (5.7, 5.8): with s = Jᵀ·u and u towards the obstacle, joint j's limit shrinks by (1 − risk) on the side
    of s_j. `extra_risk` adds to each risk (6.1). With `whole_body`, each point also gets the row
    −s·q̇ ≥ v_max·risk + approach·soon, of weight body_weight·soon, where `soon` is its risk `anticipation`
    from now: it flees as the tool does, and keeps ahead of what is coming. A point that the joints can
    hardly move that way asks for no more than body_speed·|s|.
    """
    arm, near, work = cycle.arm, cycle.near, cycle.work
    for j in range(cycle.joints):
        work.lowest[j], work.highest[j] = cycle.v_max[j], cycle.v_max[j]
    for i in range(arm.points):
        if near.distance[i] >= p.rho:
            continue
        away = scale(vector(near.direction[i]), -1.0)
        jacobian_row(arm, cycle.pose, arm.point_body[i], vector(cycle.pose.centre[i]), away, cycle.row)
        cycle.risk[i] = risk(near.distance[i], p)
        left = max(1.0 - cycle.risk[i] - extra_risk, 0.0)
        for j in range(cycle.joints):
            if cycle.row[j] < -1e-9:
                work.highest[j] = min(work.highest[j], left * cycle.v_max[j])
            elif cycle.row[j] > 1e-9:
                work.lowest[j] = min(work.lowest[j], left * cycle.v_max[j])
        if p.whole_body:
            approach = approach_speed(cycle, i)
            soon = risk(near.distance[i] - p.anticipation * approach, p)
            able = p.body_speed * math.sqrt(inner(cycle.row, cycle.row, cycle.joints))
            add_row(
                cycle, cycle.row, min(p.v_max * cycle.risk[i] + approach * soon, able), p.body_weight * soon
            )
            add_sidestep_row(cycle, i, p.sidestep * approach * soon, p.body_weight * soon)


@kernel
def respect_speed_limits(cycle: Record, velocity: Array) -> None:
    """Scale `velocity` into the limits that `assess_body` found."""
    scale_into(velocity, cycle.work.lowest, cycle.work.highest, cycle.joints)
