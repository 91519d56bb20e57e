"""Velocities of obstacles, from how their surfaces shift between one camera's frames.

The surfaces are covered with overlapping round windows. A window's shift s is the one that gives the earlier
surface, moved by s, the same centroid in the window as the present one. Only what both frames could see
takes part, so that an edge cut by the arm, its padding or the image's border does not pass for motion.
A surface that slides along itself shows no shift, and takes that part of its velocity from its neighbours.
"""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from sidestep_description.common import Array
from sidestep_vision.compiled import Image, compiled
from sidestep_vision.settings import Settings
from sidestep_vision.tracking.capsules import AREA, POINT, RADIUS, distances, thin
from sidestep_vision.tracking.restraint import restrain
from sidestep_vision.tracking.view import View, depths, look_up

_MOST_WINDOWS = 64
_MOST_POINTS = 400
_ITERATIONS = 8
_DAMPING = 0.01  # of the Gauss-Newton step, beside a gain² of 1 across a surface and 0 along it
_SMOOTHING = 0.1  # weight of the neighbours' velocity, on the same scale
_LEAST_AREA = 0.002  # m² that both frames must share
_AGREED = 0.15  # share of a velocity by which its measures over two spans may differ
_SETTLED = 0.001  # m; a smaller step ends the search
_JITTER = (0.002, 0.005)  # m, near the camera and far from it; a smaller shift is noise

_sighted: WeakKeyDictionary[View, Array] = WeakKeyDictionary()


def velocities(view: View, rows: Array, history: Sequence[tuple[View, Array]], settings: Settings) -> Array:
    """(n, 3) m/s for `rows`, given the camera's earlier views and rows, oldest first."""
    history = [(earlier, table) for earlier, table in history if len(table)]
    if not len(rows) or not history:
        return np.zeros((len(rows), 3))
    windows, owners = thin(rows, 0.7 * settings.motion_radius, _MOST_WINDOWS)
    centres = np.ascontiguousarray(windows[:, POINT])
    coarseness = np.bincount(owners, rows[:, RADIUS]) / np.bincount(owners)
    reach = np.maximum(settings.motion_radius, 6 * coarseness)
    velocity, weight, span = (
        np.zeros((len(windows), 3)),
        np.zeros((len(windows), 3, 3)),
        np.full(len(windows), view.stamp - history[-1][0].stamp),
    )
    present = _in_sight(view, rows)
    measures = []
    # The last frame is near enough to find a quick object. The oldest then gives the finer measure.
    for earlier, table in [history[-1], *history[:-1][:1]]:
        elapsed = float(view.stamp - earlier.stamp)
        shifts, gains = velocity * elapsed, np.zeros(weight.shape)
        sights = (view.projection, view.sight, earlier.projection, earlier.sight)
        _match(present, _in_sight(earlier, table), *sights, centres, reach, shifts, gains)
        _accept(shifts, gains, elapsed, float(settings.max_speed), velocity, weight, span)
        measures.append(velocity.copy())
    # A window round a few stray rows has the object only at its edge, and is better off following the others.
    trust = np.minimum(windows[:, AREA] / _LEAST_AREA, 1.0)
    velocity = _smooth(centres, reach, velocity, weight * trust[:, None, None])
    _fade(velocity, weight, span, settings.noise * distances(centres, view.origin) ** 2)
    last, doubt = (
        view.stamp - history[-1][0].stamp,
        np.linalg.norm(np.array(measures) - velocity, axis=2).max(0),
    )
    confirmed = (span > last) & (doubt < _AGREED * np.linalg.norm(velocity, axis=1))
    restrain(centres, ~confirmed, history[-1][1], float(last), velocity)
    return velocity.take(owners, axis=0)


def _in_sight(view: View, rows: Array) -> Array:
    """(n, 4) positions and areas of the rows that lie clear of the arm's padding. A view has one set."""
    if view not in _sighted:
        own, sight = depths(view, view.sight, rows, -np.inf)
        rows = rows.compress(own <= sight, axis=0)
        if len(rows) > _MOST_POINTS:  # merging keeps the centroids
            rows, _ = thin(rows, 0.04, 2 * _MOST_POINTS)
        _sighted[view] = rows.take((0, 1, 2, AREA), axis=1)
    return _sighted[view]


@compiled
def _accept(
    shifts: Array, gains: Array, elapsed: float, fastest: float, velocity: Array, weight: Array, span: Array
) -> None:
    """Take over the shifts that matched and are no quicker than `fastest`."""
    for w in range(len(shifts)):
        speed = math.sqrt(shifts[w, 0] ** 2 + shifts[w, 1] ** 2 + shifts[w, 2] ** 2) / elapsed
        if gains[w, 0, 0] + gains[w, 1, 1] + gains[w, 2, 2] > 0 and speed <= fastest:
            span[w] = elapsed
            for i in range(3):
                velocity[w, i] = shifts[w, i] / elapsed
                for k in range(3):
                    weight[w, i, k] = gains[w, i, k]


@compiled
def _fade(velocity: Array, weight: Array, span: Array, noise: Array) -> None:
    """Fade out a velocity whose shift is within the jitter, given the σ (m) of one pixel there."""
    for w in range(len(velocity)):
        shift = math.sqrt(velocity[w, 0] ** 2 + velocity[w, 1] ** 2 + velocity[w, 2] ** 2) * span[w]
        evidence = min(max(weight[w, 0, 0] + weight[w, 1, 1] + weight[w, 2, 2], 0.7), 2.0)
        jitter = min(max(0.4 * noise[w], _JITTER[0]), _JITTER[1]) * 2 / evidence
        for i in range(3):
            velocity[w, i] *= min(max(shift / jitter - 1, 0.0), 1.0)


def _smooth(centres: Array, reach: Array, velocity: Array, weight: Array) -> Array:
    """Minimise Σ (v − measured)ᵀ·weight·(v − measured) + smoothing·Σ |v − neighbour's v|² (Horn-Schunck)."""
    return _solve(*_normal_equations(centres, reach, velocity, weight)).reshape(-1, 3)


@compiled
def _solve(system: Array, wanted: Array) -> Array:
    """Gaussian elimination, in place, of a sparse positive definite system. BLAS would spin on every core."""
    for j in range(len(wanted)):
        pivot = system[j, j:]
        for other in range(j + 1, len(wanted)):
            if pivot[other - j] != 0:  # by symmetry, only the upper triangle is needed
                factor, row, rest = pivot[other - j] / pivot[0], system[other, other:], pivot[other - j :]
                for k in range(len(row)):
                    row[k] -= factor * rest[k]
                wanted[other] -= factor * wanted[j]
    for j in range(len(wanted) - 1, -1, -1):
        for k in range(j + 1, len(wanted)):
            wanted[j] -= system[j, k] * wanted[k]
        wanted[j] /= system[j, j]
    return wanted


@compiled
def _normal_equations(centres: Array, reach: Array, velocity: Array, weight: Array) -> tuple[Array, Array]:
    system, wanted = np.zeros((velocity.size, velocity.size)), np.zeros(velocity.size)
    for w in range(len(centres)):
        apart = distances(centres, centres[w])
        for i in range(3):
            row = 3 * w + i
            system[row, row] = 1e-3
            for k in range(3):
                system[row, 3 * w + k] += weight[w, i, k]
                wanted[row] += weight[w, i, k] * velocity[w, k]
            for other in range(len(centres)):
                if apart[other] < min(reach[w], reach[other]):
                    system[row, row] += _SMOOTHING / 3
                    system[row, 3 * other + i] -= _SMOOTHING / 3
    return system, wanted


@compiled
def _match(
    present: Array,
    past: Array,
    projection: Array,
    sight: Image,
    past_projection: Array,
    past_sight: Image,
    centres: Array,
    reach: Array,
    shifts: Array,
    weights: Array,
) -> None:
    """Refine each window's shift by damped Gauss-Newton. Its weight GᵀG stays 0 if nothing matched."""
    here, there = np.empty_like(present), np.empty_like(past)
    now, then, gain, normal = np.empty(3), np.empty(3), np.empty((3, 3)), np.empty((3, 3))
    step, pull, still = np.empty(3), np.empty(3), np.zeros(3)
    for w in range(len(centres)):
        centre, shift, matched = centres[w], shifts[w], False
        near_now = here[: _gather(present, centre, still, reach[w], here)]
        near_then = there[: _gather(past, centre, shift, reach[w] + 0.1, there)]
        for _ in range(_ITERATIONS):
            area = _centroid(near_now, centre, reach[w], shift, -1.0, past_projection, past_sight, now, gain)
            before = _centroid(near_then, centre, reach[w], shift, 1.0, projection, sight, then, gain)
            matched = max(_LEAST_AREA, 0.6 * max(area, before)) < min(area, before)
            if min(area, before) <= 0:
                break
            for i in range(3):
                pull[i], step[i] = 0.0, 0.0
                for k in range(3):
                    pull[i] += gain[k, i] * (now[k] - then[k])
                    normal[i, k] = gain[0, i] * gain[0, k] + gain[1, i] * gain[1, k] + gain[2, i] * gain[2, k]
            for _ in range(8):  # (GᵀG + damping)·step = Gᵀ·error, by Gauss-Seidel
                for i in range(3):
                    j, k = (i + 1) % 3, (i + 2) % 3
                    others = normal[i, j] * step[j] + normal[i, k] * step[k]
                    step[i] = (pull[i] - others) / (normal[i, i] + _DAMPING)
            length = (step[0] ** 2 + step[1] ** 2 + step[2] ** 2) ** 0.5
            for i in range(3):
                shift[i] += step[i] * min(1.0, 0.3 * reach[w] / max(length, 1e-12))
            if length < _SETTLED:
                break
        if matched:
            for i in range(3):
                for k in range(3):
                    weights[w, i, k] = normal[i, k] * min(1.0, area / (4 * _LEAST_AREA))


@compiled
def _gather(points: Array, centre: Array, shift: Array, reach: float, out: Array) -> int:
    """Copy to `out` the points that `shift` brings within `reach` of `centre`, and count them."""
    x, y, z, count = centre[0] - shift[0], centre[1] - shift[1], centre[2] - shift[2], 0
    for i in range(len(points)):
        if (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2 < reach * reach:
            for k in range(4):
                out[count, k] = points[i, k]
            count += 1
    return count


@compiled
def _centroid(
    points: Array,
    centre: Array,
    reach: float,
    shift: Array,
    sign: float,
    projection: Array,
    sight: Image,
    mean: Array,
    gain: Array,
) -> float:
    """The weighted area of the points that the other frame could see at point + sign·shift.

    With x a point's present offset from the centre and w = area·(1 − |x|²/reach²)², fills in
    mean = Σwx/Σw and gain = ∂mean/∂shift = I + Σ(x − mean)·∇wᵀ/Σw.
    """
    sx, sy, sz = sign * shift[0], sign * shift[1], sign * shift[2]
    moved = max(sign, 0.0)
    ox, oy, oz = moved * sx - centre[0], moved * sy - centre[1], moved * sz - centre[2]
    total = mx = my = mz = gx = gy = gz = xx = xy = xz = yy = yz = zz = 0.0
    inverse = 1 / (reach * reach)
    for i in range(len(points)):
        x, y, z = points[i, 0] + ox, points[i, 1] + oy, points[i, 2] + oz
        inside = 1 - (x * x + y * y + z * z) * inverse
        if inside <= 0:
            continue
        depth, limit = look_up(
            projection, sight, points[i, 0] + sx, points[i, 1] + sy, points[i, 2] + sz, -np.inf
        )
        if depth > limit:
            continue
        w, g = points[i, 3] * inside * inside, -4 * points[i, 3] * inside * inverse  # ∇w = g·x
        total, mx, my, mz = total + w, mx + w * x, my + w * y, mz + w * z
        gx, gy, gz = gx + g * x, gy + g * y, gz + g * z
        xx, xy, xz = xx + g * x * x, xy + g * x * y, xz + g * x * z
        yy, yz, zz = yy + g * y * y, yz + g * y * z, zz + g * z * z
    if total > 0:
        mean[0], mean[1], mean[2] = mx / total, my / total, mz / total
        slope, second = (gx, gy, gz), (xx, xy, xz, xy, yy, yz, xz, yz, zz)
        for i in range(3):
            for k in range(3):
                gain[i, k] = (i == k) + (second[3 * i + k] - mean[i] * slope[k]) / total
    return total
