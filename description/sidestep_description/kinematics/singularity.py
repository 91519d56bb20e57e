"""How far joint vectors are from each singularity, in NumPy. `compiled` has the same for compiled code.

With zᵢ and oᵢ the direction of axis i and a point on it, an arm of a named kind (see `structure`) has

    det J ∝ shoulder · elbow · wrist

    shoulder = (W − o₁)·(z₁ × z₂)     UR: a2·c2 + a3·c23 + d5·s234; the decoupled model has B for W
    elbow    = sine of the angle between upper arm and forearm, seen along z₃      UR: sin q3
    wrist    = sine of the angle between z₄ and z₆                                 UR: sin q5

and a factor f with slope f′ along its own joint (2, 3, 5) is atan|f / f′| from its singularity. Any other arm
has one factor, the smallest singular value σ of J, and is atan(σ / σ₀) from a singularity.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from sidestep_description.common import Array
from sidestep_description.kinematics.forward import arm_size, body_poses, locate, tool_jacobian
from sidestep_description.kinematics.structure import Structure, axis_lines, find_structure
from sidestep_description.model import Robot

FACTOR_NAMES = ("shoulder", "elbow", "wrist")
GENERAL_NAME = "smallest singular value"
_RISK_BEGINS = math.acos(0.89)  # rad from a singularity, in (6.8)
_SHARE_AT_RISK = 0.25  # of the σ of a good pose, at that angle


def singularity_angles(robot: Robot, q: ArrayLike, decoupled: bool = False) -> tuple[tuple[str, ...], Array]:
    """The names of the arm's factors, and (..., factors) angles from 0, singular, to π/2."""
    structure = find_structure(robot)
    if structure.kind != "general":
        values, slopes = factors(robot, structure, q, decoupled)
        return FACTOR_NAMES, np.arctan2(np.abs(values), np.abs(slopes))
    sigma, reference = smallest_singular_value(robot, q)[..., None], reference_singular_value(robot)
    return ((GENERAL_NAME,), np.arctan2(sigma, reference)) if reference else ((), sigma[..., :0])


def factors(robot: Robot, structure: Structure, q: ArrayLike, decoupled: bool) -> tuple[Array, Array]:
    """f and f′, each (..., 3), of an arm of a named kind."""
    poses = body_poses(robot, q)
    o, z = (np.moveaxis(lines, -2, 0) for lines in axis_lines(robot, poses))
    wrist = locate(poses[..., structure.wrist_body, :, :], structure.wrist_point)
    point = wrist if decoupled else locate(poses[..., robot.chain()[-1], :, :], structure.hand_point)
    normal = np.cross(z[0], z[1])
    pairs = [
        (_dot(normal, point - o[0]), _dot(normal, np.cross(z[1], point - o[1]))),
        _sine_cosine(z[2], o[2] - o[1], wrist - o[2]),
        _sine_cosine(z[4], z[3], z[5]),
    ]
    values, slopes = np.moveaxis(np.array(pairs), 0, -1)
    return values, slopes


def _dot(a: Array, b: Array) -> Array:
    return np.asarray((a * b).sum(axis=-1))


def _sine_cosine(axis: Array, a: Array, b: Array) -> tuple[Array, Array]:
    """Of the angle from a to b about `axis`."""
    sine, cosine = _dot(axis, np.cross(a, b)), _dot(np.cross(axis, a), np.cross(axis, b))
    return sine / np.hypot(sine, cosine), cosine / np.hypot(sine, cosine)


def tool_joints(robot: Robot) -> list[int]:
    """The joints that move the tool."""
    return sorted({robot.bodies[b].joint for b in robot.chain()})


def smallest_singular_value(robot: Robot, q: ArrayLike) -> Array:
    """(...): σ of the tool's Jacobian, with lengths, a slide's too, in units of the arm's size."""
    size, columns = arm_size(robot), tool_joints(robot)
    jacobian = tool_jacobian(robot, q)
    jacobian[..., :3, :] /= size
    jacobian *= [size if joint.kind == "prismatic" else 1.0 for joint in robot.joints]
    if not columns:
        return np.zeros(jacobian.shape[:-2])
    return np.asarray(np.linalg.svd(jacobian[..., columns], compute_uv=False)[..., -1], float)


def reference_singular_value(robot: Robot) -> float:
    """σ₀, which puts the start of the risk at a quarter of the σ of a good pose: the 90th percentile.

    It is 0 for an arm that is singular in every pose, such as a planar one with four joints.
    """
    low = np.array([-math.pi if joint.kind == "continuous" else joint.lower for joint in robot.joints])
    high = np.array([math.pi if joint.kind == "continuous" else joint.upper for joint in robot.joints])
    q = np.random.default_rng(0).uniform(low, high, (500, len(low)))
    good = float(np.percentile(smallest_singular_value(robot, q), 90))
    return _SHARE_AT_RISK * good / math.tan(_RISK_BEGINS) if good > 1e-6 else 0.0
