"""Rigid-body dynamics over preallocated records, for compiled code. All is in the root link's frame."""

import numpy as np

from sidestep_description.common import Array, InputError
from sidestep_description.kinematics.compiled.forward import new_record
from sidestep_description.linalg import (
    Record,
    Vector,
    add,
    cross,
    dot,
    kernel,
    rotate,
    scale,
    store,
    subtract,
    unrotate,
    vector,
)
from sidestep_description.model import MAX_BODIES, Robot

GRAVITY = 9.81  # m/s², along −z

# The bodies' masses, and room for their motion and the forces on them.
MASSES = np.dtype(
    [
        ("mass", "f8", (MAX_BODIES,)),
        ("centre", "f8", (MAX_BODIES, 3)),
        ("inertia", "f8", (MAX_BODIES, 3, 3)),
        *[(name, "f8", (MAX_BODIES, 3)) for name in ("spin", "spin_rate", "acceleration", "force", "moment")],
    ],
    align=True,
)


def masses_record(robot: Robot) -> Record:
    """Raises InputError if the URDF leaves out a moving body's mass."""
    masses = new_record(MASSES)
    for b, body in enumerate(robot.bodies):
        if b and not (body.mass > 0 and np.linalg.eigvalsh(body.inertia)[0] > 0):
            raise InputError(
                f"torque control needs the mass and inertia of '{body.name}'; give it an <inertial>"
            )
        masses.mass[b], masses.centre[b], masses.inertia[b] = body.mass, body.centre_of_mass, body.inertia
    return masses


@kernel
def _times_inertia(masses: Record, pose: Record, b: int, a: Vector) -> Vector:
    return rotate(pose.rotation[b], rotate(masses.inertia[b], unrotate(pose.rotation[b], a)))


@kernel
def _carried(acceleration: Vector, spin: Vector, spin_rate: Vector, arm: Vector) -> Vector:
    """a + α × r + ω × (ω × r): the acceleration at the offset r on a rigid body."""
    return add(add(acceleration, cross(spin_rate, arm)), cross(spin, cross(spin, arm)))


@kernel
def inverse_dynamics(
    arm: Record, masses: Record, pose: Record, v: Array, a: Array, gravity: float, out: Array
) -> None:
    """out = M·a + C·v + g, in N·m or N, by the Newton–Euler recursion at `pose`."""
    store(masses.acceleration[0], (0.0, 0.0, gravity))
    for b in range(1, arm.bodies):
        above, origin = arm.parent[b], vector(pose.origin[b])
        spin, spin_rate = vector(masses.spin[above]), vector(masses.spin_rate[above])
        offset = subtract(origin, vector(pose.origin[above]))
        acceleration = _carried(vector(masses.acceleration[above]), spin, spin_rate, offset)
        axis = scale(vector(pose.axis[b]), arm.multiplier[b])
        speed, rate = scale(axis, v[arm.joint[b]]), scale(axis, a[arm.joint[b]])
        if arm.prismatic[b]:
            acceleration = add(add(acceleration, rate), scale(cross(spin, speed), 2.0))
        else:
            spin, spin_rate = add(spin, speed), add(add(spin_rate, rate), cross(spin, speed))
        store(masses.spin[b], spin)
        store(masses.spin_rate[b], spin_rate)
        store(masses.acceleration[b], acceleration)

        # F = m·a at the centre of mass, and I·α + ω × I·ω + c × F about the root's origin.
        centre = rotate(pose.rotation[b], vector(masses.centre[b]))
        force = scale(_carried(acceleration, spin, spin_rate, centre), masses.mass[b])
        turning = cross(spin, _times_inertia(masses, pose, b, spin))
        turning = add(turning, _times_inertia(masses, pose, b, spin_rate))
        store(masses.force[b], force)
        store(masses.moment[b], add(turning, cross(add(origin, centre), force)))

    for j in range(arm.joints):
        out[j] = 0.0
    for b in range(arm.bodies - 1, 0, -1):
        above, force, moment = arm.parent[b], vector(masses.force[b]), vector(masses.moment[b])
        load = force if arm.prismatic[b] else subtract(moment, cross(vector(pose.origin[b]), force))
        out[arm.joint[b]] += arm.multiplier[b] * dot(vector(pose.axis[b]), load)
        if above > 0:
            store(masses.force[above], add(vector(masses.force[above]), force))
            store(masses.moment[above], add(vector(masses.moment[above]), moment))
