"""What a run costs (Adami 3.16 to 3.23): a weighted sum of these terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sidestep_description.common import Array, InputError, suggest
from sidestep_description.kinematics import tool_jacobian
from sidestep_description.model import Robot

FAILED = 1e10  # the cost of a run that touches an obstacle
UNFINISHED = 1000.0  # times the cost, if the goal has not succeeded in the run's time
CROWDED = 0.5  # m; an obstacle nearer than this costs
TERMS = ("pose", "position", "orientation", "clearance", "manipulability", "centring", "time", "motion")


@dataclass(frozen=True)
class Measures:
    """A run's end, and its means."""

    distance: float  # m, of the tool from the target
    angle: float  # rad
    crowding: float  # m², the mean of σ
    manipulability: float
    centring: float
    time: float  # s until the target was reached; the run's duration if it never was
    motion: float  # rad²/s², the mean of |q̇|²

    def terms(self) -> dict[str, float]:
        position, orientation = self.distance**2, self.angle**2
        dexterity = 1 / max(self.manipulability**2, 1 / FAILED)
        values = (position + orientation, position, orientation, self.crowding, dexterity, self.centring**2)
        return dict(zip(TERMS, (*values, self.time**2, self.motion), strict=True))

    def cost(self, weights: Mapping[str, float]) -> float:
        terms = self.terms()
        return sum(weight * terms[name] for name, weight in weights.items())


def normalised(weights: Mapping[str, float]) -> dict[str, float]:
    for name, weight in weights.items():
        if name not in TERMS:
            raise InputError(f"there is no cost '{name}'; {suggest(name, TERMS)}")
        if not 0 <= weight <= 1e9:
            raise InputError(f"the weight of {name} is {weight:g}; it must be from 0 to 1e+09")
    if not (total := math.fsum(weights.values())):
        raise InputError("all the weights are 0; give one that is not")
    return {name: weight / total for name, weight in weights.items() if weight}


def crowding(distances: Array, rest: float = CROWDED) -> float:
    """(2.35, 2.36): σ = Σ (d − r)²/2 over the distances under r, in m²."""
    return float(np.square(np.minimum(distances - rest, 0.0)).sum() / 2)


def manipulability(robot: Robot, q: Array, count: int) -> float:
    """(2.43): w = √det(J·Jᵀ), over the `count` joints next to the tool."""
    columns = sorted({robot.bodies[b].joint for b in robot.chain()[-count:]})
    jacobian = tool_jacobian(robot, q)[:, columns]
    return math.sqrt(max(np.linalg.det(jacobian @ jacobian.T), 0.0))


def centring(robot: Robot, q: Array) -> float:
    """(2.46): c = −Σ ((q − middle)/range)² / 2n."""
    ranged = [(joint, at) for joint, at in zip(robot.joints, q, strict=True) if math.isfinite(joint.lower)]
    return -sum(((at - j.lower) / (j.upper - j.lower) - 0.5) ** 2 for j, at in ranged) / (2 * len(q))
