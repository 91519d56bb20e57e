"""Differences of rotations, for compiled code."""

import math
from typing import Any

from sidestep_description.linalg.vectors import Vector, add, cross, dot, kernel, norm, scale, unit, vector


@kernel
def half_turn(goal: Any, now: Any) -> tuple[float, Vector]:
    """The quaternion of goal·nowᵀ, the short way: cos(θ/2) ≥ 0, and sin(θ/2)·axis in the root's frame."""
    x = (dot(goal[0], now[0]), dot(goal[0], now[1]), dot(goal[0], now[2]))
    y = (dot(goal[1], now[0]), dot(goal[1], now[1]), dot(goal[1], now[2]))
    z = (dot(goal[2], now[0]), dot(goal[2], now[1]), dot(goal[2], now[2]))
    # Each line is the quaternion times four times one of its entries; the largest entry is the most exact.
    trace = x[0] + y[1] + z[2]
    if trace >= max(x[0], y[1], z[2]):
        w, v = 1.0 + trace, (z[1] - y[2], x[2] - z[0], y[0] - x[1])
    elif x[0] >= max(y[1], z[2]):
        w, v = z[1] - y[2], (1.0 + 2.0 * x[0] - trace, x[1] + y[0], x[2] + z[0])
    elif y[1] >= z[2]:
        w, v = x[2] - z[0], (x[1] + y[0], 1.0 + 2.0 * y[1] - trace, y[2] + z[1])
    else:
        w, v = y[0] - x[1], (x[2] + z[0], y[2] + z[1], 1.0 + 2.0 * z[2] - trace)
    factor = math.copysign(1.0, w) / math.sqrt(w * w + dot(v, v))
    return w * factor, scale(v, factor)


@kernel
def turn_between(goal: Any, now: Any) -> Vector:
    """θ·axis, in rad: the shortest turn from the rotation `now` to `goal`."""
    cosine, sine = half_turn(goal, now)
    return scale(unit(sine), 2.0 * math.atan2(norm(sine), cosine))


@kernel
def turned(rotation: Any, turn: Vector, out: Any) -> None:
    """out = exp(turn)·rotation, by Rodrigues' formula on each column."""
    axis, cosine, sine = unit(turn), math.cos(norm(turn)), math.sin(norm(turn))
    for k in range(3):
        column = vector(rotation[:, k])
        moved = add(scale(column, cosine), scale(cross(axis, column), sine))
        out[0, k], out[1, k], out[2, k] = add(moved, scale(axis, dot(axis, column) * (1.0 - cosine)))
