"""Task priority with smooth activations (Lombardi 3.1, 3.2).

A level asks for J·q̇ = ẋ, each row with an activation from 0 to 1 on the diagonal of A. From Q = I and ρ = 0:

    X = J·Q     W = X·inv(X, A, Q)     G = inv(X, A, I)     ρ ← ρ + Q·G·W·(ẋ − J·ρ)     Q ← Q·(I − G·X)
    inv(X, A, Q) = (M + V·P·Vᵀ)⁺·Xᵀ·A·A,  where M = Xᵀ·A·X + η·(I − Q)ᵀ·(I − Q) = V·S·Vᵀ

P = λ·act(S; 0, threshold) damps only the eigenvalues under the threshold. Above it Q is an exact projector,
so a lower level cannot disturb a fully active one. Under it, the leak is at most √λ/2 of the lower one's |q̇|.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sidestep_controllers import Array, Parameters, PerJoint, parameter

_NOTHING_FREE = 1e-12
_CLAIMS_FROM = 0.05  # rad/s; a gradient that gives less than this leaves its direction to the tasks below


class SolverParameters(Parameters):
    joint_gains: PerJoint = parameter(
        [1.0], "", "Scales each joint's part in the pose and gradient tasks.", 0, 1
    )
    eta: float = parameter(
        10.0, "", "η: how firmly a level spares what a half active one above it needs.", 0, 1e4
    )
    damping: float = parameter(0.003, "", "λ: the most that is added to a small eigenvalue.", 1e-9, 10)
    damping_below: float = parameter(0.003, "", "An eigenvalue over this is not damped.", 1e-9, 10)


def activation(x: Any, full: Any, band: Any) -> Any:
    """(3.4): 1 under `full`, 0 over `full + band`, and half a cosine between; for numbers or arrays."""
    return (1 + np.cos(np.pi * np.minimum(np.maximum((x - full) / band, 0.0), 1.0))) / 2


@dataclass
class Stack:
    """The levels so far. Tasks change its arrays in place."""

    p: SolverParameters
    v_max: Array
    rho: Array
    Q: Array
    wished: Array  # the part of ρ that the geared levels gave
    leisure: Array  # one number from 0 to 1, which scales the gradient tasks that are still to come
    risk: Array  # for each collision sphere

    def serve(self, J: Array, rate: Array, active: Array, geared: bool = False) -> None:
        """A level of J·q̇ = rate. If `geared`, each joint's share is scaled by `joint_gains`."""
        rows = active > 0
        if not rows.any() or np.abs(self.Q).max() < _NOTHING_FREE:
            return
        J, a = J[rows], active[rows]
        X, error, spent = J @ self.Q, rate[rows] - J @ self.rho, np.eye(len(self.rho)) - self.Q
        G = self._inverse(X, a)
        if spent.any():
            M = (X.T * a) @ X + self.p.eta * (spent.T @ spent)
            weighed = X @ self._damped_solve(M, X.T @ (a**2 * error))
        else:  # Q = I, so W = X·G
            weighed = X @ (G @ error)
        self._step(G @ weighed, geared)
        self.Q[:] -= self.Q @ G @ X

    def climb(self, gradient: Array) -> None:
        """A level of q̇ = gradient, projected into what is free (Adami 2.50), which claims that direction."""
        step = self.leisure[0] * (gradient @ self.Q)
        self._step(step, True)
        speed = float(np.linalg.norm(step))
        claim = 1 - activation(speed, 0.0, _CLAIMS_FROM)
        if claim > 0:
            X = (step / speed @ self.Q)[None, :]
            self.Q[:] -= self.Q @ self._inverse(X, np.full(1, claim)) @ X

    def close(self) -> Array:
        """ρ after a last level, J = I, that stills what is free, but for what the geared levels wished."""
        joints = len(self.rho)
        self.serve(np.eye(joints), self.wished, np.ones(joints))
        return self.rho

    def _damped(self, M: Array) -> tuple[Array, Array]:
        """V and S + P."""
        S, V = np.linalg.eigh(M)
        return V, np.maximum(S, 0.0) + self.p.damping * activation(S, 0.0, self.p.damping_below)

    def _damped_solve(self, M: Array, b: Array) -> Array:
        V, S = self._damped(M)
        return V @ (b @ V / S)

    def _inverse(self, X: Array, a: Array) -> Array:
        """G. With B = √A·X, that is Bᵀ·(B·Bᵀ + U·P·Uᵀ)⁺·A^(3/2), which needs only a level's own size."""
        root = np.sqrt(a)
        B = root[:, None] * X
        U, S = self._damped(B @ B.T)
        return B.T @ (U / S) @ (U.T * (a * root))

    def _step(self, step: Array, geared: bool) -> None:
        """ρ ← ρ + Q·step, shortened so that it takes no speed from the levels above."""
        change = self.Q @ (step * self.p.joint_gains if geared else step)
        room = np.maximum(self.v_max - np.copysign(1.0, change) * self.rho, 1e-9)
        change = change / max((np.abs(change) / room).max(), 1.0)
        self.rho[:] += change
        if geared:
            self.wished[:] += change


def new_stack(p: SolverParameters, v_max: Array, spheres: int) -> Stack:
    n = len(v_max)
    return Stack(p, v_max, np.zeros(n), np.eye(n), np.zeros(n), np.ones(1), np.zeros(spheres))
