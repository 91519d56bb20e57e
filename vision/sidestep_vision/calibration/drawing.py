"""The arm's surface as a camera would see it, with no padding."""

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array, Camera
from sidestep_description.kinematics import body_poses
from sidestep_description.linalg import move_points
from sidestep_description.model import Robot, Shape
from sidestep_vision.compiled import compiled

NEAREST = 0.05  # m; nothing nearer to the lens is drawn


def arm_triangles(robot: Robot, q: Array) -> Array:
    """(n, 3, 3): the corners of the arm's triangles, in the root link's frame."""
    poses = body_poses(robot, q)
    shapes = [shape for shape in robot.visible_shapes if shape.body or _is_base(robot, shape)]
    return np.concatenate([move_points(poses[s.body], s.vertices)[s.faces] for s in shapes])


def _is_base(robot: Robot, shape: Shape) -> bool:
    """Tables and walls in a URDF are seldom exact, if they are there at all.

    They get no collision spheres.
    """
    points, middle = robot.control_points, (shape.vertices.min(0) + shape.vertices.max(0)) / 2
    centres, radii = points.centres[points.bodies == 0], points.radii[points.bodies == 0]
    if not len(radii):
        return False
    reach = (np.linalg.norm(centres - middle, axis=1) + radii).max()
    inside = (np.linalg.norm(centres - middle, axis=1) < radii).any()
    return bool(inside and np.linalg.norm(shape.vertices - middle, axis=1).max() < 1.2 * reach)


def draw(triangles: Array, camera: Camera) -> tuple[Array, Array]:
    """The depth image of triangles in the optical frame, +inf off them, and its pixels' (n, 3) unit normals.

    The normals face the camera, and are in the order of `points`.
    """
    depth = np.full((camera.height, camera.width), np.inf)
    owner = np.zeros(depth.shape, np.int64)
    _rasterise(np.ascontiguousarray(triangles), lens(camera), depth, owner)
    a, b, c = triangles[owner[np.isfinite(depth)]].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return depth, np.where((normals * a).sum(1, keepdims=True) > 0, -normals, normals)


def lens(camera: Camera) -> Array:
    return np.array([camera.fx, camera.fy, camera.cx, camera.cy], float)


def points(depth: Array, camera: Camera) -> Array:
    """(n, 3): the pixels of finite depth, row by row, in the optical frame."""
    v, u = np.nonzero(np.isfinite(depth))
    z = depth[v, u]
    return np.column_stack([(u - camera.cx) / camera.fx * z, (v - camera.cy) / camera.fy * z, z])


@compiled
def _rasterise(triangles: Array, lens: Array, depth: Array, owner: NDArray[np.int64]) -> None:
    """A z-buffer. Across a triangle, 1/z is linear in the image's barycentric coordinates."""
    height, width = depth.shape
    for k in range(len(triangles)):
        t = triangles[k]
        if min(t[0, 2], t[1, 2], t[2, 2]) < NEAREST:
            continue
        wa, wb, wc = 1 / t[0, 2], 1 / t[1, 2], 1 / t[2, 2]
        ua, va = lens[0] * t[0, 0] * wa + lens[2], lens[1] * t[0, 1] * wa + lens[3]
        ub, vb = lens[0] * t[1, 0] * wb + lens[2], lens[1] * t[1, 1] * wb + lens[3]
        uc, vc = lens[0] * t[2, 0] * wc + lens[2], lens[1] * t[2, 1] * wc + lens[3]
        area = (ub - ua) * (vc - va) - (uc - ua) * (vb - va)
        if abs(area) < 1e-9:
            continue
        for v in range(max(int(min(va, vb, vc)), 0), min(int(max(va, vb, vc)) + 1, height)):
            for u in range(max(int(min(ua, ub, uc)), 0), min(int(max(ua, ub, uc)) + 1, width)):
                b = ((u - ua) * (vc - va) - (uc - ua) * (v - va)) / area
                c = ((ub - ua) * (v - va) - (u - ua) * (vb - va)) / area
                if b >= 0 and c >= 0 and b + c <= 1:
                    z = 1 / (wa + b * (wb - wa) + c * (wc - wa))
                    if z < depth[v, u]:
                        depth[v, u], owner[v, u] = z, k
