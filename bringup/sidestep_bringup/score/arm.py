"""The arm as it is judged: the URDF's collision shapes, and the parts that it carries."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np

from sidestep_bringup.score.motion import Motion
from sidestep_bringup.score.solids import Solid, corners
from sidestep_bringup.score.sweep import FROM, PAIR, UNTIL
from sidestep_description.common import Array
from sidestep_description.kinematics import body_poses
from sidestep_description.linalg import move_points
from sidestep_description.model import Robot

# Boxes and hulls are drawn generously round a link, so two may overlap where the links pass each other.
# Against the arm itself, a convex shape gives way on each side by this share of its least thickness.
GRAZE = 1 / 16
_POSES, _MOSTLY = 64, 0.7


@dataclass(frozen=True, eq=False)
class Links:
    solids: tuple[Solid, ...]
    cores: tuple[Solid, ...]  # the same, less a graze
    pairs: tuple[tuple[int, int], ...]  # of cores that must not meet


@dataclass(frozen=True, eq=False)
class Load:
    """A workpiece, from the cycle in which it is picked up to that in which it is put down."""

    name: str
    box: Array  # (2, 3), its lowest and highest corner before it was picked up
    picked: int
    placed: int  # the number of cycles, if it never is

    def solid(self, motion: Motion, inset: float = 0.0) -> Solid:
        body = motion.robot.frames[motion.robot.tool].body
        body_from_root = np.linalg.inv(body_poses(motion.robot, motion.q[self.picked])[body])
        return Solid(self.name, body, move_points(body_from_root, corners(self.box, inset)))


_known: WeakKeyDictionary[Robot, Links] = WeakKeyDictionary()


def links(robot: Robot) -> Links:
    """Two bodies may meet by design: if they are neighbours, or if they do so in most poses."""
    if robot not in _known:
        solids = tuple(Solid.of(shape) for shape in robot.shapes if len(shape.faces))
        cores = tuple(solid.shrunk(GRAZE) for solid in solids)
        pairs = [
            (j, i)
            for (i, a), (j, b) in combinations(enumerate(solids), 2)
            if not neighbours(robot, a.body, b.body)
        ]
        bodies = [frozenset(solids[s].body for s in pair) for pair in pairs]
        lower, upper = np.transpose([(joint.lower, joint.upper) for joint in robot.joints])
        span = np.where(np.isfinite(upper - lower), [lower, upper], [[-np.pi], [np.pi]])
        poses = np.random.default_rng(0).uniform(span[0], span[1], (_POSES, len(lower)))
        rows = Motion(robot, np.arange(float(_POSES)), poses).near(
            cores, [(*pair, 0, _POSES) for pair in pairs]
        )
        met = defaultdict[frozenset[int], set[int]](set)
        for pair, first, end in rows[:, [PAIR, FROM, UNTIL]].astype(int).tolist():
            met[bodies[pair]].update(range(first, end))
        apart = (pair for pair, own in zip(pairs, bodies, strict=True) if len(met[own]) <= _MOSTLY * _POSES)
        _known[robot] = Links(solids, cores, tuple(apart))
    return _known[robot]


def neighbours(robot: Robot, one: int, other: int) -> bool:
    """Whether two bodies are the same, or one carries the other with no shape between them."""
    inner, outer = sorted((one, other))
    shaped = {shape.body for shape in robot.shapes}
    while outer > inner:
        outer = robot.bodies[outer].parent
        if outer in shaped:
            break
    return outer == inner
