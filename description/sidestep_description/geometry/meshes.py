"""A URDF's geometry as triangles. Slow to import, so only a load that misses the cache does."""

import io
import math
from pathlib import Path

import numpy as np
import trimesh
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from sidestep_description.common import Array, InputError
from sidestep_description.linalg import move_points
from sidestep_description.model import Geometry

Triangles = tuple[Array, NDArray[np.int32]]

MAX_EXTENT = 30.0  # m; a larger part was drawn in millimetres
_SIDES = 24
CUBE = np.array([[x, y, z] for x in (-1.0, 1.0) for y in (-1.0, 1.0) for z in (-1.0, 1.0)])


def triangles(geometry: Geometry, file: Path | None) -> Triangles:
    """The geometry in its link's frame. The facets of a round shape lie just outside it."""
    if file is None:
        vertices, faces = convex_hull(_primitive(geometry.kind, geometry.size))
    else:
        vertices, faces = _read_mesh(file)
        vertices = vertices * geometry.size
        if np.prod(geometry.size) < 0:  # a mirror turns the faces inside out
            faces = faces[:, ::-1].copy()
    extent = np.ptp(vertices, axis=0).max()
    if extent > MAX_EXTENT and file is not None:
        raise InputError(
            f'it is {extent:.0f} m across; if it is in millimetres, add scale="0.001 0.001 0.001"'
        )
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


def _read_mesh(file: Path) -> Triangles:
    kind = file.suffix.lower().lstrip(".")
    if kind not in ("stl", "dae", "obj", "ply"):
        raise InputError(f"'{file.suffix}' meshes are not read; save it as STL, DAE, OBJ or PLY")
    try:
        corners = _collada_corners(file) if kind == "dae" else _plain_corners(file, kind)
    except Exception as error:  # the readers raise whatever a damaged file trips over
        raise InputError(f"{file} is not a readable {kind.upper()} mesh ({error})") from None
    if not corners.size or not np.isfinite(corners).all():
        raise InputError(f"{file} holds no triangles, or some that are not finite; export it again")
    vertices, faces = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    return vertices, faces.reshape(-1, 3).astype(np.int32)


def _plain_corners(file: Path, kind: str) -> Array:
    content = file.read_bytes()
    if kind == "obj":  # only the surface: materials and textures would need an image library
        lines = content.decode("utf-8-sig", "replace").replace("\\\n", " ").splitlines()
        rows = [words for line in lines if (words := line.split()) and words[0] in ("v", "f")]
        content = "\n".join(" ".join(w.partition("/")[0] for w in row) for row in rows).encode() + b"\n"
    mesh = trimesh.load(io.BytesIO(content), file_type=kind, force="mesh", process=False)
    return np.array(mesh.triangles, float)


def _collada_corners(file: Path) -> Array:
    """As RViz shows it: the file's unit and node transforms apply, and its up axis is ignored."""
    from collada import Collada
    from collada.common import DaeBrokenRefError, DaeUnsupportedError

    document = Collada(str(file), ignore=[DaeUnsupportedError, DaeBrokenRefError])
    for error in document.errors:  # a lost texture does not matter, but a lost part does
        if "geometry" in str(error).lower():
            raise error
    corners = [np.empty((0, 3, 3))]
    for geometry in document.scene.objects("geometry"):
        for primitive in geometry.primitives():
            surface = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if len(surface) and surface.vertex_index.shape[1:] == (3,):
                corners.append(surface.vertex[surface.vertex_index])
    return np.concatenate(corners) * float(document.assetInfo.unitmeter or 1.0)
