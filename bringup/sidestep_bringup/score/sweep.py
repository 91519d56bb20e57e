"""Following pairs of solids through a motion. A pair is measured only when it could have come near."""

import math

import numpy as np

from sidestep_bringup.score.convex import Indices, hull_distance
from sidestep_bringup.score.solids import Forest
from sidestep_description.common import Array
from sidestep_description.jit import compiled
from sidestep_description.linalg import (
    Vector,
    add,
    kernel,
    norm,
    rotate,
    store,
    subtract,
    unit,
    unrotate,
    vector,
)
from sidestep_hardware.simulation import encloses

STRIDE = 0.002  # m of travel between two measurements of a pair that is near
_SLACK = 0.004  # m past the distance of interest, up to which a gap is worked out exactly

# The columns of a measurement. It holds from the cycle FROM up to UNTIL. POINT is on the pair's first solid,
# and NORMAL leads from there to the second, in the root link's frame; it is zero if their cores overlap.
PAIR, FROM, UNTIL, GAP, POINT, NORMAL = 0, 1, 2, 3, slice(4, 7), slice(7, 10)


@kernel
def _distance(
    solids: Forest, one: int, other: int, turn: Array, shift: Vector, enough: float, work: Array
) -> tuple[float, Vector, Vector]:
    """As `hull_distance`, for the surfaces of two solids: branch and bound, the nearer half first."""
    hulls, root_a, root_b = solids.hulls, solids.roots[one], solids.roots[other]
    boxes, simplex, stack = hulls.boxes, work[:4], work[4:]
    at = way = (0.0, 0.0, 0.0)
    apart = norm(subtract(add(rotate(turn, boxes[root_b, 0]), shift), boxes[root_a, 0]))
    apart -= norm(boxes[root_a, 1]) + norm(boxes[root_b, 1])
    if apart > enough + 0.1:
        return apart, at, way
    least, exact, depth = math.inf, enough, 0
    a, b, halves, step_a, step_b = root_a, root_b, 1, 0, 0
    while True:
        below = depth
        for half in range(halves):
            i, j = a + half * step_a, b + half * step_b
            gap, point, towards = hull_distance(hulls, i, j, turn, shift, exact, simplex)
            if gap >= exact:
                least = min(least, gap)
            elif hulls.sizes[i] and hulls.sizes[j]:
                least, exact, at, way = min(least, gap), gap, point, towards
            else:
                store(stack[depth], (gap, float(i), float(j)))
                depth += 1
        if depth == below + 2 and stack[below, 0] < stack[below + 1, 0]:
            nearer = vector(stack[below])
            store(stack[below], vector(stack[below + 1]))
            store(stack[below + 1], nearer)
        while depth and stack[depth - 1, 0] >= exact:
            depth -= 1
        if not depth:
            return least, at, way
        depth -= 1
        a, b, halves = int(stack[depth, 1]), int(stack[depth, 2]), 2
        if hulls.sizes[b] or (not hulls.sizes[a] and norm(boxes[a, 1]) > norm(boxes[b, 1])):
            a, step_a, step_b = 2 * a - root_a + 1, 1, 0
        else:
            b, step_a, step_b = 2 * b - root_b + 1, 0, 1


@kernel
def _swallowed(solids: Forest, mesh: int, point: Vector) -> bool:
    """Whether a point in a solid's frame is inside it, which the distance to its faces does not tell."""
    hulls, root = solids.hulls, solids.roots[mesh]
    for i in range(3):
        if hulls.sizes[root] or abs(point[i] - hulls.boxes[root, 0, i]) > hulls.boxes[root, 1, i]:
            return False
    return encloses(hulls.points[solids.starts[mesh] : solids.starts[mesh + 1]], point)


@kernel
def _travelled(levers: Array, turned: Array, walked: Array, capsule: int, k: int) -> float:
    """The most by which a pair's gap can have changed up to cycle k."""
    total: float = walked[k, capsule] if capsule >= 0 else 0.0
    for body in range(len(levers)):
        total += levers[body] * turned[k, body]
    return total


@compiled
def sweep(
    solids: Forest,
    pairs: Indices,
    levers: Array,
    poses: Array,
    turned: Array,
    ends: Array,
    walked: Array,
    within: float,
) -> Array:
    """A row for each measurement that found a pair no more than `within` apart, by pair and then by cycle.

    pairs   (p, 4): two solids, and the cycles from and up to which they count
    levers  (p, bodies): the most that a pair's gap changes, for each rad or m of each body's joint
    poses   (n, bodies, 4, 4); and `turned` (n, bodies), the way that each body's joint has gone so far
    ends    (n, c, 2, 3) of the last c solids, which are capsules; and `walked` (n, c), their way so far
    """
    hulls, found, rows = solids.hulls, np.empty((256, 10)), 0
    turn, work = np.empty((3, 3)), np.zeros((128, 6))
    for pair in range(len(pairs)):
        one, other, k, end = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2], pairs[pair, 3]
        capsule, start = other - (len(solids.bodies) - ends.shape[1]), solids.starts[other]
        radius, gap = solids.radii[one] + solids.radii[other], 0.0
        while k < end:
            if capsule >= 0:
                for i in range(3):
                    p, q = ends[k, capsule, 0, i], ends[k, capsule, 1, i]
                    hulls.points[start, i], hulls.points[start + 1, i] = p, q
                    hulls.boxes[solids.roots[other], 0, i] = (p + q) / 2
                    hulls.boxes[solids.roots[other], 1, i] = abs(p - q) / 2
            a, b = poses[k, solids.bodies[one]], poses[k, solids.bodies[other]]
            origin = a[0, 3], a[1, 3], a[2, 3]
            shift = unrotate(a, subtract((b[0, 3], b[1, 3], b[2, 3]), origin))
            for i in range(3):
                for j in range(3):
                    turn[i, j] = a[0, i] * b[0, j] + a[1, i] * b[1, j] + a[2, i] * b[2, j]
            distance, at, way = _distance(solids, one, other, turn, shift, within + radius + _SLACK, work)
            if gap <= 0.0 < distance:  # nothing gets inside without touching first
                corner = add(rotate(turn, hulls.points[start]), shift)
                if _swallowed(solids, one, corner):
                    distance, at, way = 0.0, corner, (0.0, 0.0, 0.0)
            gap = distance - radius

            # Near a person, the very cycle in which the gap closes is wanted.
            free = max(gap - within, min(gap, STRIDE) if capsule >= 0 and gap > 0.0 else STRIDE)
            due, low, high = _travelled(levers[pair], turned, walked, capsule, k) + free, k, end
            while high - low > 1:
                middle = (low + high) // 2
                if _travelled(levers[pair], turned, walked, capsule, middle) < due:
                    low = middle
                else:
                    high = middle
            if gap <= within:
                if rows == len(found):
                    found = np.concatenate((found, found))
                store(found[rows], (float(pair), float(k), float(high)))
                found[rows, 3] = gap
                store(found[rows, 4:], add(rotate(a, at), origin))
                store(found[rows, 7:], rotate(a, unit(way)))
                rows += 1
            k = high
    return found[:rows]
