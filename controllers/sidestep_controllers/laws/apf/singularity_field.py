"""The singularity field of thesis chapter 6."""

from typing import Any, ClassVar

import numpy as np

from sidestep_controllers import Arm, Array, parameter
from sidestep_controllers.laws.apf.obstacle_field import FieldParameters


class DualFieldParameters(FieldParameters):
    presets: ClassVar[dict[str, dict[str, Any]]] = {"thesis": {"decoupled": True, "joint_push": False}}

    decoupled: bool = parameter(False, "", "Use the decoupled model's factors and Jacobian, not the exact.")
    joint_push: bool = parameter(True, "", "Push the joints themselves out of a singularity, not the tool.")
    v_max_sing: float = parameter(0.5, "m/s", "The push at full singularity risk.", 0, 10)
    sing_weight: float = parameter(2000.0, "", "How far a joint push outweighs the rest.", 0, 1e6)
    sing_from: float = parameter(0.890, "", "l_t: the closeness below which there is no risk.", 0, 1)
    sing_middle: float = parameter(0.944, "", "ρ_0: the closeness at which the risk is one half.", 0, 1)
    sing_full: float = parameter(0.998, "", "u_t: the closeness above which the risk is 1.", 0, 1)
    sing_alpha: float = parameter(100.0, "", "α_s: how steeply the risk rises between them.", 1, 500)


def singularity_risk(closeness: Array, p: DualFieldParameters) -> Array:
    """(6.8): 0 below l_t, 1 above u_t, and 1 / (1 + exp(−α_s·(c − ρ_0))) between."""
    between = 1 / (1 + np.exp(-p.sing_alpha * (closeness - p.sing_middle)))
    return np.where(closeness < p.sing_from, 0.0, np.where(closeness > p.sing_full, 1.0, between))


def singularity_pushes(arm: Arm, p: DualFieldParameters) -> tuple[Array, Array, Array]:
    """For each factor: its risk; (6.10) the speed v_max,sing·risk / l, in rad/s; and the unit way out."""
    factors = arm.singularities(p.decoupled)
    risk, steepness = singularity_risk(factors.closeness, p), np.linalg.norm(factors.gradient, axis=1)
    return risk, p.v_max_sing * risk / factors.lever, factors.gradient / np.maximum(steepness, 1e-9)[:, None]
