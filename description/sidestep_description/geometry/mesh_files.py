"""The triangles in a mesh file. As in MoveIt, no file is turned to make its up axis z."""

import io
import json
import re
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np

from sidestep_description.common import Array, InputError

MAX_MESH_BYTES = 100_000_000
_COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_STL_VERTEX = re.compile(rb"\svertex\s+(\S+)\s+(\S+)\s+(\S+)")
_DAE_LOOKS = re.compile(
    "bind_material|instance_(camera|light)|library_(animation|camera|controller|effect|image|light|material)s"
)
_CUT_SHORT = "it is cut short or damaged; export it again"


def mesh_sources(file: Path) -> list[Path]:
    """`file`, and the files beside it that hold its data. Raises InputError if they are too large."""
    files = [file]
    if _size(file) <= MAX_MESH_BYTES and file.suffix.lower() in (".gltf", ".glb"):
        try:
            uris = [buffer.get("uri", "data:") for buffer in _gltf_header(file).get("buffers", ())]
            files += [file.parent / unquote(uri) for uri in uris if not uri.startswith("data:")]
        except (OSError, ValueError, AttributeError, TypeError) as error:
            raise _unreadable(file, error) from None
    if sum(map(_size, files)) > MAX_MESH_BYTES:
        raise InputError(f"{file} is over {MAX_MESH_BYTES // 10**6} MB; give a simpler mesh")
    return files


def read_corners(file: Path) -> Array:
    """(t, 3, 3), in the file's own unit."""
    if (kind := file.suffix.lower().lstrip(".")) not in _READERS:
        raise InputError(f"'{file.suffix}' meshes are not read; save it as one of {', '.join(_READERS)}")
    try:
        corners = _READERS[kind](file)
    except Exception as error:  # the readers raise whatever a damaged file trips over
        raise _unreadable(file, error) from None
    if not corners.size or not np.isfinite(corners).all():
        raise InputError(f"{file} holds no triangles, or some that are not finite; export it again")
    return corners


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except (OSError, ValueError):
        raise InputError(f"there is no file {file}") from None


def _unreadable(file: Path, error: Exception) -> InputError:
    reason = " ".join(str(error).split())[-200:]
    return InputError(f"{file} is not a readable {file.suffix[1:].upper()} mesh ({reason})")


def _rows(content: bytes) -> list[list[str]]:
    """The words of each line that has any, comments aside."""
    lines = content.decode("utf-8-sig", "replace").replace("\r\n", "\n").replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := line.partition("#")[0].split())]


def _fans(vertices: list[list[str]], polygons: list[list[int]]) -> Array:
    """A fan of triangles covers its polygon, even a concave one."""
    faces = [(face[0], *pair) for face in polygons for pair in pairwise(face[1:])]
    if not all(0 <= index < len(vertices) for face in faces for index in face):
        raise ValueError("a face has a vertex that does not exist")
    return np.array(vertices, float).reshape(len(vertices), 3).take(np.array(faces, int).reshape(-1, 3), 0)


def _stl(file: Path) -> Array:
    content = file.read_bytes()
    if len(content) == 84 + _STL_FACET.itemsize * int.from_bytes(content[80:84], "little"):
        return np.frombuffer(content, _STL_FACET, offset=84)["corners"].astype(float)
    text = content.lower()
    if text.rfind(b"endsolid") <= text.rfind(b"endloop"):
        raise ValueError(_CUT_SHORT)
    return np.array(_STL_VERTEX.findall(text), float).reshape(-1, 3, 3)


def _obj(file: Path) -> Array:
    """Indexes count from 1, or if they are negative, back from the last vertex so far."""
    vertices, polygons = [], []
    for kind, *words in _rows(file.read_bytes()):
        if kind == "v":
            vertices.append(words[:3])
        elif kind == "f":
            indexes = (int(word.partition("/")[0]) for word in words)
            polygons.append([len(vertices) + k if k < 0 else k - 1 for k in indexes])
    return _fans(vertices, polygons)


def _off(file: Path) -> Array:
    counts, *rows = _rows(file.read_bytes().partition(b"OFF")[2])
    vertices, faces = map(int, counts[:2])
    polygons = [row[1 : int(row[0]) + 1] for row in rows[vertices : vertices + faces]]
    if len(polygons) < faces:
        raise ValueError(_CUT_SHORT)
    return _fans([row[:3] for row in rows[:vertices]], [[*map(int, face)] for face in polygons])


def _ply(file: Path) -> Array:
    import trimesh

    content = file.read_bytes()
    head, _, body = content.partition(b"end_header")
    declared = sum(int(row[2]) for row in _rows(head) if row[0] == "element")
    if b"format ascii" in head and len(body.strip().splitlines()) < declared:
        raise ValueError(_CUT_SHORT)
    mesh = trimesh.load(io.BytesIO(content), file_type="ply", force="mesh", process=False)
    return np.array(mesh.triangles, float)


def _collada(file: Path) -> Array:
    """The file's unit and node transforms apply.

    pycollada drops a part whose material or texture is lost, so it is shown only the shapes and their places.
    """
    from collada import Collada

    root = ElementTree.fromstring(file.read_bytes().lstrip())
    for parent in list(root.iter()):
        if parent.tag.rpartition("}")[2] == "instance_controller":
            raise ValueError("it has a skinned or morphed part; export it without an armature")
        parent[:] = [child for child in parent if not _DAE_LOOKS.fullmatch(child.tag.rpartition("}")[2])]
    document = Collada(io.BytesIO(ElementTree.tostring(root)))
    corners = [np.empty((0, 3, 3))]
    for geometry in document.scene.objects("geometry"):
        for primitive in geometry.primitives():
            surface = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if len(surface) and surface.vertex_index.shape[1:] == (3,):
                corners.append(surface.vertex[surface.vertex_index])
    return np.concatenate(corners) * float(document.assetInfo.unitmeter or 1.0)


def _gltf_header(file: Path) -> Any:
    """The JSON of a .gltf, or the first chunk of a .glb."""
    with file.open("rb") as stream:
        start = stream.read(20)
        if start.startswith(b"glTF"):
            return json.loads(stream.read(min(int.from_bytes(start[12:16], "little"), MAX_MESH_BYTES)))
        return json.loads(start + stream.read())


def _gltf(file: Path) -> Array:
    """Node transforms apply. What trimesh would pass over in silence is refused."""
    import trimesh

    header = _gltf_header(file)
    if packed := [name for name in _COMPRESSIONS if name in header.get("extensionsRequired", ())]:
        raise ValueError(f"it needs {packed[0]}; export it without compression")
    for primitive in (primitive for mesh in header.get("meshes", ()) for primitive in mesh["primitives"]):
        places = header["accessors"][primitive["attributes"]["POSITION"]]
        if primitive.get("mode") == 6 or "sparse" in places or "bufferView" not in places:
            raise ValueError("it has triangle fans or sparse vertices; export it as plain triangles")
    scene = trimesh.load(file, force="scene", process=False, skip_materials=True)
    corners = [np.empty((0, 3, 3))]
    for node in scene.graph.nodes_geometry:
        pose, name = scene.graph[node]
        if isinstance(part := scene.geometry[name], trimesh.Trimesh):
            faces = part.faces[:, ::-1] if np.linalg.det(pose) < 0 else part.faces
            corners.append(trimesh.transform_points(part.vertices, pose)[faces])
    return np.concatenate(corners)


def _assimp(file: Path) -> Array:
    """By the library that RViz and MoveIt use, which comes with Pinocchio."""
    import coal  # type: ignore[import-untyped]

    model = coal.MeshLoader().load(str(file))
    faces = [[face[0], face[1], face[2]] for face in map(model.tri_indices, range(model.num_tris))]
    corners: Array = np.array(model.vertices(), float)[np.array(faces, int).reshape(-1, 3)]
    return corners


_READERS: dict[str, Callable[[Path], Array]] = {
    "stl": _stl,
    "dae": _collada,
    "obj": _obj,
    "ply": _ply,
    "off": _off,
    "gltf": _gltf,
    "glb": _gltf,
    **dict.fromkeys(("3ds", "3mf", "fbx", "x3d"), _assimp),
}
