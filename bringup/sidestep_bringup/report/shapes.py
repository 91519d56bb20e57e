"""What the replay draws: an arm, as light meshes and the tree that places them; people; and workpieces."""

from base64 import b64encode
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sidestep_bringup.results import Handled
from sidestep_description.common import Array
from sidestep_description.model import Colour, Robot, Shape
from sidestep_hardware.simulation import CAPSULES, ENDS, Person, capsule_colour

MAX_TRIANGLES = 24_000  # of a whole arm; software GL still replays this many smoothly

Mesh = tuple[Array, NDArray[np.int64]]


def packed(values: ArrayLike, dtype: str = "<f4") -> str:
    """An array's bytes as text, which `unpack` in recording.js reads."""
    return b64encode(np.asarray(values, dtype=dtype).tobytes()).decode()


def arm_data(robot: Robot) -> dict[str, Any]:
    tool, points = robot.frames[robot.tool], robot.control_points
    return {
        "bodies": [
            {
                "parent": int(body.parent),
                "parentFromBody": body.parent_from_body.T.ravel().tolist(),
                "joint": int(body.joint),
                "axis": body.axis.tolist(),
                "prismatic": bool(body.prismatic),
                "multiplier": float(body.multiplier),
                "offset": float(body.offset),
            }
            for body in robot.bodies
        ],
        "parts": [
            {"body": body, "colour": colour, "vertices": packed(vertices), "faces": packed(faces, "<u4")}
            for (body, colour), (vertices, faces) in light_meshes(robot).items()
        ],
        "tool": {"body": int(tool.body), "at": tool.body_from_link[:3, 3].tolist()},
        "controlPoints": [
            {"body": int(body), "at": centre.tolist(), "radius": float(radius)}
            for body, centre, radius in zip(points.bodies, points.centres, points.radii, strict=True)
        ],
    }


def person_data(person: Person, t: Array, most: int) -> dict[str, Any]:
    """At the times `t` of the frames, or at `most` of those at which the person has moved."""
    poses = person.at(t)
    moved = (poses[1:] != poses[:-1]).any(axis=(1, 2))
    rows = np.flatnonzero(np.append(True, moved) | np.append(moved, True))
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)]
    parts = zip(CAPSULES, ENDS.tolist(), person.radii.tolist(), strict=True)
    return {
        "t": packed(t[rows], "<f8"),
        "poses": packed(poses[rows]),
        "capsules": [
            {"ends": ends, "radius": radius, "colour": capsule_colour(name)} for name, ends, radius in parts
        ],
    }


def workpiece_data(piece: Handled) -> dict[str, Any]:
    poses = {"first": piece.first, "last": piece.last, "bodyFromPiece": piece.body_from_piece}
    return {
        "corners": np.outer((-0.5, 0.5), piece.size).tolist(),
        "picked": piece.picked,
        "placed": piece.placed,
        **{name: pose.T.ravel().tolist() for name, pose in poses.items()},
    }


def light_meshes(robot: Robot) -> dict[tuple[int, Colour], Mesh]:
    """A mesh for each body and colour, on a grid coarse enough to leave at most MAX_TRIANGLES in all."""
    parts = list(dict.fromkeys((shape.body, shape.colour) for shape in robot.shapes))
    meshes = [_joined([s for s in robot.shapes if (s.body, s.colour) == part]) for part in parts]
    cell = 1e-5  # m; this only welds the corners that triangles share
    if sum(len(faces) for _, faces in meshes) > MAX_TRIANGLES:
        cell = max(cell, float(np.sqrt(sum(map(_area, meshes)) / MAX_TRIANGLES)) / 2)
    while True:
        meshes = [_clustered(mesh, cell) for mesh in meshes]
        if sum(len(faces) for _, faces in meshes) <= MAX_TRIANGLES:
            return dict(zip(parts, meshes, strict=True))
        cell *= 1.3


def _joined(shapes: list[Shape]) -> Mesh:
    vertices, faces, first = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    for shape in shapes:
        vertices.append(shape.vertices)
        faces.append(shape.faces.astype(np.int64) + first)
        first += len(shape.vertices)
    return np.concatenate(vertices), np.concatenate(faces)


def _area(mesh: Mesh) -> float:
    a, b, c = mesh[0][mesh[1].T]
    return float(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum()) / 2


def _clustered(mesh: Mesh, cell: float) -> Mesh:
    """The vertices in each cube of side `cell` merge at their mean; flattened and repeated triangles go."""
    vertices, faces = mesh
    cubes = np.round(vertices / cell).astype(np.int64)
    cluster = np.unique(_keys(cubes), return_inverse=True)[1]
    sums = np.stack([np.bincount(cluster, coordinate) for coordinate in vertices.T], axis=1)
    faces = cluster[faces]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    firsts = np.unique(_keys(np.sort(faces, axis=1)), return_index=True)[1]
    return sums / np.bincount(cluster)[:, None], faces[np.sort(firsts)]


def _keys(rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """One number for each row of three, distinct while each column spans less than 2²¹."""
    return (rows[:, 0] << 42) + (rows[:, 1] << 21) + rows[:, 2]
