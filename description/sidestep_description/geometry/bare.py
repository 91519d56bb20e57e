"""Links that have no shape, so that nothing keeps an obstacle away from them."""

import numpy as np

from sidestep_description.common import InputError
from sidestep_description.model import Geometry, Link, Robot

_LEAST = 0.01  # m; a smaller shape is a placeholder, and a shorter link only joins two axes


def leave_out(link: Link, geometry: Geometry, error: InputError) -> str:
    """The warning for a visual mesh that cannot be had. A collision mesh raises InputError."""
    problem = f"link '{link.name}': mesh '{geometry.uri}': {error}"
    if not link.visual:
        raise InputError(problem) from None
    return f"{problem}; this visual is left out, so nothing is kept away from it"


def bare_links(robot: Robot) -> list[str]:
    """Of each body with no shape worth the name, the first link. A mobile base's virtual slides need none."""
    clad = {shape.body for shape in robot.shapes if np.ptp(shape.vertices, axis=0).max() >= _LEAST}
    bare = []
    for index, body in enumerate(robot.bodies[1:], start=1):
        ends = [child.parent_from_body[:3, 3] for child in robot.bodies if child.parent == index]
        virtual = all(robot.bodies[b].prismatic and b not in clad for b in robot.chain(index))
        if index not in clad and not (ends and (virtual or np.linalg.norm(ends, axis=1).max() < _LEAST)):
            bare.append(body.name)
    return bare
