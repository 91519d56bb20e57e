"""The shapes of each body, with whatever the arm does not command swept through its whole range."""

import math
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from sidestep_description.common import Array, InputError
from sidestep_description.geometry.bare import bare_links, leave_out, misplaced
from sidestep_description.geometry.meshes import CUBE, convex_hull, triangles
from sidestep_description.kinematics import arm_size
from sidestep_description.linalg import joint_motion, move_points
from sidestep_description.model import Geometry, Link, Robot, Shape, Urdf, UrdfJoint

_SWEEP_STEP = 0.15  # rad
_MOST_SWEPT_POINTS = 400


@dataclass(frozen=True, eq=False)
class _Sweep:
    """A run of joints that one leader moves."""

    joints: list[UrdfJoint]
    leader: UrdfJoint

    def __call__(self, points: Array) -> Array:
        """Points whose hull holds `points`, given after the last joint, wherever the leader stands."""
        lower, upper = self.leader.lower, self.leader.upper
        if self.leader.kind == "continuous":
            lower, upper = -math.pi, math.pi
        turning = [joint for joint in self.joints if joint.moves and joint.kind != "prismatic"]
        turn = abs(upper - lower) * sum(abs(joint.multiplier) for joint in turning)
        values = np.linspace(lower, upper, min(math.ceil(turn / _SWEEP_STEP), 200) + 2)
        poses, radius = np.eye(4), float(np.linalg.norm(points, axis=1).max())
        for index, joint in enumerate(self.joints):
            value = joint.multiplier * values + joint.offset if joint.moves else 0 * values
            step = joint.parent_from_child @ joint_motion(joint.axis, joint.kind == "prismatic", value)
            radius += float(np.linalg.norm(step[:, :3, 3], axis=1).max()) if index else 0.0
            poses = poses @ step
        # Between two samples an arc leaves its chord by at most r·Δθ²/8.
        bulge = radius * (turn / (len(values) - 1)) ** 2 / 8
        return _padded(move_points(poses, _padded(points, 0.0)).reshape(-1, 3), bulge)


def _padded(points: Array, margin: float) -> Array:
    """Few points whose hull holds `points` and `margin` around them."""
    points = convex_hull(points)[0]
    cell = np.ptp(points, axis=0).max() / 100
    if len(points) > _MOST_SWEPT_POINTS:
        points, margin = np.unique(np.round(points / cell), axis=0) * cell, margin + cell / 2
    return convex_hull((points[:, None] + margin * CUBE).reshape(-1, 3))[0] if margin else points


def with_shapes(robot: Robot, urdf: Urdf, parts: list[tuple[Link, Geometry, Path | None]]) -> Robot:
    shapes, unswept, warnings = [], [], list(robot.warnings)
    for link, geometry, file in parts:
        try:
            vertices, faces = triangles(geometry, file)
        except InputError as error:
            warnings.append(leave_out(link, geometry, error))
            continue
        if file and any(joint.moves for joint in urdf.paths[link.name]):
            warnings += misplaced(link, geometry, vertices)
        if frame := robot.others.frames.get(link.name):
            placed = move_points(frame.body_from_link, vertices)
            unswept.append(Shape(link.name, frame.body, placed, faces, geometry.colour))
        frame = robot.frames[link.name]
        below = urdf.paths[link.name][len(urdf.paths[robot.bodies[frame.body].name]) :]
        if any(joint.moves for joint in below):
            vertices, faces = convex_hull(_swept(urdf, below, vertices))
        else:
            vertices = move_points(frame.body_from_link, vertices)
        shapes.append(Shape(link.name, frame.body, vertices, faces, geometry.colour))
    robot = replace(robot, shapes=tuple(shapes), others=replace(robot.others, shapes=tuple(unswept)))
    if not any(shape.body for shape in shapes):
        warnings.append("no moving link has any geometry, so bars between the joints stand in for it")
        robot = replace(robot, shapes=(*shapes, *_skeleton(robot)))
    elif bare := bare_links(robot):
        warnings.append(
            f"these links move but have no shape, so nothing is kept away from them: {', '.join(bare)}; "
            "give each a <collision>"
        )
    return replace(robot, warnings=tuple(warnings))


def _swept(urdf: Urdf, joints: tuple[UrdfJoint, ...], points: Array) -> Array:
    """Sweep from the last joint to the first. Neighbours that share a leader move together."""
    leader = next(joint.leader for joint in joints if joint.moves)
    leaders = {joint: (leader := joint.leader if joint.moves else leader) for joint in joints}
    sweeps = [_Sweep(list(run), urdf.joints[name]) for name, run in groupby(joints, leaders.__getitem__)]
    for sweep in reversed(sweeps):
        points = sweep(points)
    return points


def _skeleton(robot: Robot) -> list[Shape]:
    tool = robot.frames[robot.tool]
    ends = [(body.parent, body.parent_from_body[:3, 3]) for body in robot.bodies[1:] if body.parent]
    section = 0.03 * arm_size(robot) * CUBE
    return [
        Shape(robot.bodies[body].name, body, *convex_hull(np.vstack([section, section + end])))
        for body, end in [*ends, (tool.body, tool.body_from_link[:3, 3])]
    ]
