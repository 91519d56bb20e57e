"""All that stands still round the arm: the fixtures, the keep-out boxes, a planning scene and the floor.

They are the leaves of a tree of bounding boxes, so that those far from a link cost it nothing.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array
from sidestep_description.geometry import Form, Solid
from sidestep_description.linalg import (
    Record,
    Vector,
    from_xyz_rpy,
    kernel,
    norm,
    rotate,
    subtract,
    unit,
    unrotate,
    vector,
)

MAX_FIXTURES, MAX_KEEP_OUT, MAX_SCENE = 300, 16, 300
_MOST = MAX_FIXTURES + MAX_KEEP_OUT + MAX_SCENE + 1
_FAR = 1e6  # m

# The tree's nodes are in depth-first order. Each is followed by its children, and `after` is past them all.
_NODE = np.dtype([("low", "f4", (3,)), ("high", "f4", (3,)), ("after", "i4"), ("solid", "i4")], align=True)
_SOLID = np.dtype(
    [
        ("form", "i4"),
        ("leaf", "i4"),
        ("centre", "f8", (3,)),
        ("half", "f8", (3,)),
        ("rotation", "f8", (3, 3)),
    ],
    align=True,
)
SOLIDS = np.dtype(
    [
        ("count", "i8"),
        ("nodes", "i8"),
        ("incomplete", "i8"),  # there is a planning scene, but it could not be taken
        ("tree", _NODE, (2 * _MOST,)),
        ("each", _SOLID, (_MOST,)),
    ],
    align=True,
)


def write_solids(p: Record, scene: Sequence[Solid] | None = ()) -> None:
    """Fill `p._solids` from that record's own boxes and floor, and a `scene`; None if it is unknown."""
    corners = np.concatenate([p.fixtures[: p.fixtures_count], p.keep_out[: p.keep_out_count]])
    solids = [*(Solid.between(low, high) for low, high in corners.reshape(-1, 2, 3)), *(scene or ())]
    if not math.isnan(p.floor):
        solids.append(Solid(from_xyz_rpy((0, 0, p.floor), (0, 0, 0)), np.array([_FAR, _FAR, 0]), Form.FLOOR))
    own, count = p._solids, len(solids)
    own["count"], own["nodes"], own["incomplete"] = count, max(2 * count - 1, 0), scene is None
    if not solids:
        return
    each, poses = own["each"][:count], np.array([solid.pose for solid in solids])
    each["form"], each["half"] = [solid.form for solid in solids], [solid.half for solid in solids]
    each["centre"], each["rotation"] = poses[:, :3, 3], poses[:, :3, :3]
    reach = (np.abs(each["rotation"]) @ each["half"][..., None])[..., 0] + 1e-3  # for single precision
    lows, highs = each["centre"] - reach, each["centre"] + reach
    lows[each["form"] == Form.FLOOR, 2] = -_FAR
    nodes: list[tuple[Array, Array, int, int]] = []
    _grow(nodes, np.arange(count), lows, highs)
    own["tree"][: len(nodes)] = tree = np.array(nodes, _NODE)
    each["leaf"] = np.argsort(tree["solid"])[-count:]


def _grow(
    nodes: list[tuple[Array, Array, int, int]], own: NDArray[np.intp], lows: Array, highs: Array
) -> None:
    """Add a node for these solids. One that spans most of it is set apart; else they are halved."""
    low, high = lows[own].min(axis=0), highs[own].max(axis=0)
    nodes.append((low, high, len(nodes) + 2 * len(own) - 1, int(own[0]) if len(own) == 1 else -1))
    if len(own) == 1:
        return
    sizes, middles = (highs[own] - lows[own]).sum(axis=1), lows[own] + highs[own]
    if (large := sizes > max((high - low).sum() / 2, 2 * np.median(sizes))).any():
        parts = [own[large], own[~large]]
    else:
        parts = np.array_split(own[np.argsort(middles[:, np.ptp(middles, axis=0).argmax()])], 2)
    for part in parts:
        _grow(nodes, part, lows, highs)


@kernel
def next_leaf(solids: Record, low: Vector, high: Vector, reach: float, node: int) -> int:
    """From `node` on, the next whose solid may be within `reach` of a box. Past the last it is `nodes`."""
    while node < solids.nodes:
        here = solids.tree[node]
        x = max(here.low[0] - high[0], low[0] - here.high[0], 0.0)
        y = max(here.low[1] - high[1], low[1] - here.high[1], 0.0)
        z = max(here.low[2] - high[2], low[2] - here.high[2], 0.0)
        if x * x + y * y + z * z > max(reach, 0.0) ** 2:
            node = int(here.after)
        elif here.solid < 0:
            node += 1
        else:
            break
    return node


@kernel
def _beyond(solid: Record, local: Vector) -> Vector:
    """How far a point is past each pair of faces. A round side counts as the pair in x."""
    x, y, z = local
    if solid.form == Form.CYLINDER.value:
        return math.sqrt(x * x + y * y) - solid.half[0], -_FAR, abs(z) - solid.half[2]
    if solid.form == Form.SPHERE.value:
        return norm(local) - solid.half[0], -_FAR, -_FAR
    return abs(x) - solid.half[0], abs(y) - solid.half[1], abs(z) - solid.half[2]


@kernel
def distance_to(solid: Record, at: Vector) -> float:
    """In m, and negative inside: |max(b, 0)| + min(max b, 0), where b is `_beyond`."""
    if solid.form == Form.FLOOR.value:
        return float(at[2] - solid.centre[2])
    x, y, z = _beyond(solid, unrotate(solid.rotation, subtract(at, vector(solid.centre))))
    return norm((max(x, 0.0), max(y, 0.0), max(z, 0.0))) + min(max(x, y, z), 0.0)


@kernel
def way_out(solid: Record, at: Vector) -> Vector:
    """The gradient of `distance_to`."""
    if solid.form == Form.FLOOR.value:
        return 0.0, 0.0, 1.0
    local = unrotate(solid.rotation, subtract(at, vector(solid.centre)))
    if solid.form == Form.SPHERE.value:
        return rotate(solid.rotation, unit(local))
    x, y, z = _beyond(solid, local)
    if max(x, y, z) > 0.0:
        x, y, z = unit((max(x, 0.0), max(y, 0.0), max(z, 0.0)))
    else:
        x, y, z = (0.0, 0.0, 1.0) if z >= max(x, y) else (0.0, 1.0, 0.0) if y >= x else (1.0, 0.0, 0.0)
    if solid.form == Form.CYLINDER.value:
        across = unit((local[0], local[1], 0.0))
        return rotate(solid.rotation, (x * across[0], x * across[1], math.copysign(z, local[2])))
    signed = math.copysign(x, local[0]), math.copysign(y, local[1]), math.copysign(z, local[2])
    return rotate(solid.rotation, signed)


@kernel
def penetration(solids: Record, before: Vector, after: Vector, radius: float) -> float:
    """In m, the most by which a sphere has gone into a solid, or deeper into it."""
    deepest, node = 0.0, next_leaf(solids, after, after, radius, 0)
    while node < solids.nodes:
        solid = solids.each[solids.tree[node].solid]
        deepest = max(deepest, min(distance_to(solid, before), radius) - distance_to(solid, after))
        node = next_leaf(solids, after, after, radius, node + 1)
    return deepest
