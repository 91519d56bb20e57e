"""A person in the simulator: capsules between keypoints that keep to a timetable."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array
from sidestep_description.jit import compiled

SIDES = ("left", "right")
KEYPOINTS = (
    *("pelvis", "chest", "neck", "head"),
    *(f"{side}_{part}" for side in SIDES for part in ("shoulder", "elbow", "wrist", "hand")),
    *(f"{side}_{part}" for side in SIDES for part in ("hip", "knee", "ankle")),
)
STATURE = 1.75  # m, of the person who has the radii below

# Each capsule's two keypoints and its radius in m: an adult's girth over 2π, with working clothes.
CAPSULES = {
    "trunk": ("pelvis", "chest", 0.14),
    "hips": ("left_hip", "right_hip", 0.10),
    "shoulders": ("left_shoulder", "right_shoulder", 0.06),
    "collar": ("chest", "neck", 0.07),
    "neck": ("neck", "head", 0.06),
    "head": ("head", "head", 0.105),
    **{
        f"{side} {name}": (f"{side}_{first}", f"{side}_{second}", radius)
        for side in SIDES
        for name, first, second, radius in (
            ("upper arm", "shoulder", "elbow", 0.05),
            ("forearm", "elbow", "wrist", 0.04),
            ("hand", "wrist", "hand", 0.045),
            ("thigh", "hip", "knee", 0.08),
            ("shin", "knee", "ankle", 0.055),
        )
    },
}
ENDS = np.array([[KEYPOINTS.index(name) for name in capsule[:2]] for capsule in CAPSULES.values()])


def capsule_colour(capsule: str) -> tuple[float, float, float]:
    """A red, green and blue for drawing it: a mannequin in a blue jacket and dark trousers."""
    if capsule.endswith(("head", "neck", "hand")):
        return 0.87, 0.76, 0.62
    return (0.27, 0.31, 0.38) if capsule.endswith(("hips", "thigh", "shin")) else (0.25, 0.52, 0.78)


def capsule_poses(ends: Array) -> Array:
    """(c, 7): the middle of each capsule, and the quaternion xyzw that turns z along it, the shorter way."""
    axes = (ends[:, 1] - ends[:, 0]) * np.where(ends[:, 1, 2:] < ends[:, 0, 2:], -1, 1)
    # (z × a, |a| + z·a), normalised
    turns = np.column_stack(
        [-axes[:, 1], axes[:, 0], 0 * axes[:, 0], np.linalg.norm(axes, axis=1) + axes[:, 2]]
    )
    turns[:, 3] += 1e-12
    return np.hstack([ends.mean(axis=1), turns / np.linalg.norm(turns, axis=1, keepdims=True)])


@dataclass(frozen=True, eq=False)
class Person:
    """Each keypoint goes straight from pose to pose. The first and the last pose are held for ever."""

    times: Array  # (k,), increasing
    poses: Array  # (k, keypoints, 3)
    height: float = STATURE

    @cached_property
    def radii(self) -> Array:
        """(capsules,), in the order of CAPSULES."""
        return np.array([radius * self.height / STATURE for _, _, radius in CAPSULES.values()])

    def capsules(self, t: float) -> Array:
        """(2, capsules, 2, 3): the position and the velocity of both ends of each capsule at the time `t`."""
        return _capsules(self.times, self.poses, ENDS, float(t))

    def at(self, times: Array) -> Array:
        """(times, keypoints, 3): the poses at many times at once."""
        columns = [
            np.interp(times, self.times, values) for values in self.poses.reshape(len(self.times), -1).T
        ]
        return np.asarray(np.transpose(columns).reshape(len(times), len(KEYPOINTS), 3))


@compiled
def _capsules(times: Array, poses: Array, ends: NDArray[np.int64], t: float) -> Array:
    after = int(np.searchsorted(times, t, side="right"))
    before, after = max(after - 1, 0), min(after, len(times) - 1)
    rate = 1 / (times[after] - times[before]) if after > before else 0.0
    states = np.empty((2, len(ends), 2, 3))
    for c, end, i in np.ndindex(len(ends), 2, 3):
        place = poses[before, ends[c, end], i]
        velocity = (poses[after, ends[c, end], i] - place) * rate
        states[0, c, end, i], states[1, c, end, i] = place + velocity * (t - times[before]), velocity
    return states
