"""The arm as it is judged: the URDF's collision shapes, and the parts that it carries."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise, product
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import ConvexHull

from sidestep_bringup.score.motion import Motion
from sidestep_bringup.score.solids import Solid, corners
from sidestep_bringup.score.sweep import FROM, PAIR, UNTIL
from sidestep_description.common import Array
from sidestep_description.kinematics import body_poses
from sidestep_description.linalg import from_xyz_rpy, move_points
from sidestep_description.model import Robot, Shape
from sidestep_vision.segmentation import frame_of
from sidestep_vision.settings import Attachment

# Boxes and hulls are drawn generously round a link, so two may overlap where the links pass each other.
# Against the arm itself, a convex shape gives way on each side by this share of its least thickness.
GRAZE = 1 / 16
_POSES, _MOSTLY = 64, 0.7
_WAYS = np.array([way for way in product(range(-2, 3), repeat=3) if math.gcd(*way) == 1])
_BALL = _WAYS / np.linalg.norm(_WAYS, axis=1, keepdims=True)  # 98 points on the unit sphere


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


def with_attachments(robot: Robot, attachments: Sequence[Attachment]) -> Robot:
    """`robot`, with their shapes. A stretch of cable that spans a joint has none, and is left out."""
    shapes = [
        Shape(f"attachments[{k}]", body, points, ConvexHull(points).simplices)
        for k, thing in enumerate(attachments)
        for body, points in _hulls(robot, thing)
    ]
    return replace(robot, shapes=(*robot.shapes, *shapes)) if shapes else robot


def _hulls(robot: Robot, thing: Attachment) -> Iterator[tuple[int, Array]]:
    """A body, and the corners in its frame, of each convex piece."""
    if thing.box:
        frame = frame_of(robot, thing.link)
        body_from_box = frame.body_from_link @ from_xyz_rpy(thing.at, thing.rpy)
        yield frame.body, move_points(body_from_box, corners(np.outer((-0.5, 0.5), thing.box)))
        return
    frames = [(frame_of(robot, stop.link or thing.link), stop.at) for stop in thing.path or (thing,)]
    stops = [(frame.body, frame.body_from_link[:3] @ (*at, 1)) for frame, at in frames]
    ball = (thing.radius or 0.0) * _BALL
    for (body, start), (other, end) in pairwise(stops * 2 if len(stops) == 1 else stops):
        if body == other:
            yield body, np.vstack([start + ball, end + ball])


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
