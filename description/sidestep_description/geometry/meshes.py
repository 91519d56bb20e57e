"""A URDF's geometry as triangles. Slow to import, so only a load that misses the cache does."""

import math
from pathlib import Path

import numpy as np
import trimesh
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from sidestep_description.common import Array, InputError
from sidestep_description.geometry.mesh_files import read_corners
from sidestep_description.linalg import move_points
from sidestep_description.model import MAX_EXTENT, Geometry

Triangles = tuple[Array, NDArray[np.int32]]

_SIDES = 24
CUBE = np.array([[x, y, z] for x in (-1.0, 1.0) for y in (-1.0, 1.0) for z in (-1.0, 1.0)])


def triangles(geometry: Geometry, file: Path | None) -> Triangles:
    """The geometry in its link's frame. The facets of a round shape lie just outside it."""
    if file is None:
        vertices, faces = convex_hull(_primitive(geometry.kind, geometry.size))
    else:
        vertices, faces = _read_mesh(file, geometry.size)
    return move_points(geometry.link_from_geometry, vertices), faces


def convex_hull(points: Array) -> Triangles:
    """The hull, with its faces wound outwards. Flat sets get a thickness of 20 µm."""
    if np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[-1] < 1e-7:
        points = (points[:, None] + 1e-5 * CUBE).reshape(-1, 3)
    hull = ConvexHull(points, qhull_options="Qt Q12")
    a, b, c = points[hull.simplices].transpose(1, 0, 2)
    inward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) < 0
    used, faces = np.unique(
        np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices), return_inverse=True
    )
    return points[used], faces.reshape(-1, 3).astype(np.int32)


def _primitive(kind: str, size: Array) -> Array:
    """Points whose hull encloses the primitive."""
    if kind == "box":
        return np.asarray(CUBE * size / 2)
    if kind == "cylinder":
        angles = np.linspace(0, 2 * math.pi, _SIDES, endpoint=False)
        outline = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) / math.cos(math.pi / _SIDES)
    else:
        ball = trimesh.creation.icosphere(subdivisions=2)
        outline = np.array(ball.vertices) / (ball.face_normals * ball.triangles_center).sum(axis=1).min()
    half = np.array([0.0, 0.0, 0.0 if kind == "sphere" else size[1] / 2])
    return np.vstack([size[0] * outline - half, size[0] * outline + half])


def _read_mesh(file: Path, scale: Array) -> Triangles:
    corners = read_corners(file).reshape(-1, 3)
    extent = max(abs(factor) * np.ptp(column) for factor, column in zip(scale, corners.T, strict=True))
    if extent > MAX_EXTENT:
        raise InputError(
            f'it is {extent:.0f} m across; if it is in millimetres, add scale="0.001 0.001 0.001"'
        )
    vertices, faces = np.unique(corners, axis=0, return_inverse=True)
    faces = faces.reshape(-1, 3)[:, :: -1 if np.prod(scale) < 0 else 1]  # a mirror turns them inside out
    return vertices * scale, faces.astype(np.int32, order="C")
