"""The rigid-body dynamics of a Robot in MuJoCo, in terms of its commanded joints."""

import logging
from typing import Any

import mujoco
import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array
from sidestep_description.jit import compiled
from sidestep_description.model import Robot
from sidestep_hardware.simulation.model import leaders

LEAST_ACCELERATION = 1.0  # rad/s² or m/s², which any real drive gives on top of holding the arm up
CREEP = 1e-3  # rad/s or m/s, about which dry friction changes sides under a position loop


class Mechanism:
    """MuJoCo gives every body a coordinate, mimics included: x = G·q + offset, and τ = Gᵀ·force."""

    def __init__(self, robot: Robot, model: Any, start: Array) -> None:
        self.model, self.data = model, mujoco.MjData(model)
        self._body_ids = np.array([model.body(f"body{b}").id for b in range(len(robot.bodies))])
        self._rotations, self._origins = self.data.xmat.reshape(-1, 3, 3), self.data.xpos  # views
        dofs = {b: int(model.joint(f"joint{b}").dofadr[0]) for b in range(1, len(robot.bodies))}
        self._driven = np.array([dofs[b] for b in leaders(robot)])
        self._gearing, self._offset = np.zeros((model.nv, len(robot.joints))), np.zeros(model.nv)
        for b, dof in dofs.items():
            body = robot.bodies[b]
            self._gearing[dof, body.joint], self._offset[dof] = body.multiplier, body.offset
        self.effort = self._credible_efforts(robot)
        self.friction: Array | None = None  # (2, joints): viscous and dry
        self._rubbing = False
        self._tool, self._pushed = robot.frames[robot.tool], np.zeros(model.nv)
        self.place(start)
        self.torque = self.data.qfrc_bias @ self._gearing  # what the drives gave in the last step

    @property
    def position(self) -> Array:
        return np.asarray(self.data.qpos[self._driven])

    @property
    def velocity(self) -> Array:
        return np.asarray(self.data.qvel[self._driven])

    def body_poses(self) -> tuple[Array, Array]:
        """The rotation (b, 3, 3) and origin (b, 3) of each of the robot's bodies."""
        return self._rotations.take(self._body_ids, axis=0), self._origins.take(self._body_ids, axis=0)

    def step(self, acceleration: Array) -> None:
        """Advance one period with τ = λ·M·q̈ + bias: the largest λ ≤ 1 that the torque limits allow.

        The bias includes friction, which a position loop overcomes at the cost of torque.
        """
        self._rub(False)
        data, lost = self.data, np.zeros(len(self._offset))
        inertial, bias = self._inertial_force(acceleration), data.qfrc_bias - self._pushed
        if self.friction is not None:
            _add_friction(bias, lost, self.friction, data.qvel, self._driven)
        force = inertial + bias
        self.torque = force @ self._gearing
        if _exceeds(self.torque, self.effort):
            wanted = inertial @ self._gearing
            spare = self.effort - np.sign(wanted) * (bias @ self._gearing)
            force = np.clip(np.min(spare / np.maximum(np.abs(wanted), 1e-12)), 0, 1) * inertial + bias
            unlimited = force @ self._gearing
            self.torque = np.clip(unlimited, -self.effort, self.effort)
            force[self._driven] += self.torque - unlimited
        self._advance(force - lost)

    def drive(self, torque: Array) -> None:
        """Advance one period with these torques, or as much of each as its limit allows."""
        self._rub(True)
        force, self.torque = np.zeros(self.model.nv), np.clip(torque, -self.effort, self.effort)
        force[self._driven] = self.torque
        self._advance(force)

    def push(self, force: Array) -> None:
        """Set the force on the tool's origin for the next step, in N."""
        body = self._body_ids[self._tool.body]
        at = self.data.xpos[body] + self.data.xmat[body].reshape(3, 3) @ self._tool.body_from_link[:3, 3]
        self._pushed[:] = 0.0
        mujoco.mj_applyFT(self.model, self.data, force, np.zeros(3), at, body, self._pushed)

    def _rub(self, on: bool) -> None:
        """Under torques, friction is left to MuJoCo, whose solver lets a joint stick."""
        if self.friction is not None and on != self._rubbing:
            self._rubbing, model, joints = on, self.model, self._driven
            model.dof_damping[joints], model.dof_frictionloss[joints] = on * self.friction
            model.dof_solimp[joints, :2], model.dof_solref[joints, 0] = 0.9999, 2 * model.opt.timestep
            model.opt.noslip_iterations = 10 * on
            self.refresh()

    def _advance(self, force: Array) -> None:
        self.data.qfrc_applied[:] = force + self._pushed
        mujoco.mj_step2(self.model, self.data)
        self.refresh()

    def refresh(self) -> None:
        """Bring the poses, the mass matrix and the bias up to date with the state."""
        mujoco.mj_step1(self.model, self.data)

    def place(self, q: Array) -> None:
        self.data.qpos[:] = self._gearing @ q + self._offset
        self.refresh()

    def _inertial_force(self, acceleration: Array) -> Array:
        force = np.empty(len(self._offset))
        mujoco.mj_mulM(self.model, self.data, force, self._gearing @ acceleration)
        return force

    def _credible_efforts(self, robot: Robot) -> Array:
        """The URDF's torque limits, or none if they cannot lift and move the arm: those are placeholders."""
        effort = np.array([joint.effort for joint in robot.joints])
        lower, upper = np.nan_to_num([(j.lower, j.upper) for j in robot.joints], neginf=-4, posinf=4).T
        needed = np.zeros(len(effort))
        for q in np.random.default_rng(0).uniform(lower, upper, (32, len(effort))):
            self.place(q)
            inertia = np.diag([self._inertial_force(unit) @ self._gearing for unit in np.eye(len(q))])
            holding = np.abs(self.data.qfrc_bias @ self._gearing)
            needed = np.maximum(needed, holding + LEAST_ACCELERATION * inertia)
        if (needed <= effort).all():
            return effort
        j = int(np.argmax(needed - effort))
        logging.getLogger(__name__).warning(
            "%s has an effort limit of %g but needs %.3g to move the arm: simulating without torque limits",
            *(robot.joints[j].name, effort[j], needed[j]),
        )
        return np.full(len(effort), np.inf)


@compiled
def _add_friction(
    bias: Array, lost: Array, friction: Array, speeds: Array, driven: NDArray[np.int64]
) -> None:
    for j, dof in enumerate(driven):
        lost[dof] = friction[0, j] * speeds[dof] + friction[1, j] * np.tanh(speeds[dof] / CREEP)
        bias[dof] += lost[dof]


@compiled
def _exceeds(values: Array, limits: Array) -> bool:
    return bool((np.abs(values) > limits).any())
