"""Links whose shape is missing or misplaced, so that nothing keeps an obstacle away from them."""

import numpy as np

from sidestep_description.common import Array, InputError
from sidestep_description.model import LONGEST_LINK, Geometry, Link, Robot

_LEAST = 0.01  # m; a smaller shape is a placeholder, and a shorter link only joins two axes
_SPECK = 0.002  # m; what scale="0.001 0.001 0.001" leaves of a large part that was drawn in metres


def leave_out(link: Link, geometry: Geometry, error: InputError) -> str:
    """The warning for a visual mesh that cannot be had. A collision mesh raises InputError."""
    problem = f"link '{link.name}': mesh '{geometry.uri}': {error}"
    if not link.visual:
        raise InputError(problem) from None
    return f"{problem}; this visual is left out, so nothing is kept away from it"


def misplaced(link: Link, geometry: Geometry, vertices: Array) -> list[str]:
    """The warning, if any, for a moving link's mesh whose `vertices`, in its frame, cannot be the part's."""
    extent, reach = np.ptp(vertices, axis=0).max(), np.linalg.norm(vertices, axis=1).max()
    mesh = f"link '{link.name}': mesh '{geometry.uri}'"
    if extent < _SPECK:
        return [f"{mesh} is only {extent * 1e3:.2g} mm across; if it is in metres, leave out its scale"]
    if reach > LONGEST_LINK:
        return [f"{mesh} reaches {reach:.3g} m from its link; give its origin and its scale in metres"]
    return []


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
