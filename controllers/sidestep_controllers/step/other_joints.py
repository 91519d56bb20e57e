"""Joints that others command: a rail or a lift under the arm, a gripper on it, a second arm beside it.

The step's arm has only the commanded joints. In each cycle, what the others move is put where they have it:
the mounts of the arm's bodies, the tool, and the collision spheres, each in its carrier's frame.
"""

import math
from dataclasses import replace

import numpy as np

from sidestep_controllers.step.modes import fail
from sidestep_controllers.step.status import Reason
from sidestep_description import Robot
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import arm_record, place
from sidestep_description.linalg import Record, kernel, store, vector
from sidestep_description.model import CollisionSpheres, carriers, sphere_order

_SMOOTHING = 0.02  # s, of a speed that is found from positions
_STILL = 0.001  # m or rad; after more travel, a stop is rehearsed again


def write_other_joints(others: Record, whole: Robot, count: int) -> None:
    """Fill an OTHER_JOINTS record for the joints of `whole` after the first `count`."""
    others.count = len(whole.joints) - count
    if not others.count:
        return
    # Each commanded body is cut loose at its mount, so that `place` gives poses in the carriers' frames.
    bodies, read = [whole.bodies[0]], [body.joint >= count for body in whole.bodies]
    for body, is_read in zip(whole.bodies[1:], read[1:], strict=True):
        loose = replace(
            body, parent=body.parent if read[body.parent] else 0, joint=max(body.joint - count, 0)
        )
        bodies.append(loose if is_read else replace(loose, multiplier=0.0, offset=0.0))
    points, order = whole.control_points, sphere_order(whole, count)
    moved = np.flatnonzero(np.take(read, points.bodies[order]))
    own = order[moved]
    spheres = CollisionSpheres(points.bodies[own], points.centres[own], points.radii[own])
    others["links"] = arm_record(replace(whole, bodies=tuple(bodies), control_points=spheres))
    others.sphere[: len(moved)], others.moves_tool = moved, read[whole.frames[whole.tool].body]
    kept = np.unique(carriers(whole, count))
    others.mount[: len(kept)] = [b if b and read[whole.bodies[b].parent] else 0 for b in kept]
    others.lever[: others.count] = _levers(whole, count)[count:]


def _levers(whole: Robot, count: int) -> Array:
    """For each joint, the most that a sphere on a commanded body moves for each m or rad of it."""
    points, bodies = whole.control_points, whole.bodies
    extents = np.full(len(bodies), -np.inf)  # m, from each body's origin
    shielded = carriers(whole, count)[points.bodies] > 0
    np.maximum.at(extents, points.bodies[shielded], np.linalg.norm(points.centres[shielded], axis=1))
    levers = np.zeros(len(whole.joints))
    for b in reversed(range(1, len(bodies))):
        body, joint = bodies[b], whole.joints[bodies[b].joint]
        if extents[b] < 0:
            continue
        levers[body.joint] += abs(body.multiplier) * (1.0 if body.prismatic else extents[b])
        stroke = (
            abs(body.multiplier) * max(-joint.lower, joint.upper) + abs(body.offset)
            if body.prismatic
            else 0.0
        )
        reach = extents[b] + stroke + np.linalg.norm(body.parent_from_body[:3, 3])
        extents[body.parent] = max(extents[body.parent], reach)
    return levers


@kernel
def follow_other_joints(cycle: Record, others: Record) -> None:
    """Call before anything is placed in this cycle. A joint whose state is lost stays where it last was."""
    own, arm, links, pose = cycle.others, cycle.arm, others.links, cycle.others.pose
    own.carried = 0.0
    for j in range(others.count):
        if not math.isfinite(own.measured[j]):
            own.lost = j
            fail(cycle, Reason.OTHER_NOT_FINITE.value, 0)
            continue
        step = own.measured[j] - own.q[j] if cycle.count else 0.0
        if not math.isfinite(links.lower[cycle.joints + j]):  # a continuous joint's state may wrap
            step = (step + math.pi) % (2 * math.pi) - math.pi
        smoothed = own.v[j] + (step / cycle.dt - own.v[j]) * cycle.dt / (cycle.dt + _SMOOTHING)
        own.q[j], own.v[j] = own.measured[j], smoothed if cycle.count else 0.0
        own.carried += others.lever[j] * abs(own.v[j])
        if abs(own.q[j] - own.rehearsed_at[j]) > _STILL:
            own.rehearsed_at[j], cycle.guard.rehearsed = own.q[j], 0.0
    place(links, own.q, pose)
    for b in range(1, arm.bodies):
        if others.mount[b]:
            store(arm.origin[b], vector(pose.origin[others.mount[b]]))
            for i in range(3):
                store(arm.rotation[b, i], vector(pose.rotation[others.mount[b], i]))
    if others.moves_tool:
        store(arm.tool_origin, vector(pose.tool))
        for i in range(3):
            store(arm.tool_rotation[i], vector(pose.tool_rotation[i]))
    for k in range(links.points):
        store(arm.point_centre[others.sphere[k]], vector(pose.centre[k]))
