"""Placing what the arm does not command, for the robot filter."""

from collections.abc import Mapping

import numpy as np

from sidestep_description.common import Array
from sidestep_description.linalg import joint_motion
from sidestep_description.model import Robot


class OtherLinks:
    def __init__(self, robot: Robot) -> None:
        self._names, self._own = [joint.name for joint in robot.others.joints], len(robot.bodies)
        self._bodies = bodies = robot.others.bodies
        self._joints = [body.joint for body in bodies]
        self._multipliers, self._offsets = np.array([(body.multiplier, body.offset) for body in bodies]).T
        # A joint's transform is A + B·sin θ + C·cos θ, or A + B·x if it slides. Three samples fix these.
        self._slides = np.array([body.prismatic for body in bodies])
        samples = np.array([[0.0, np.pi / 2, np.pi], [0.0, 1.0, 0.0]])[self._slides.astype(int)]
        start, quarter, half = np.stack(
            [
                b.parent_from_body @ joint_motion(b.axis, b.prismatic, s)
                for b, s in zip(bodies, samples, strict=True)
            ],
            axis=1,
        )
        self._terms = (start + half) / 2, quarter - (start + half) / 2, (start - half) / 2

    def poses(self, rotations: Array, origins: Array, q: Array, known: Mapping[str, float]) -> Array:
        """(bodies, 4, 4): the arm's as given, then the others'. NaN where a joint is not `known`."""
        values = np.array([*q, *(known.get(name, np.nan) for name in self._names)])[self._joints]
        values = self._multipliers * values + self._offsets
        sine, cosine = np.where(self._slides, values, np.sin(values)), np.cos(values)
        local = self._terms[0] + self._terms[1] * sine[:, None, None] + self._terms[2] * cosine[:, None, None]
        poses = np.zeros((self._own + len(local), 4, 4))
        poses[: self._own, :3, :3], poses[: self._own, :3, 3] = rotations[: self._own], origins[: self._own]
        poses[:, 3, 3] = 1
        for k, body in enumerate(self._bodies):
            np.dot(poses[body.parent], local[k], out=poses[self._own + k])
        return poses
