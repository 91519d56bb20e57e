"""An arm as one controller has it: the joints that others command, such as a rail's, are held in place."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array
from sidestep_description.linalg import from_xyz_rpy, joint_motion, move_points
from sidestep_description.model.bodies import combined
from sidestep_description.model.robot import Body, CollisionSpheres, Frame, Others, Ray, Robot


def carriers(whole: Robot, count: int) -> NDArray[np.int64]:
    """For each body, the nearest at or above it that one of the first `count` joints moves, or the root."""
    found = np.arange(len(whole.bodies))
    for b, body in enumerate(whole.bodies):
        if body.joint >= count:
            found[b] = found[body.parent]
    return found


def sphere_order(whole: Robot, count: int) -> NDArray[np.intp]:
    """Which of the whole's collision spheres each of `held`'s is."""
    return np.argsort(carriers(whole, count)[whole.control_points.bodies], kind="stable")


def held(whole: Robot, count: int, rest: Array | None = None) -> Robot:
    """`whole` with only its first `count` joints. The others stand at `rest`, or else nearest to zero."""
    if count == len(whole.joints):
        return whole
    if rest is None:
        rest = np.array([np.clip(0.0, joint.lower, joint.upper) for joint in whole.joints[count:]])
    kept, index = np.unique(carriers(whole, count), return_inverse=True)
    poses = np.tile(np.eye(4), (len(whole.bodies), 1, 1))  # carrier_from_body
    for b, body in enumerate(whole.bodies):
        if body.joint >= count:
            value = body.multiplier * rest[body.joint - count] + body.offset
            poses[b] = (
                poses[body.parent] @ body.parent_from_body @ joint_motion(body.axis, body.prismatic, value)
            )

    bodies = []
    for k, body in enumerate(whole.bodies[b] for b in kept):
        body = _with_masses(body, [(whole.bodies[b], poses[b]) for b in np.flatnonzero(index == k)])
        mount = poses[body.parent] @ body.parent_from_body
        bodies.append(replace(body, parent=int(index[body.parent]), parent_from_body=mount) if k else body)
    points, order = whole.control_points, sphere_order(whole, count)
    centres = (
        np.einsum("pij,pj->pi", poses[points.bodies, :3, :3], points.centres) + poses[points.bodies, :3, 3]
    )
    return replace(
        whole,
        joints=whole.joints[:count],
        bodies=tuple(bodies),
        frames={
            name: Frame(int(index[frame.body]), poses[frame.body] @ frame.body_from_link)
            for name, frame in whole.frames.items()
        },
        shapes=tuple(
            replace(
                shape, body=int(index[shape.body]), vertices=move_points(poses[shape.body], shape.vertices)
            )
            for shape in whole.shapes
        ),
        control_points=CollisionSpheres(index[points.bodies][order], centres[order], points.radii[order]),
        starts={name: q[:count] for name, q in whole.starts.items()},
        rays=tuple(
            Ray(
                int(index[ray.body]),
                poses[ray.body, :3] @ (*ray.origin, 1),
                poses[ray.body, :3, :3] @ ray.direction,
                ray.reach,
            )
            for ray in whole.rays
        ),
        others=Others(),
    )


def _with_masses(body: Body, parts: list[tuple[Body, Array]]) -> Body:
    mass, centre, inertia = combined(
        [
            (part.mass, part.inertia, pose @ from_xyz_rpy(part.centre_of_mass, (0, 0, 0)))
            for part, pose in parts
        ]
    )
    return replace(body, mass=mass, centre_of_mass=centre, inertia=inertia)
