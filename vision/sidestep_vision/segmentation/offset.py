"""How far the arm in an image lies from the model: a few steps of robust point-to-plane ICP.

A person in the way must not pass for the arm. So an offset counts only if most of the arm's visible surface
fits there, clearly better than without it, and if there is open space round its outline.
"""

import math

import numpy as np

from sidestep_description.common import Array
from sidestep_vision.compiled import Image, Lens, compiled, inlined

_LEAST_PROBES = 40
_GRAZING = 0.3  # cosine between a ray and the normal, under which a probe is on the outline
_WIDTHS = (0.1, 0.07, 0.05, 0.03, 0.02, 0.015, 0.015)  # m, besides 3σ; of Tukey's weight at each step
_LEAST_FIT, _LEAST_GAIN = 0.45, 0.08  # mean weights: with the offset, and over that without it
_CLEAN_FIT = 0.8  # a poorer fit makes the offset doubtful, and what it lacks is taken off
_MOST_CROWDED = 0.35  # share of the outline with something level beside it
_LEVEL = 0.1  # m
_LEVER = 0.3  # m; scales a turn to a length
_DAMPING = 0.003  # for each probe; holds still what the surface does not pin down


@compiled
def offset(
    probes: Array, lens: Lens, padding: float, noise: float, depth: Image, front: Image
) -> tuple[float, float]:
    """The RMS offset in paddings, 0 if nothing shows one, and the share of the arm that fits without it.

    `probes` are points and their normals, in the optical frame. The share is NaN if too few are in view.
    """
    facing, outline = _in_view(probes, lens, padding, noise, front)
    if len(facing) < _LEAST_PROBES:
        return 0.0, np.nan
    centre, behind = np.empty(3), np.zeros(len(facing))
    for k in range(3):
        centre[k] = facing[:, k].mean()
    for i in range(len(facing)):
        z = _at(depth, lens, facing[i, 0], facing[i, 1], facing[i, 2])
        behind[i] = z - facing[i, 2] if z > 0 else 0.0
    motion, system = np.zeros(6), np.empty((6, 7))  # a shift, and a small turn about the centre times _LEVER
    as_given = _weigh(facing, centre, motion, lens, noise, _WIDTHS[-1], depth, system)
    further = min(_median(behind) / centre[2], 1.0)
    for k in range(3):  # Numba takes three seconds to compile the assignment of an array to a slice
        motion[k] = centre[k] * further
    fit = 0.0
    for width in _WIDTHS:
        fit = _weigh(facing, centre, motion, lens, noise, width, depth, system)
        _step(system, _DAMPING * len(facing), motion)
    if fit < max(_LEAST_FIT, as_given + _LEAST_GAIN):
        return 0.0, as_given
    crowded, squares = 0, 0.0
    for i in range(len(outline)):
        x, y, z = _moved(outline, i, centre, motion)
        crowded += abs(_at(depth, lens, x, y, z) - z) < _LEVEL + 2 * noise * z * z
    for i in range(len(facing)):
        x, y, z = _moved(facing, i, centre, motion)
        dx, dy, dz = x - facing[i, 0], y - facing[i, 1], z - facing[i, 2]
        along = (dx * x + dy * y + dz * z) ** 2 / (x * x + y * y + z * z)
        deep = padding**2 + (noise * z * z) ** 2  # a real camera errs by about σ over whole patches
        squares += along / deep + (dx * dx + dy * dy + dz * dz - along) / padding**2
    sure = max(math.sqrt(squares / len(facing)) - max(_CLEAN_FIT - fit, 0.0), 0.0)
    return sure * (crowded < _MOST_CROWDED * len(outline)), as_given


@compiled
def _in_view(probes: Array, lens: Lens, padding: float, noise: float, front: Image) -> tuple[Array, Array]:
    """In the optical frame: the probes that the camera should see, and places just outside the outline."""
    facing, outline, p = np.empty((len(probes), 6)), np.empty((len(probes), 6)), np.empty(6)
    faces = edges = 0
    for i in range(len(probes)):
        for k in range(6):
            p[k] = probes[i, k]
        z = p[2]
        cosine = -(p[0] * p[3] + p[1] * p[4] + z * p[5]) / math.sqrt(p[0] ** 2 + p[1] ** 2 + z * z)
        if cosine > _GRAZING:
            lead = math.hypot(padding / cosine, 3 * noise * z * z) + 0.02 + 2 * z / lens[0]
            if z - _at(front, lens, p[0], p[1], z) < lead:  # no other part of the arm is in front
                for k in range(6):
                    facing[faces, k] = p[k]
                faces += 1
        elif cosine > -_GRAZING:
            for k in range(3):
                outline[edges, k] = p[k] + p[3 + k] * (1.5 * padding + 3 * z / lens[0])
            edges += _at(front, lens, outline[edges, 0], outline[edges, 1], outline[edges, 2]) == np.inf
    return facing[:faces], outline[:edges]


@compiled
def _weigh(
    facing: Array,
    centre: Array,
    motion: Array,
    lens: Lens,
    noise: float,
    width: float,
    depth: Image,
    system: Array,
) -> float:
    """Fill in [JᵀWJ | JᵀWr] for the gaps r along the normals, and give the mean weight of the read probes."""
    system[:] = 0.0
    total, read, row = 0.0, 0, np.empty(7)
    for i in range(len(facing)):
        x, y, z = _moved(facing, i, centre, motion)
        measured, nx, ny, nz = _at(depth, lens, x, y, z), facing[i, 3], facing[i, 4], facing[i, 5]
        read += measured > 0
        share = (measured - z) / (width + (3 * noise * z + 1 / lens[0]) * z)
        if measured > 0 and abs(share) < 1:
            weight = (1 - share * share) ** 2
            ax, ay, az = (x - centre[0]) / _LEVER, (y - centre[1]) / _LEVER, (z - centre[2]) / _LEVER
            row[0], row[1], row[2] = nx, ny, nz
            row[3], row[4], row[5] = ay * nz - az * ny, az * nx - ax * nz, ax * ny - ay * nx
            row[6] = (measured / z - 1) * (nx * x + ny * y + nz * z)
            total += weight
            for j in range(6):
                for k in range(7):
                    system[j, k] += weight * row[j] * row[k]
    return total / max(read, len(facing) / 2)


@compiled
def _step(system: Array, damping: float, motion: Array) -> None:
    """Add the damped Gauss-Newton step to `motion`, by Gauss-Jordan elimination."""
    for j in range(6):
        system[j, j] += damping * (1 if j < 3 else 3)
        system[j, 6] -= damping * (0 if j < 3 else 3) * motion[j]  # a turn has to be earned
    for j in range(6):
        for other in range(6):
            factor = system[other, j] / system[j, j] * (other != j)
            for k in range(7):
                system[other, k] -= factor * system[j, k]
    for j in range(6):
        motion[j] += system[j, 6] / system[j, j]


@compiled
def _median(values: Array) -> float:
    """To a millimetre, within ±8 m, by bisection."""
    low, high = -8.0, 8.0
    for _ in range(14):
        middle, below = (low + high) / 2, 0
        for value in values:
            below += value < middle
        low, high = (middle, high) if 2 * below < len(values) else (low, middle)
    return low


@inlined
def _moved(points: Array, i: int, centre: Array, motion: Array) -> tuple[float, float, float]:
    x, y, z = points[i, 0], points[i, 1], points[i, 2]
    ax, ay, az = (x - centre[0]) / _LEVER, (y - centre[1]) / _LEVER, (z - centre[2]) / _LEVER
    return (
        x + motion[0] + motion[4] * az - motion[5] * ay,
        y + motion[1] + motion[5] * ax - motion[3] * az,
        z + motion[2] + motion[3] * ay - motion[4] * ax,
    )


@inlined
def _at(image: Image, lens: Lens, x: float, y: float, z: float) -> float:
    """What the image holds where a point in the optical frame falls; NaN outside it."""
    u, v = lens[0] * x / z + lens[2] + 0.5, lens[1] * y / z + lens[3] + 0.5
    inside = (z > 0.05) & (u >= 0) & (u < image.shape[1]) & (v >= 0) & (v < image.shape[0])
    held: float = image[int(v if inside else 0.0), int(u if inside else 0.0)]
    return held if inside else np.nan
