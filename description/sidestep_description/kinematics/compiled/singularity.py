"""Nearness to singularities, and the way out of each, for compiled code.

`kinematics.singularity` has the equations.
"""

import math

import numpy as np

from sidestep_description.common import Array
from sidestep_description.kinematics import (
    Structure,
    arm_size,
    axis_lines,
    body_poses,
    find_structure,
    reference_singular_value,
    tool_joints,
    tool_pose,
)
from sidestep_description.kinematics import locate as locate_many
from sidestep_description.kinematics.compiled.conditioning import (
    CONDITIONING,
    singular_value_gradient,
    smallest_singular_value,
)
from sidestep_description.kinematics.compiled.forward import jacobian, locate, new_record, twist
from sidestep_description.linalg import Record, Vector, cross, dot, kernel, subtract, vector
from sidestep_description.model import MAX_JOINTS, Robot

MAX_FACTORS = 3
SHOULDER, ELBOW, WRIST = range(MAX_FACTORS)

SINGULARITY_MODEL = np.dtype(
    [
        ("count", "i8"),  # 3 factors; or 1, the smallest singular value; or 0 if that is always zero
        ("lever", "f8", (MAX_FACTORS,)),
        ("has_wrist", "i8"),
        ("wrist_body", "i8"),
        ("wrist_point", "f8", (3,)),  # B in that body's frame; the tool if the arm has no wrist
        # For three factors:
        ("chain", "i8", (6,)),  # the body of each axis
        ("shoulder_body", "i8"),
        ("shoulder_point", "f8", (3,)),  # W, or B if decoupled
        # For one:
        ("length", "f8"),  # m, the arm's size
        ("reference", "f8"),  # σ₀
        ("columns", "i8"),
        ("column", "i8", (MAX_JOINTS,)),  # the joints that move the tool
        ("column_scale", "f8", (MAX_JOINTS,)),
    ],
    align=True,
)

SINGULARITIES = np.dtype(
    [
        ("count", "i8"),
        ("value", "f8", (MAX_FACTORS,)),  # the signed factor f
        ("closeness", "f8", (MAX_FACTORS,)),  # (6.7): |f′| / hypot(f, f′), which is 1 at the singularity
        ("angle", "f8", (MAX_FACTORS,)),  # rad from the singularity: acos(closeness)
        ("away", "f8", (MAX_FACTORS, MAX_JOINTS)),  # ∂angle/∂q; one-sided at the singularity
        ("lever", "f8", (MAX_FACTORS,)),  # m, the link length l of (6.10)
        ("work", CONDITIONING),
    ],
    align=True,
)


def singularity_model(robot: Robot, decoupled: bool) -> Record:
    """A SINGULARITY_MODEL. `decoupled` picks the thesis's shoulder factor over the exact one."""
    model, structure = new_record(SINGULARITY_MODEL), find_structure(robot)
    model.has_wrist, model.wrist_body = structure.has_wrist, structure.wrist_body
    model.wrist_point, model.length = structure.wrist_point, arm_size(robot)
    if structure.kind == "general":
        columns = tool_joints(robot)
        model.reference = reference_singular_value(robot)
        model.count, model.columns, model.lever = model.reference > 0, len(columns), arm_size(robot) / 2
        for c, j in enumerate(columns):
            model.column[c] = j
            model.column_scale[c] = arm_size(robot) if robot.joints[j].kind == "prismatic" else 1.0
    else:
        model.count, model.chain, model.lever = MAX_FACTORS, robot.chain(), _levers(robot, structure)
        model.shoulder_body = structure.wrist_body if decoupled else robot.chain()[-1]
        model.shoulder_point = structure.wrist_point if decoupled else structure.hand_point
    return model


def _levers(robot: Robot, structure: Structure) -> Array:
    """The lengths of the upper arm, the forearm and the hand, and at least a tenth of the arm's size."""
    zero = np.zeros(len(robot.joints))
    poses = body_poses(robot, zero)
    o, z = axis_lines(robot, poses)
    wrist = locate_many(poses[structure.wrist_body], structure.wrist_point)
    links = [np.cross(z[1], o[2] - o[1]), np.cross(z[2], wrist - o[2]), tool_pose(robot, zero)[:3, 3] - wrist]
    return np.asarray(np.maximum(np.linalg.norm(links, axis=1), arm_size(robot) / 10))


@kernel
def wrist_position(model: Record, pose: Record) -> Vector:
    """B in the root link's frame."""
    return locate(pose, model.wrist_body, vector(model.wrist_point))


@kernel
def decoupled_jacobian(arm: Record, model: Record, pose: Record, out: Array) -> None:
    """out[:6, :joints] = (4.12): the Jacobian with all three wrist axes moved to B; without a wrist, J."""
    body = arm.tool_body
    jacobian(arm, pose, body, wrist_position(model, pose), out)
    for _ in range(3 if model.has_wrist else 0):
        for i in range(3):
            out[i, arm.joint[body]] = 0.0
        body = arm.parent[body]


@kernel
def measure_singularities(arm: Record, model: Record, pose: Record, q: Array, out: Record) -> None:
    """Fill `out`, a SINGULARITIES, for the `pose` that `place` made from `q`."""
    out.count = model.count
    for k in range(model.count):
        out.lever[k] = model.lever[k]
        for j in range(arm.joints):
            out.away[k, j] = 0.0
    if model.count == 1:
        sigma = smallest_singular_value(arm, model, pose, out.work)
        singular_value_gradient(arm, model, pose, out.work)
        _record(out, 0, sigma, model.reference)
        slope = model.reference / (sigma * sigma + model.reference * model.reference)
        for j in range(arm.joints):
            out.away[0, j] = slope * out.work.gradient[j]
        # Where singularities coincide, the gradient leads out of one. Unequal steps of all joints leave all.
        for c in range(model.columns if sigma < 1e-8 else 0):
            j = model.column[c]
            side = out.away[0, j] if abs(out.away[0, j]) > 1e-3 else _inwards(arm, q, j)
            out.away[0, j] += math.copysign(0.5 / math.sqrt(2.0 + c), side)
    elif model.count == MAX_FACTORS:
        _shoulder(arm, model, pose, out)
        elbow = vector(pose.origin[model.chain[2]])
        upper_arm = subtract(elbow, vector(pose.origin[model.chain[1]]))
        forearm = subtract(wrist_position(model, pose), elbow)
        _hinge(arm, pose, q, model.chain[2], upper_arm, forearm, out, ELBOW)
        before, after = vector(pose.axis[model.chain[3]]), vector(pose.axis[model.chain[5]])
        _hinge(arm, pose, q, model.chain[4], before, after, out, WRIST)


@kernel
def _record(out: Record, k: int, value: float, slope: float) -> None:
    length = math.sqrt(value * value + slope * slope)
    out.value[k] = value
    out.closeness[k] = abs(slope) / length if length > 0.0 else 1.0
    out.angle[k] = math.atan2(abs(value), abs(slope))


@kernel
def _hinge(arm: Record, pose: Record, q: Array, body: int, a: Vector, b: Vector, out: Record, k: int) -> None:
    """The factor sin θ, with θ the angle from a to b about the body's axis."""
    axis, j = vector(pose.axis[body]), arm.joint[body]
    sine, cosine = dot(axis, cross(a, b)), dot(cross(axis, a), cross(axis, b))
    length = math.sqrt(sine * sine + cosine * cosine)
    _record(out, k, sine / length, cosine / length)
    if out.angle[k] > 1e-9:
        out.away[k, j] = math.copysign(1.0, sine * cosine) * arm.multiplier[body]
    else:  # either way leads out, so take the one with more room
        out.away[k, j] = _inwards(arm, q, j)


@kernel
def _inwards(arm: Record, q: Array, j: int) -> float:
    return -1.0 if q[j] - arm.lower[j] > arm.upper[j] - q[j] else 1.0


@kernel
def _shoulder(arm: Record, model: Record, pose: Record, out: Record) -> None:
    """f = n·(W − o₁) and f′ = (n × z₂)·(W − o₂), with n = z₁ × z₂.

    d atan|f / f′| = (|f′|·d|f| − |f|·d|f′|) / (f² + f′²). Joint 1 turns n along with W and changes neither.
    """
    first, second = model.chain[0], model.chain[1]
    point = locate(pose, model.shoulder_body, vector(model.shoulder_point))
    outwards = cross(vector(pose.axis[first]), vector(pose.axis[second]))
    upwards = cross(outwards, vector(pose.axis[second]))
    value = dot(outwards, subtract(point, vector(pose.origin[first])))
    slope = dot(upwards, subtract(point, vector(pose.origin[second])))
    _record(out, SHOULDER, value, slope)
    # With W on axis 2 as well, the angle is undefined; the floor of 1 mm keeps the way out finite.
    along = math.copysign(max(abs(slope), 1e-3), value)
    square = value * value + along * along
    for axis in range(1, 4):
        body = model.chain[axis]
        moved = twist(arm, pose, body, point)[0]
        change = along * dot(outwards, moved) - math.copysign(value, slope) * dot(upwards, moved)
        out.away[SHOULDER, arm.joint[body]] = change / square
