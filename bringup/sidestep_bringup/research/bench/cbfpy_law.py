"""The problem that `barrier` solves, written for cbfpy: the benchmark's peer. It needs the extra [cbfpy].

    minimise |q̇ − wanted|²  subject to  ḣᵢ ≥ −k·hᵢ  and  |q̇| ≤ v_max,  with hᵢ = dᵢ(q, t) − d_safe

for each collision sphere i and its nearest obstacle. The state is (q, t), as obstacles move. The peer is
spared the rest of our step: the constraints on singularities and the cell, the look ahead and the limiter.
"""

import os
from typing import Any

import numpy as np

from sidestep_description.common import Array, Obstacles
from sidestep_description.model import Robot

# What cbfpy recommends for a processor. They are read when JAX is imported.
os.environ.setdefault("JAX_PLATFORMS", "cpu")
os.environ.setdefault("JAX_ENABLE_X64", "1")
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import jax.numpy as jnp
from cbfpy import CBF, CBFConfig

jax.config.update("jax_cpu_enable_async_dispatch", False)


class _Problem(CBFConfig):  # type: ignore[misc]
    """For a serial arm of revolute joints."""

    def __init__(self, robot: Robot, p: Any, capsules: Any) -> None:
        self._robot, self._p = robot, p
        fastest = np.array([joint.velocity for joint in robot.joints])
        joints = len(fastest)
        super().__init__(
            joints + 1, joints, -fastest, fastest, solver_tol=1e-5, backend="elastiqp", init_args=(capsules,)
        )

    def f(self, z: Any, capsules: Any) -> Any:
        return np.eye(self.n)[-1]

    def g(self, z: Any, capsules: Any) -> Any:
        return np.eye(self.n, self.m)

    def alpha(self, h: Any, capsules: Any) -> Any:
        return self._p.k * h

    def h_1(self, z: Any, capsules: Any) -> Any:
        spheres = self._robot.control_points
        moving = spheres.bodies > 0
        poses = self._poses(z)[spheres.bodies[moving]]
        centres = (poses[:, :3, :3] @ spheres.centres[moving, :, None])[..., 0] + poses[:, :3, 3]
        # Only the nearest obstacle is differentiated, which is several times quicker than the plain minimum.
        places, age = jax.lax.stop_gradient((centres.T[..., None], z[-1]))
        nearest = capsules[:, _gaps(places, age, capsules[:, None]).argmin(axis=1)]
        return _gaps(centres.T, z[-1], nearest) - spheres.radii[moving] - self._p.d_safe

    def _poses(self, q: Any) -> Any:
        poses = [jnp.eye(4)]
        for body in self._robot.bodies[1:]:
            K = np.pad(np.cross(np.eye(3), body.axis), (0, 1))  # Rodrigues: I + sin q·K + (1 − cos q)·K²
            turn = np.eye(4) + jnp.sin(q[body.joint]) * K + (1 - jnp.cos(q[body.joint])) * (K @ K)
            poses.append(poses[body.parent] @ body.parent_from_body @ turn)
        return jnp.stack(poses)


def _gaps(centres: Any, age: Any, capsules: Any) -> Any:
    """From points to capsules (an end, a shadow, a velocity and a radius), with the coordinates first."""
    apart = [centres[i] - capsules[i] - age * capsules[6 + i] for i in range(3)]
    onto = sum(apart[i] * capsules[3 + i] for i in range(3)) / (sum(s * s for s in capsules[3:6]) + 1e-12)
    along = jnp.clip(onto, 0, 1)
    return jnp.sqrt(sum((apart[i] - along * capsules[3 + i]) ** 2 for i in range(3))) - capsules[9]


class CbfpyBarrier:
    def __init__(self, robot: Robot, p: Any, obstacles: Obstacles) -> None:
        """`p` holds `barrier`'s parameters. JAX compiles for this number of obstacles."""
        self.see(obstacles)
        self._filter = CBF.from_config(_Problem(robot, p, self._capsules))

    def see(self, seen: Obstacles) -> None:
        self._capsules = jnp.asarray(
            np.vstack([seen.points.T, seen.shadows.T, seen.velocities.T, seen.radii])
        )

    def velocity(self, age: float, q: Array, wanted: Array) -> Array:
        """`age` is the obstacles', in s."""
        return np.asarray(self._filter.safety_filter(np.append(q, age), wanted, self._capsules))
