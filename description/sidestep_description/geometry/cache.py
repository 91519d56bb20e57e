"""An arm's shapes and collision spheres, kept on disk under a digest of all that they come from."""

import hashlib
import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sidestep_description.caching import cached
from sidestep_description.common import InputError, cache_folder
from sidestep_description.model import CollisionSpheres, Geometry, Link, Robot, Shape, Urdf, find_file

MAX_MESH_BYTES = 100_000_000
_CODE = ("geometry/*", "model/bodies", "model/urdf", "kinematics/forward", "linalg/transforms")

_Part = tuple[Link, Geometry, Path | None]


def with_geometry(robot: Robot, urdf: Urdf, folder: Path | None) -> Robot:
    """`robot` with its shapes and collision spheres."""
    notes = list(robot.notes)
    parts = _find_parts(urdf, folder, notes)
    robot = replace(robot, notes=tuple(notes))
    path = cache_folder("robots") / f"{_digest(robot, parts)}.npz"
    return _restore(robot, cached(path, lambda: _packed(_built(robot, urdf, parts, notes)), "robot"))


def _built(robot: Robot, urdf: Urdf, parts: list[_Part], notes: list[str]) -> Robot:
    from sidestep_description.geometry.shapes import build_shapes
    from sidestep_description.geometry.spheres import fit_spheres

    robot = replace(robot, shapes=build_shapes(robot, urdf, parts, notes), notes=tuple(notes))
    return replace(robot, control_points=fit_spheres(robot))


def _find_parts(urdf: Urdf, folder: Path | None, notes: list[str]) -> list[_Part]:
    parts = []
    for link in urdf.links.values():
        for geometry in link.geometries:
            try:
                parts.append((link, geometry, _mesh_file(geometry, folder)))
            except InputError as error:
                problem = f"link '{link.name}': mesh '{geometry.uri}': {error}"
                if not link.visual:
                    raise InputError(problem) from None
                notes.append(f"{problem}; this visual is left out")
    return parts


def _mesh_file(geometry: Geometry, folder: Path | None) -> Path | None:
    if geometry.kind != "mesh":
        return None
    file = find_file(geometry.uri, folder)
    if file.stat().st_size > MAX_MESH_BYTES:
        raise InputError(f"{file} is over {MAX_MESH_BYTES // 10**6} MB; give a simpler mesh")
    return file


def _digest(robot: Robot, parts: list[_Part]) -> str:
    digest = hashlib.sha256(repr((robot.urdf, robot.joint_names, robot.tool, robot.notes)).encode())
    code = [file for name in _CODE for file in sorted(Path(__file__).parents[1].glob(f"{name}.py"))]
    for file in code + [file for _, _, file in parts if file]:
        try:
            digest.update(hashlib.sha256(file.read_bytes()).digest())
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from None
    return digest.hexdigest()[:32]


def _packed(robot: Robot) -> bytes:
    arrays: dict[str, Any] = {
        "links": np.array([shape.link for shape in robot.shapes]),
        "notes": np.array(robot.notes, str),
    }
    arrays["colours"] = np.array([shape.colour for shape in robot.shapes])
    for index, shape in enumerate(robot.shapes):
        arrays |= {f"vertices{index}": shape.vertices, f"faces{index}": shape.faces}
    content = io.BytesIO()
    np.savez(content, **arrays, **vars(robot.control_points))
    return content.getvalue()


def _restore(robot: Robot, content: bytes) -> Robot:
    with np.load(io.BytesIO(content), allow_pickle=False) as kept:
        shapes = tuple(
            Shape(link, robot.frames[link].body, kept[f"vertices{i}"], kept[f"faces{i}"], tuple(colour))
            for i, (link, colour) in enumerate(
                zip(kept["links"].tolist(), kept["colours"].tolist(), strict=True)
            )
        )
        points = CollisionSpheres(kept["bodies"], kept["centres"], kept["radii"])
        return replace(robot, shapes=shapes, control_points=points, notes=tuple(kept["notes"].tolist()))
