"""The obstacle field of thesis chapter 5, at the tool."""

import math
from typing import Any, ClassVar

import numpy as np

from sidestep_controllers import Array, LawState, LowPass, Parameters, PerJoint, World, parameter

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
    whole_body: bool = parameter(True, "", "Repel every collision sphere, not the tool alone.")
    body_weight: float = parameter(100.0, "1/m²", "How far that outweighs the rest, at full risk.", 0, 1e5)
    anticipation: float = parameter(0.45, "s", "The body yields to where an obstacle is about to be.", 0, 2)
    body_speed: float = parameter(
        2.0, "rad/s", "The most that one collision sphere asks of the joints.", 0, 100
    )
    sidestep: float = parameter(1.0, "", "The body leaves an obstacle's line at this times its speed.", 0, 5)
    smoothing: float = parameter(0.03, "s", "The lag of the filter that calms a dodge.", 0, 0.1)


class FieldState(LawState):
    dodge: LowPass
    mean_repulsion: Array = np.zeros(3)


def risk_at(distance: float, p: FieldParameters) -> float:
    """(5.6): 1 / (1 + exp(α·(2d/ρ − 1))), and 0 beyond ρ."""
    return 1 / (1 + math.exp(p.alpha * (2 * distance / p.rho - 1))) if distance < p.rho else 0.0


def unit(a: Array) -> Array:
    length = float(np.linalg.norm(a))
    return a * (1 / length if length > 1e-12 else 0.0)


def tool_repulsion(world: World, p: FieldParameters, state: FieldState, dt: float) -> Array:
    """(5.10, 5.11): away from the mean obstacle point at v_max·risk(d_min), in m/s."""
    repulsion = -p.v_max * risk_at(world.tool_distance, p) * unit(world.tool_offset)
    if not p.pivot:
        return repulsion
    rate = (repulsion - state.mean_repulsion) / max(_PIVOT_SMOOTHING, dt)
    state.mean_repulsion = state.mean_repulsion + rate * dt
    return pivot(repulsion, rate)


def pivot(repulsion: Array, rate: Array) -> Array:
    """Turn a growing repulsion V away from its own rate of change (after Flacco et al., ICRA 2012).

    With β < π/2 the angle between the two, it turns to γ = β + (π/2 − β)·w/2, where w = |V̇|/(|V̇| + |V|/s)
    is 0 for an obstacle that keeps its distance. Half, so that part of it still points away.
    """
    along, away = unit(rate), unit(repulsion)
    cosine = min(float(along @ away), 1.0)
    if cosine <= 0:
        return repulsion
    aside = away - cosine * along
    if np.linalg.norm(aside) < 1e-3:  # head-on: go over it, or beside it if it comes from above or below
        aside = np.cross(along, np.cross(np.eye(3)[2 if abs(along[2]) < 0.9 else 0], along))
    size, growth, beta = float(np.linalg.norm(repulsion)), float(np.linalg.norm(rate)), math.acos(cosine)
    gamma = beta + (math.pi / 2 - beta) * growth / (growth + size) / 2
    return size * (math.cos(gamma) * along + math.sin(gamma) * unit(aside))


def move_tool(J: Array, linear: Array, damping: float, p: FieldParameters) -> Array:
    """(5.9, 5.13): M_q·Bᵀ·(B·Bᵀ + λ²·I)⁻¹·M_x·[linear; 0], with B = M_x·J·M_q.

    The 0 keeps the orientation.
    """
    B, twist = J * p.joint_weights, np.zeros(6)
    B[3:] *= p.orientation_weight
    twist[:3] = linear
    velocity: Array = p.joint_weights * (B.T @ np.linalg.solve(B @ B.T + damping**2 * np.eye(6), twist))
    return velocity
