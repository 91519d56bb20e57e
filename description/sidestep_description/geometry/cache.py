"""An arm's shapes and collision spheres, kept on disk under a digest of all that they come from."""

import hashlib
import io
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError, canonicalize

import numpy as np

from sidestep_description.caching import cached
from sidestep_description.common import InputError, cache_folder
from sidestep_description.geometry.bare import leave_out
from sidestep_description.geometry.mesh_files import mesh_sources
from sidestep_description.model import CollisionSpheres, Frame, Geometry, Link, Robot, Shape, Urdf, find_file

MAX_BYTES = 500_000_000  # of all the meshes
_CODE = ("geometry/*", "model/*", "kinematics/forward", "linalg/transforms")

_Part = tuple[Link, Geometry, Path | None]


def with_geometry(robot: Robot, urdf: Urdf, folder: Path | None) -> Robot:
    """`robot` with its shapes and collision spheres."""
    notes, warnings = list(robot.notes), list(robot.warnings)
    parts, files = _find_parts(urdf, folder, notes, warnings)
    bare = replace(robot, warnings=tuple(warnings))
    path = cache_folder("robots") / f"{_digest(bare, files)}.npz"
    shaped = _restore(bare, cached(path, lambda: _packed(_built(bare, urdf, parts)), "robot"))
    return replace(shaped, notes=(*notes, *shaped.warnings[len(robot.warnings) :]))


def _built(robot: Robot, urdf: Urdf, parts: list[_Part]) -> Robot:
    from sidestep_description.geometry.shapes import with_shapes
    from sidestep_description.geometry.spheres import fit_spheres

    robot = with_shapes(robot, urdf, parts)
    return replace(robot, control_points=fit_spheres(robot))


def _find_parts(
    urdf: Urdf, folder: Path | None, notes: list[str], warnings: list[str]
) -> tuple[list[_Part], list[Path]]:
    """The parts, and all the files that they are read from."""
    parts, files = list[_Part](), list[Path]()
    for link in urdf.links.values():
        for geometry in link.geometries:
            try:
                file = find_file(geometry.uri, folder, notes) if geometry.kind == "mesh" else None
                files += mesh_sources(file) if file else []
                parts.append((link, geometry, file))
            except InputError as error:
                warnings.append(leave_out(link, geometry, error))
    if sum(file.stat().st_size for file in files) > MAX_BYTES:
        raise InputError(f"its meshes are over {MAX_BYTES // 10**6} MB in all; give simpler ones")
    return parts, files


def _essence(urdf: str) -> str:
    """Without what a launch changes: the hardware, and the paths of the meshes, whose content counts."""
    try:
        return canonicalize(
            urdf, strip_text=True, exclude_tags=("ros2_control", "gazebo"), exclude_attrs=("filename",)
        )
    except (ParseError, ValueError):
        return urdf


def _digest(robot: Robot, files: list[Path]) -> str:
    digest = hashlib.sha256(
        repr((_essence(robot.urdf), robot.joint_names, robot.tool, robot.warnings)).encode()
    )
    code = [file for name in _CODE for file in sorted(Path(__file__).parents[1].glob(f"{name}.py"))]
    for file in code + files:
        try:
            digest.update(hashlib.sha256(file.read_bytes()).digest())
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from None
    return digest.hexdigest()[:32]


def _packed(robot: Robot) -> bytes:
    arrays = _arrays(robot.shapes, "") | _arrays(robot.others.shapes, "other_")
    content = io.BytesIO()
    np.savez(content, warnings=np.array(robot.warnings, str), **arrays, **vars(robot.control_points))
    return content.getvalue()


def _arrays(shapes: tuple[Shape, ...], key: str) -> dict[str, Any]:
    arrays = {f"{key}links": np.array([s.link for s in shapes], str)}
    arrays[f"{key}colours"] = np.array([s.colour for s in shapes])
    for index, shape in enumerate(shapes):
        arrays |= {f"{key}vertices{index}": shape.vertices, f"{key}faces{index}": shape.faces}
    return arrays


def _restore(robot: Robot, content: bytes) -> Robot:
    with np.load(io.BytesIO(content), allow_pickle=False) as kept:
        return replace(
            robot,
            shapes=_shapes(kept, "", robot.frames),
            others=replace(robot.others, shapes=_shapes(kept, "other_", robot.others.frames)),
            control_points=CollisionSpheres(kept["bodies"], kept["centres"], kept["radii"]),
            warnings=tuple(kept["warnings"].tolist()),
        )


def _shapes(kept: Any, key: str, frames: dict[str, Frame]) -> tuple[Shape, ...]:
    named = zip(kept[f"{key}links"].tolist(), kept[f"{key}colours"].tolist(), strict=True)
    return tuple(
        Shape(link, frames[link].body, kept[f"{key}vertices{i}"], kept[f"{key}faces{i}"], tuple(colour))
        for i, (link, colour) in enumerate(named)
    )
