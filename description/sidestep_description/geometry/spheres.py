"""Collision spheres: few that cover a body's shapes and stand out from them little.

A sphere of radius r whose centre c lies depth(c) inside the body stands out by r − depth(c). To reach the
point p it must stand out by excess(c, p) = |p − c| − depth(c). The fit looks for the fewest centres that
leave every surface point an excess within the tolerance. It works on samples; the radii are then set from the
triangles themselves, so the cover is exact.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial.distance import cdist

from sidestep_description.common import Array
from sidestep_description.kinematics import arm_size
from sidestep_description.model import MAX_SPHERES, CollisionSpheres, Robot, Shape

_TOLERANCE = 0.03  # m, for an arm whose size is within _SIZES; in proportion for a smaller or a larger one
_SIZES = (0.75, 1.5)  # m
_LEAST_PART = 2.25  # m
_BASE_SLACK = 1.5  # the base cannot dodge, so it gets fewer and looser spheres
_PRICE = 0.07  # of the tolerance: what one more sphere must gain, as each costs time in every step
_MOST_PER_BODY = 10
_CANDIDATES = 1200
_SAMPLES = 1200

_Indices = NDArray[np.intp]


def fit_spheres(robot: Robot) -> CollisionSpheres:
    size = arm_size(robot)
    most = min(_MOST_PER_BODY, MAX_SPHERES // len(robot.bodies))
    rows = []
    for body in range(len(robot.bodies)):
        shapes = [s for s in robot.shapes if s.body == body and (body or _is_base(robot, s, size))]
        if shapes:
            tolerance = _tolerance(robot, body, size)
            corners = np.concatenate([shape.vertices[shape.faces] for shape in shapes])
            rows += [
                (body, *sphere) for sphere in cover(corners, tolerance * (1 if body else _BASE_SLACK), most)
            ]
    bodies, centres, radii = zip(*rows, strict=True)
    return CollisionSpheres(np.array(bodies, np.int64), np.array(centres), np.array(radii))


def _tolerance(robot: Robot, body: int, size: float) -> float:
    """Near the tool of a large arm, a body counts as the middle of a smaller arm, down to _LEAST_PART."""
    chain = robot.chain()
    before = chain[1 : chain.index(body) + 1] if body in chain else []
    left = size - sum(float(np.linalg.norm(robot.bodies[b].parent_from_body[:3, 3])) for b in before)
    size = min(size, max(2 * left, _LEAST_PART))
    return _TOLERANCE * size / min(max(size, _SIZES[0]), _SIZES[1])


def _is_base(robot: Robot, shape: Shape, size: float) -> bool:
    """Spheres round a table or a wall that is fixed to the root would swallow the arm, so it gets none."""
    mounts = np.array([body.parent_from_body[:3, 3] for body in robot.bodies if body.parent == 0])
    return bool(cdist(mounts, shape.vertices).max(axis=1).min() < max(0.4, 0.4 * size))


def cover(corners: Array, tolerance: float, most: int) -> list[tuple[Array, float]]:
    """At most `most` centres and radii that cover the (t, 3, 3) triangles and the solid within them."""
    extent = np.ptp(corners.reshape(-1, 3), axis=0)
    cell = max(float(np.prod(extent + extent.max() / 20) / 60_000) ** (1 / 3), tolerance / 8)
    corners = _split(corners, 2 * cell)
    surface = np.concatenate([corners.reshape(-1, 3), (corners + corners[:, [1, 2, 0]]).reshape(-1, 3) / 2])
    inside, depths = _solid(surface, cell)
    # Deep centres make large spheres, so they are the likeliest candidates; any may be needed in a thin part.
    luck = np.random.default_rng(0).random(len(inside))
    likely = np.argsort(luck / (depths + cell / 2) ** 3)[:_CANDIDATES]
    candidates = np.union1d(likely, _thinned(inside, cell, _CANDIDATES // 4))
    samples = surface[_thinned(surface, cell, _SAMPLES)]
    excess = (cdist(inside[candidates], samples) - depths[candidates, None]).astype(np.float32)
    chosen = candidates[_fewest(excess, tolerance, most)]
    centres = inside[chosen]
    pieces = np.concatenate([corners, np.repeat(inside[depths > cell, None], 3, axis=1)])
    reach = np.max([cdist(centres, pieces[:, k]) for k in range(3)], axis=0)
    reach[:, len(corners) :] += cell * np.sqrt(3) / 2  # the whole of each inner cell
    owner = (reach - depths[chosen, None]).argmin(axis=0)
    return [(centres[k], float(reach[k, owner == k].max()) + 1e-9) for k in np.unique(owner)]


def _split(corners: Array, longest: float) -> Array:
    """Halve triangles across their longest edge until none is longer than `longest`."""
    done = []
    while len(corners):
        edges = corners - corners[:, [1, 2, 0]]
        lengths = np.einsum("tij,tij->ti", edges, edges)
        long = lengths.max(axis=1) > longest**2
        done.append(corners[~long])
        rows, first = np.flatnonzero(long), lengths[long].argmax(axis=1)
        a, b, c = (corners[rows, (first + k) % 3] for k in range(3))
        middle = (a + b) / 2
        corners = np.concatenate([np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)])
    return np.concatenate(done)


def _solid(surface: Array, cell: float) -> tuple[Array, Array]:
    """The centres of the grid cells within the surface, and their depths below it."""
    low, high = surface.min(axis=0), surface.max(axis=0)
    half = np.ceil((high - low) / 2 / cell).astype(int) + 2
    corner = (low + high) / 2 - half * cell
    shell = np.zeros(2 * half + 1, bool)
    shell[tuple(np.round((surface - corner) / cell).astype(int).T)] = True
    shell = ndimage.binary_dilation(shell)  # closes the gaps between samples
    solid = shell.copy()
    for axis in range(3):  # slice by slice, as meshes are often open at their ends
        in_plane = ndimage.generate_binary_structure(3, 1)
        np.moveaxis(in_plane, axis, 0)[[0, 2]] = False
        regions = ndimage.label(~shell, in_plane)[0]
        outside = np.moveaxis(regions, axis, 0)[:, 0, 0]
        solid |= ~np.isin(regions, outside)
    solid = ndimage.binary_erosion(ndimage.binary_fill_holes(solid))
    depths = (ndimage.distance_transform_edt(solid)[solid] - 1.0) * cell
    return corner + np.argwhere(solid) * cell, depths


def _thinned(points: Array, cell: float, most: int) -> _Indices:
    """At most `most` of the points, evenly spread, favouring the outermost."""
    kept: _Indices = np.argsort(-np.linalg.norm(points - points.mean(axis=0), axis=1))
    while len(kept) > most:
        cells = ((points[kept] - points.min(axis=0)) / cell).astype(np.int64) @ [1, 1 << 20, 1 << 40]
        kept = kept[np.sort(np.unique(cells, return_index=True)[1])]
        cell *= 1.15
    return kept


def _fewest(excess: NDArray[np.float32], tolerance: float, most: int) -> list[int]:
    """Add centres until the tolerance is met, and keep as many as were worth their price."""
    fits: list[tuple[float, list[int]]] = []
    chosen: list[int] = []
    for _ in range(most):
        # Each centre in turn moves to where it most lowers Σ exp(excess / softness): a soft maximum.
        chosen = [*chosen, -1]
        for softness in (tolerance, tolerance / 3, tolerance / 10):
            chosen = _settled(excess, chosen, softness)
        fits.append((float(excess[chosen].min(axis=0).max()), chosen))
        if fits[-1][0] <= tolerance:
            break
    return min(fits, key=lambda fit: max(fit[0] / tolerance, 1.0) + _PRICE * len(fit[1]))[1]


def _settled(excess: NDArray[np.float32], chosen: list[int], softness: float) -> list[int]:
    """Move one centre at a time to its best place, until none moves. −1 is a centre with no place yet."""
    placed = [index for index in chosen if index >= 0]
    worst = excess[placed].min(axis=0).max() if placed else excess.max(axis=1).min()
    cost = np.exp(np.clip((excess - worst) / np.float32(softness), -40, 40))
    chosen = list(chosen)
    for _ in range(6):
        before = list(chosen)
        for k in reversed(range(len(chosen))):
            others = cost[chosen[:k] + chosen[k + 1 :]].min(axis=0, initial=np.inf)
            chosen[k] = int(np.minimum(cost, others).sum(axis=1).argmin())
        if chosen == before:
            break
    return chosen
