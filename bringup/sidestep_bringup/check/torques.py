"""The torques that a plan asks for: τ = M·q̈ + C·q̇ + g, and Jᵀ·m·(ẍ + g) for a payload at its centre."""

import numpy as np

from sidestep_bringup.check.layout import Layout
from sidestep_description.common import Array
from sidestep_description.kinematics import tool_jacobian, tool_pose
from sidestep_description.kinematics.compiled import (
    GRAVITY,
    POSE,
    arm_record,
    inverse_dynamics,
    masses_record,
    new_record,
    place,
)

_POSES = 600  # spread along the plan; as many again are taken where it speeds up or slows down the most
_STEP = 1e-3  # s


def plan_torques(layout: Layout) -> tuple[Array, Array]:
    """Times, and each joint's torque (N·m or N). Raises InputError if the URDF lacks the masses."""
    robot, t, q = layout.robot, layout.motion.t, layout.motion.q
    arm, masses, pose = arm_record(robot), masses_record(robot), new_record(POSE)
    v, a = rates(t, q)
    if layout.plan and layout.plan.velocities is None:  # its corners are rounded as the limit allows
        limit = np.array(layout.parameters["max_acceleration"])
        a = a.clip(-limit, limit)
    hardest = np.abs(a).argsort(axis=0)[-_POSES // q.shape[1] :]
    rows = np.union1d(np.linspace(0, len(t) - 1, _POSES).astype(int), hardest)
    t, q, v, a = t[rows], q[rows], v[rows], a[rows]
    torques = np.zeros(q.shape)
    for k in range(len(t)):
        place(arm, q[k], pose)
        inverse_dynamics(arm, masses, pose, v[k], a[k], GRAVITY, torques[k])
    centre = np.array([*(layout.parameters["payload_centre"] or (0, 0, 0)), 1.0])
    before, here, after = (
        tool_pose(robot, q + v * h + a * h * h / 2)[:, :3] @ centre for h in (-_STEP, 0, _STEP)
    )
    force = layout.parameters["payload"] * ((before - 2 * here + after) / _STEP**2 + (0, 0, GRAVITY))
    wrench = np.hstack([force, np.cross(here - tool_pose(robot, q)[:, :3, 3], force)])
    return t, torques + np.einsum("nij,ni->nj", tool_jacobian(robot, q), wrench)


def rates(t: Array, q: Array) -> tuple[Array, Array]:
    """Of the parabola through each pose and its neighbours."""
    if len(t) < 3:
        return np.zeros(q.shape), np.zeros(q.shape)
    slopes = np.diff(q, axis=0) / np.diff(t)[:, None]
    bends = 2 * np.diff(slopes, axis=0) / (t[2:] - t[:-2])[:, None]
    return np.gradient(q, t, axis=0), np.pad(bends, ((1, 1), (0, 0)), "edge")
