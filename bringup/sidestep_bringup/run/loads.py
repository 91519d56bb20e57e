"""The vision's attachments as the controller's loads, so that both take the same things to be the arm."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product

import numpy as np

from sidestep_controllers import Load
from sidestep_description import InputError, Robot
from sidestep_description.common import Array, suggest
from sidestep_description.linalg import from_xyz_rpy, move_points
from sidestep_vision.settings import Attachment

_MOST_APART = 24  # boxes; more would be left with a single sphere each
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))


def loads_of(robot: Robot, attachments: Iterable[Attachment]) -> list[Load]:
    """Boxes that cover them, but for any stretch of cable that spans a joint. Raises InputError."""
    loads = [load for thing in attachments for load in _boxes(robot, thing)]
    if len(loads) <= _MOST_APART:
        return loads
    links = dict.fromkeys(load.link for load in loads)
    return [_around([load for load in loads if load.link == link]) for link in links]


def _boxes(robot: Robot, thing: Attachment) -> Iterator[Load]:
    own = thing.link or robot.tool
    stops = [(stop.link or own, np.array(stop.at)) for stop in thing.path] or [(own, np.array(thing.at))]
    for link in (link for link, _ in stops if link not in robot.frames):
        raise InputError(
            f"an attachment is on '{link}', no link of {robot.name}; {suggest(link, robot.frames)}"
        )
    if thing.box:
        yield Load(thing.box, thing.at, tuple(np.fmod(thing.rpy, 2 * np.pi)), own)
        return
    for (link, start), (other, end) in pairwise(stops * 2 if len(stops) == 1 else stops):
        here, there = robot.frames[link], robot.frames[other]
        if here.body == there.body:
            link_from_other = np.linalg.solve(here.body_from_link, there.body_from_link)
            yield _along(link, start, link_from_other[:3] @ (*end, 1), 2 * (thing.radius or 0.0))


def _along(link: str, start: Array, end: Array, width: float) -> Load:
    """The box round a capsule. Its x axis runs from `start` to `end`."""
    x, y, z = end - start
    rpy = (0.0, -np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x))
    return Load(
        (float(np.linalg.norm(end - start)) + width, width, width), tuple((start + end) / 2), rpy, link
    )


def _around(loads: list[Load]) -> Load:
    """One box round several on the same link."""
    corners = np.vstack([move_points(from_xyz_rpy(x.at, x.rpy), _CORNERS * np.array(x.box)) for x in loads])
    low, high = corners.min(axis=0), corners.max(axis=0)
    return Load(tuple(high - low), tuple((low + high) / 2), link=loads[0].link)
