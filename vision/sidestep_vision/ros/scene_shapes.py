"""MoveIt's planning scene, as solids round the arm and attachments on it."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import ValidationError

from sidestep_description import InputError, Robot
from sidestep_description.common import Array
from sidestep_description.geometry import Form, Solid, cover_mesh
from sidestep_description.linalg import from_xyz_rpy, rotation_about
from sidestep_vision.settings import Attachment

_REMOVE = b"\x01"  # of CollisionObject.operation; MoveIt's monitor sends only this and ADD
_BOX, _SPHERE, _CYLINDER, _CONE, _PRISM = 1, 2, 3, 4, 5  # of SolidPrimitive.type
_PER_MESH, _PER_ATTACHED_MESH = 32, 4  # boxes
_MOST_TRIANGLES = 200_000
_FARTHEST = 1000.0  # m
_PLANE = 100.0  # m, from its middle to its edge
_THINNEST = 0.002  # m, of an attachment


@dataclass(frozen=True)
class Scene:
    """The CollisionObjects by id. Each attached one is in the frame of its link."""

    world: Mapping[str, Any] = field(default_factory=dict)
    attached: Mapping[str, Any] = field(default_factory=dict)
    base: tuple[str, Any] | None = None  # the planning frame, and the Transform of an arm that moves in it

    def updated(self, message: Any) -> "Scene":
        """With a PlanningScene as the monitor publishes it: whole, or the objects that have changed."""
        state, before = message.robot_state, self if message.is_diff else Scene()
        world, attached = dict(before.world), dict(before.attached)
        for thing in (entry.object for entry in state.attached_collision_objects):
            if thing.operation == _REMOVE:
                attached.pop(thing.id, None)
            else:
                attached[thing.id] = thing
                world.pop(thing.id, None)
        for thing in message.world.collision_objects:
            if thing.operation == _REMOVE:
                world.pop(thing.id, None)
            else:
                world[thing.id] = thing
        moving = state.multi_dof_joint_state
        base = (moving.header.frame_id, moving.transforms[0]) if moving.transforms else before.base
        return Scene(world, attached, base)

    def solids(self, robot: Robot, most: int) -> list[Solid]:
        """In the root link's frame. Meshes get fewer boxes where there are many. Raises InputError."""
        meshes = sum(len(thing.meshes) for thing in self.world.values())
        others = sum(len(thing.primitives) + len(thing.planes) for thing in self.world.values())
        if meshes + others > most:
            raise InputError(f"it has {meshes + others} shapes, and the most is {most}")
        each, solids = min((most - others) // max(meshes, 1), _PER_MESH), []
        for name, thing in self.world.items():
            try:
                placed = self._root_from(thing.header.frame_id, robot) @ _pose(thing.pose)
                solids += [solid.moved(placed) for solid in _shapes(thing, each)]
                for plane, pose in _paired(thing.planes, thing.plane_poses):
                    solids.append(_behind(plane.coef, placed @ pose))
            except InputError as error:
                raise InputError(f"the object '{name}' {error}") from None
        return solids

    def attachments(self) -> dict[str, Attachment]:
        """One for each shape, or a few for a mesh. Raises InputError."""
        found = {}
        for name, thing in self.attached.items():
            try:
                if thing.planes:
                    raise InputError("has a plane, which no arm can carry")
                for k, solid in enumerate(_shapes(thing, _PER_ATTACHED_MESH)):
                    found[f"{name}/{k}"] = _attachment(solid.moved(_pose(thing.pose)), thing.header.frame_id)
            except InputError as error:
                raise InputError(f"the attached object '{name}' {error}") from None
        return found

    def _root_from(self, frame: str, robot: Robot) -> Array:
        if (link := robot.frames.get(frame.lstrip("/"))) and link.body == 0:
            return link.body_from_link
        if self.base and self.base[0] == frame and not link:
            return np.linalg.inv(_matrix(self.base[1].translation, self.base[1].rotation)).astype(float)
        raise InputError(f"is in the frame '{frame}', which is not fixed to {robot.root} in the URDF")


def _pose(pose: Any) -> Array:
    return _matrix(pose.position, pose.orientation)


def _matrix(place: Any, turn: Any) -> Array:
    at, axis = _checked([place.x, place.y, place.z]), _checked([turn.x, turn.y, turn.z, turn.w])[:3]
    matrix = from_xyz_rpy(at, (0, 0, 0))
    if sine := float(np.linalg.norm(axis)):
        matrix[:3, :3] = rotation_about(axis / sine, 2 * math.atan2(sine, turn.w))
    return matrix


def _checked(numbers: Any) -> Array:
    if not (np.abs(values := np.array(numbers, float)) <= _FARTHEST).all():
        raise InputError(f"has a number that is not finite, or is beyond {_FARTHEST:g}")
    return values


def _paired(shapes: Any, poses: Any) -> Iterator[tuple[Any, Array]]:
    """A shape without a pose is at its object's, as in MoveIt."""
    return ((shape, _pose(poses[k]) if k < len(poses) else np.eye(4)) for k, shape in enumerate(shapes))


def _shapes(thing: Any, per_mesh: int) -> Iterator[Solid]:
    """All but its planes, in the object's frame."""
    for primitive, pose in _paired(thing.primitives, thing.primitive_poses):
        yield _primitive(primitive).moved(pose)
    for mesh, pose in _paired(thing.meshes, thing.mesh_poses):
        if len(mesh.triangles) > _MOST_TRIANGLES:
            raise InputError(f"has {len(mesh.triangles)} triangles, and the most is {_MOST_TRIANGLES}")
        vertices = _checked([(point.x, point.y, point.z) for point in mesh.vertices])
        faces = np.array([face.vertex_indices for face in mesh.triangles], np.intp)
        if len(faces) and faces.max() >= len(vertices):
            raise InputError(f"has a triangle on vertex {faces.max()}, but only {len(vertices)} vertices")
        for box in _cover(vertices[faces].tobytes(), per_mesh) if len(faces) else ():
            yield box.moved(pose)


@functools.lru_cache(maxsize=64)
def _cover(triangles: bytes, most: int) -> list[Solid]:
    return cover_mesh(np.frombuffer(triangles).reshape(-1, 3, 3), most)


def _primitive(shape: Any) -> Solid:
    """A cone counts as its cylinder, and a prism as its box."""
    sizes, needed = _checked(shape.dimensions), {_BOX: 3, _SPHERE: 1, _CYLINDER: 2, _CONE: 2, _PRISM: 1}
    if len(sizes) < needed.get(shape.type, 4) or (sizes < 0).any():
        raise InputError(f"has a primitive of type {shape.type} and size {sizes.tolist()}, which is no shape")
    if shape.type == _BOX:
        return Solid(np.eye(4), sizes / 2)
    if shape.type == _SPHERE:
        return Solid(np.eye(4), np.full(3, sizes[0]), Form.SPHERE)
    if shape.type != _PRISM:
        return Solid(np.eye(4), np.array([sizes[1], sizes[1], sizes[0] / 2]), Form.CYLINDER)
    outline = _checked([(point.x, point.y, 0) for point in shape.polygon.points] or [(0, 0, 0)])
    up = np.array([0, 0, sizes[0] / 2])
    return Solid.between(outline.min(axis=0) - up, outline.max(axis=0) + up)


def _behind(coefficients: Any, root_from_plane: Array) -> Solid:
    """The side of a·x + b·y + c·z + d = 0 that the arm's root is not on; for a floor under it, the lower."""
    *normal, d = _checked(coefficients)
    if not (length := float(np.linalg.norm(normal))):
        raise InputError("has a plane with no normal")
    n = root_from_plane[:3, :3] @ normal / length
    d = d / length - n @ root_from_plane[:3, 3]
    if d + 0.05 * n[2] < 0:
        n, d = -n, -d
    upright = (0, math.acos(min(max(n[2], -1), 1)), math.atan2(n[1], n[0]))
    return Solid(from_xyz_rpy(-(d + _PLANE) * n, upright), np.full(3, _PLANE))


def _attachment(solid: Solid, link: str) -> Attachment:
    r = solid.pose[:3, :3]
    yaw = math.atan2(r[1, 0], r[0, 0])
    c, s = math.cos(yaw), math.sin(yaw)  # roll is found from this yaw, so that gimbal lock does no harm
    roll = math.atan2(s * r[0, 2] - c * r[1, 2], c * r[1, 1] - s * r[0, 1])
    rpy, sides = (roll, math.atan2(-r[2, 0], math.hypot(r[0, 0], r[1, 0])), yaw), 2 * solid.half
    ball = solid.form == Form.SPHERE and _THINNEST <= sides[0] <= 1
    size = {"radius": sides[0] / 2} if ball else {"box": sides.clip(_THINNEST).tolist(), "rpy": rpy}
    try:
        return Attachment.model_validate({"link": link.lstrip("/"), "at": solid.pose[:3, 3].tolist()} | size)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"has {first['input']:g} in its {first['loc'][0]}: {first['msg']}") from None
