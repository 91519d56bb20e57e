"""Things on the arm that are not in its URDF: tools, cables and a carried part."""

from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from sidestep_description.common import Array, InputError, suggest
from sidestep_description.linalg import from_xyz_rpy, move_points
from sidestep_description.model import Frame, Robot, Shape
from sidestep_vision.settings import Attachment

MOST_ATTACHMENTS = 64
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
_SIDES = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))
_FACES = np.array([face for a, b, c, d in _SIDES for face in ((a, b, c), (a, c, d))], np.int32)
_POINTS_PER_STRETCH = 150
_BALL = 0.08  # m between the balls that fill a box


def frame_of(robot: Robot, link: str | None) -> Frame:
    """Where `link` sits; None is the tool."""
    if (link := link or robot.tool) not in robot.frames:
        raise InputError(
            f"an attachment is on '{link}', no link of {robot.name}; {suggest(link, robot.frames)}"
        )
    return robot.frames[link]


def box_shape(robot: Robot, attachment: Attachment) -> Shape:
    """An attached box, in the frame of the body that carries it."""
    frame = frame_of(robot, attachment.link)
    body_from_box = frame.body_from_link @ from_xyz_rpy(attachment.at, attachment.rpy)
    corners = move_points(body_from_box, _CORNERS * np.array(attachment.box))
    return Shape(attachment.link or robot.tool, frame.body, corners, _FACES)


def box_balls(robot: Robot, attachment: Attachment) -> tuple[int, Array]:
    """The body that carries a box, and (n, 4) balls in its frame that fill the box: centres and radii."""
    frame, sides = frame_of(robot, attachment.link), np.array(attachment.box)
    counts = np.ceil(sides / max(_BALL, sides.max() / 8)).astype(int)
    centres = ((np.indices(tuple(counts)).reshape(3, -1).T + 0.5) / counts - 0.5) * sides
    centres = move_points(frame.body_from_link @ from_xyz_rpy(attachment.at, attachment.rpy), centres)
    return frame.body, np.column_stack([centres, np.full(len(centres), np.linalg.norm(sides / counts) / 2)])


class Tube:
    """A ball, a capsule or a cable: straight stretches between places that may be on different links."""

    def __init__(self, robot: Robot, attachment: Attachment) -> None:
        anchors = [(stop.link or attachment.link, stop.at) for stop in attachment.path]
        frames = [(frame_of(robot, link), at) for link, at in anchors or [(attachment.link, attachment.at)]]
        self.radius = float(attachment.radius or 0)
        self._bodies = [frame.body for frame, _ in frames]
        self._places = np.array([frame.body_from_link[:3] @ (*at, 1) for frame, at in frames])

    def axis(self, rotations: Array, origins: Array, spacing: float) -> Array:
        """(n, 3) points along it, given each body's rotation and origin."""
        places = (rotations[self._bodies] @ self._places[..., None])[..., 0] + origins[self._bodies]
        stretches: Sequence[Array] = [
            np.linspace(a, b, min(int(np.linalg.norm(b - a) / spacing) + 2, _POINTS_PER_STRETCH))
            for a, b in pairwise(places)
        ]
        return np.concatenate([places, *stretches])
