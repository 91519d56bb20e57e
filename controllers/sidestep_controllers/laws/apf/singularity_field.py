"""The singularity field of thesis chapter 6."""

import math
from typing import Any, ClassVar

from sidestep_controllers.interface.declaration import parameter
from sidestep_controllers.laws.apf.obstacle_field import FieldParameters, tool_jacobian
from sidestep_controllers.step.qp import add_row, inner
from sidestep_description.kinematics.compiled import decoupled_jacobian, measure_singularities
from sidestep_description.linalg import Record, Vector, kernel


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


@kernel
def singularity_risk(closeness: float, p: Record) -> float:
    """(6.8): 0 below l_t, 1 above u_t, and 1 / (1 + exp(−α_s·(c − ρ_0))) between."""
    if closeness < p.sing_from:
        return 0.0
    return (
        1.0
        if closeness > p.sing_full
        else 1.0 / (1.0 + math.exp(-p.sing_alpha * (closeness - p.sing_middle)))
    )


@kernel
def assess_singularities(cycle: Record, p: Record) -> float:
    """Fill `cycle.singular` and `cycle.jacobian` from the chosen model. Return the greatest risk."""
    model = cycle.decoupled if p.decoupled else cycle.exact
    measure_singularities(cycle.arm, model, cycle.pose, cycle.q, cycle.singular)
    if p.decoupled:
        decoupled_jacobian(cycle.arm, model, cycle.pose, cycle.jacobian)
    else:
        tool_jacobian(cycle)
    worst = 0.0
    for k in range(cycle.singular.count):
        worst = max(worst, singularity_risk(cycle.singular.closeness[k], p))
    return worst


@kernel
def _push(cycle: Record, p: Record, k: int) -> tuple[float, float]:
    """(6.10): the speed v_max,sing · risk / l for factor k, in rad/s, and 1/|away|."""
    singular = cycle.singular
    speed = p.v_max_sing * singularity_risk(singular.closeness[k], p) / singular.lever[k]
    return speed, 1.0 / math.sqrt(max(inner(singular.away[k], singular.away[k], cycle.joints), 1e-18))


@kernel
def tool_push(cycle: Record, p: Record) -> Vector:
    """(6.11): the linear velocity that the pushes give the tool, in m/s. Their angular part is dropped."""
    x, y, z, j = 0.0, 0.0, 0.0, cycle.jacobian
    for k in range(cycle.singular.count):
        speed, per_length = _push(cycle, p, k)
        away, size = cycle.singular.away[k], speed * per_length
        x += size * inner(j[0], away, cycle.joints)
        y += size * inner(j[1], away, cycle.joints)
        z += size * inner(j[2], away, cycle.joints)
    return x, y, z


@kernel
def add_joint_pushes(cycle: Record, p: Record, activation: float) -> None:
    """Add a row for each factor at risk: leave its singularity at the speed of (6.10), times `activation`."""
    for k in range(cycle.singular.count):
        speed, per_length = _push(cycle, p, k)
        if speed > 0.0:
            weight = p.sing_weight * activation * singularity_risk(cycle.singular.closeness[k], p)
            for j in range(cycle.joints):
                cycle.row[j] = cycle.singular.away[k, j] * per_length
            add_row(cycle, cycle.row, activation * speed, weight)
