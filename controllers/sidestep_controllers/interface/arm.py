"""The arm as a law sees it. Units are SI, in the root link's frame, and every array is read-only or new."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sidestep_controllers.compiler import read_only
from sidestep_controllers.interface.checks import body_of, per_joint, three
from sidestep_controllers.interface.world import Proximity
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import (
    decoupled_jacobian,
    jacobian,
    jacobian_row,
    measure_singularities,
    move_bodies,
    place,
    point_velocity,
    twist,
)
from sidestep_description.linalg import Record, cross, kernel, store, vector


@dataclass
class Singularities:
    """A row for each factor of det J; or one row, for J's smallest singular value."""

    angle: Array  # rad from the singularity
    closeness: Array  # cos(angle), which is 1 in it
    gradient: Array  # (factors, joints), ∂angle/∂q
    lever: Array  # m, the length of the link that it turns


@dataclass
class _Pose:
    """The fields of the record POSE."""

    tool: Array
    tool_rotation: Array
    origin: Array
    axis: Array
    rotation: Array
    centre: Array


@dataclass
class _Twists:
    """The fields of the record TWISTS."""

    linear: Array
    angular: Array


@kernel
@dataclass
class Posture:
    """The arm's geometry at one joint vector."""

    _model: Record
    _pose: Record

    @property
    def tool_position(self) -> Array:
        """x, y and z."""
        return read_only(self._pose.tool)

    @property
    def tool_rotation(self) -> Array:
        """(3, 3): root_from_tool."""
        return read_only(self._pose.tool_rotation)

    @property
    def centres(self) -> Array:
        """(spheres, 3): the centres of the collision spheres."""
        return read_only(self._pose.centre[: self._model.points])

    def velocities(self, v: Array) -> Array:
        """(spheres, 3): those of the collision spheres, at the joint velocity `v`."""
        model, pose, out = self._model, self._pose, np.empty((self._model.points, 3))
        per_joint(v, model.joints)
        twists = _Twists(np.zeros((model.bodies, 3)), np.zeros((model.bodies, 3)))
        move_bodies(model, pose, v, twists)
        for i in range(model.points):
            store(out[i], point_velocity(twists, model.point_body[i], vector(pose.centre[i])))
        return out

    def point_jacobian(self, body: int, point: Array) -> Array:
        """(6, joints): the geometric Jacobian of a point on a body, linear rows first."""
        out = np.empty((6, self._model.joints))
        jacobian(self._model, self._pose, body_of(self._model, body), three(point), out)
        return out

    def tool_jacobian(self) -> Array:
        """(6, joints): the geometric Jacobian of the tool, linear rows first."""
        return self.point_jacobian(self._model.tool_body, self._pose.tool)

    def tool_hessian(self) -> Array:
        """(joints, 6, joints): ∂J/∂q_i, for the tool's J.

        With (v, ω) a column of J, ∂J_k/∂q_i is (ω_i × v_k, ω_i × ω_k) if i carries k,
        and else (ω_k × v_i, 0).
        """
        model, pose, tool = self._model, self._pose, vector(self._pose.tool)
        out, k = np.zeros((model.joints, 6, model.joints)), model.tool_body
        while k > 0:
            (v_k, spin_k), i = twist(model, pose, k, tool), k
            while i > 0:
                spin_i = twist(model, pose, i, tool)[1]
                linear, angular = cross(spin_i, v_k), cross(spin_i, spin_k)
                for row in range(3):
                    out[model.joint[i], row, model.joint[k]] += linear[row]
                    out[model.joint[i], 3 + row, model.joint[k]] += angular[row]
                    out[model.joint[k], row, model.joint[i]] += linear[row] if i != k else 0.0
                i = model.parent[i]
            k = model.parent[k]
        return out


@kernel
@dataclass
class Arm(Posture):
    """The arm at its last command. A law that works from that keeps the drive's lag out of its loop.

    Under a law that gives torques, `q` and `v` are the measured ones.
    """

    _cycle: Record
    _law: Record

    @property
    def joints(self) -> int:
        """How many there are."""
        return int(self._cycle.joints)

    @property
    def dt(self) -> float:
        """s, the length of this step."""
        return float(self._cycle.dt)

    def _each(self, values: Array) -> Array:
        return read_only(values[: self._cycle.joints])

    @property
    def q(self) -> Array:
        """rad, the last commanded position."""
        return self._each(self._cycle.command.q)

    @property
    def v(self) -> Array:
        """rad/s, the last commanded velocity."""
        return self._each(self._cycle.command.v)

    @property
    def a(self) -> Array:
        """rad/s², the last commanded acceleration."""
        return self._each(self._cycle.command.a)

    @property
    def measured_q(self) -> Array:
        """rad, as the arm reports it."""
        return self._each(self._cycle.measured.q)

    @property
    def measured_v(self) -> Array:
        """rad/s, likewise."""
        return self._each(self._cycle.measured.v)

    @property
    def lower(self) -> Array:
        """rad, each joint's lower limit."""
        return self._each(self._cycle.limits.lower)

    @property
    def upper(self) -> Array:
        """rad, each joint's upper limit."""
        return self._each(self._cycle.limits.upper)

    @property
    def v_max(self) -> Array:
        """rad/s, each joint's speed limit."""
        return self._each(self._cycle.limits.speed)

    @property
    def a_max(self) -> Array:
        """rad/s², each joint's limit. With the shield, no more than the drives can give in this pose."""
        return self._each(self._cycle.limits.acceleration)

    @property
    def external_torque(self) -> Array:
        """What pushes on each joint, under a law that gives torques."""
        return self._each(self._cycle.torque.external)

    @property
    def wrench(self) -> Array:
        """The same, as a force and a moment on the tool."""
        return read_only(self._cycle.torque.wrench)

    @property
    def radii(self) -> Array:
        """m, of the collision spheres."""
        return read_only(self._model.point_radius[: self._model.points])

    @property
    def bodies(self) -> NDArray[np.int64]:
        """The body of each collision sphere, in rising order. Body 0 is the fixed base."""
        return read_only(self._model.point_body[: self._model.points])

    @property
    def chain(self) -> NDArray[np.int64]:
        """The joints that move the tool, from the tool back to the base."""
        model = self._model
        joints, body, count = np.empty(model.bodies, np.int64), model.tool_body, 0
        while body > 0:
            joints[count], body, count = model.joint[body], model.parent[body], count + 1
        return joints[:count]

    def jacobian(self, proximity: Proximity) -> Array:
        """(3, joints): the linear Jacobian of a proximity's sphere."""
        return self.point_jacobian(proximity.body, proximity.point)[:3]

    def gradient(self, proximity: Proximity, direction: Array) -> Array:
        """direction @ jacobian(proximity), in a third of the time."""
        out = np.empty(self._model.joints)
        jacobian_row(self._model, self._pose, proximity.body, vector(proximity.point), three(direction), out)
        return out

    def decoupled_jacobian(self) -> Array:
        """(6, joints): J with the three wrist axes moved to where the first two meet; without a wrist, J."""
        out = np.empty((6, self._model.joints))
        decoupled_jacobian(self._model, self._cycle.decoupled, self._pose, out)
        return out

    def singularities(self, decoupled: bool = False, q: Array | None = None) -> Singularities:
        """How near the arm is to each singularity; at `q`, if that is given."""
        cycle, found = self._cycle, self._law.singularities
        model = cycle.decoupled if decoupled else cycle.exact
        if q is None:
            measure_singularities(self._model, model, self._pose, cycle.command.q, found)
        else:
            measure_singularities(self._model, model, self.at(q)._pose, q, found)
        n = found.count
        away = found.away[:n, : cycle.joints].copy()
        return Singularities(found.angle[:n].copy(), found.closeness[:n].copy(), away, found.lever[:n].copy())

    def at(self, q: Array) -> Posture:
        """The arm at another joint vector."""
        model, bodies = self._model, self._model.bodies
        per_joint(q, model.joints)
        origin, axis, rotation = np.empty((bodies, 3)), np.empty((bodies, 3)), np.empty((bodies, 3, 3))
        pose = _Pose(np.empty(3), np.empty((3, 3)), origin, axis, rotation, np.empty((model.points, 3)))
        place(model, q, pose)
        return Posture(model, pose)
