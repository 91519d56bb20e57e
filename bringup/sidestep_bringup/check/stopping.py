"""How the shield would stop the arm at each point of the plan, were it at the planned speed there."""

from dataclasses import dataclass

import numpy as np

from sidestep_bringup.check.layout import Layout
from sidestep_bringup.check.torques import rates
from sidestep_controllers import Controller, Obstacles, Parameters, load_law
from sidestep_controllers.controller import machinery
from sidestep_description.common import Array
from sidestep_description.kinematics import sphere_centres

_POSES = 400  # spread along the plan; each joint's quickest is taken too
_STEP = 1e-5  # s


@dataclass(frozen=True, eq=False)
class Stopping:
    t: Array  # (n,), along the plan
    reaction: float  # s, T
    time: Array  # s, τ = max |q̇_j| / A_j
    distance: Array  # m, v·(T + τ/2), of the quickest sphere
    protective: Array  # m, S
    share: Array  # of max_acceleration, that the efforts leave

    def __str__(self) -> str:
        words = (
            f"The shield reacts in {self.reaction:.2f} s. Braking then takes up to {self.time.max():.2f} s, "
            f"and the arm goes up to {self.distance.max():.2f} m in all. The protective distance is from "
            f"{self.protective.min():.2f} to {self.protective.max():.2f} m, "
            f"the most at {self.t[self.protective.argmax()]:.2f} s."
        )
        least = self.share.min()
        return words + f" The efforts leave as little as {least:.0%} of max_acceleration." * bool(least < 1)


def plan_stopping(layout: Layout) -> Stopping:
    """T, A and S are the step's own: it takes over the moving arm at each pose, with the oldest frame."""
    t, q = layout.motion.t, layout.motion.q
    v = rates(t, q)[0]
    rows = np.union1d(np.linspace(0, len(t) - 1, _POSES).astype(int), np.abs(v).argmax(axis=0))
    t, q, v = t[rows], q[rows], v[rows]
    shared = {name: layout.parameters[name] for name in Parameters.model_fields if name != "preset"}
    controller = Controller(layout.robot, load_law("follower"), shared | {"shield": True})
    for k, load in enumerate(layout.loads):
        controller.attach(str(k), load)
    limits, none, (latency, interval) = machinery(controller).cycle.limits, np.zeros((0, 3)), layout.timing
    acceleration, protective = np.zeros(q.shape), np.zeros(len(t))
    for k in range(len(t)):
        controller.activate(q[k], v[k])
        controller.see(Obstacles(k - latency, none, none, none[:, 0], none, k - latency, interval=interval))
        controller.step(k, q[k], v[k])
        acceleration[k], protective[k] = limits.acceleration[: q.shape[1]], controller.protective_distance
    reaction, time = controller.reaction_time, (np.abs(v) / acceleration).max(axis=1)
    moved = sphere_centres(layout.loaded, q + v * _STEP) - sphere_centres(layout.loaded, q)
    speed = np.linalg.norm(moved, axis=-1).max(axis=1, initial=0.0) / _STEP
    share = (acceleration / shared["max_acceleration"]).min(axis=1)
    return Stopping(t, reaction, time, speed * (reaction + time / 2), protective, share)
