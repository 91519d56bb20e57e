"""Keeps each joint out of a band at either end of its range."""

from sidestep_controllers import Parameters, Record, parameter
from sidestep_controllers.laws.task_priority.solver import activation, ask_joint, solve_level
from sidestep_description.linalg import kernel


class JointLimits(Parameters):
    joint_limits_gain: float = parameter(2.0, "1/s", "How quickly a joint leaves the band.", 0, 50)
    joint_limits_band: float = parameter(0.1, "rad", "Its width; at most a quarter of the range.", 0.001, 3)


@kernel
def joint_limits(cycle: Record, p: Record) -> None:
    """q̇ = λ·(q_min + δ − q) at the activation act(q; q_min, δ), and the mirror of that near q_max."""
    for j in range(cycle.joints):
        above, below = cycle.q[j] - cycle.arm.lower[j], cycle.arm.upper[j] - cycle.q[j]
        gap, band = min(above, below), min(p.joint_limits_band, (above + below) / 4)
        if gap < band:
            rate = p.joint_limits_gain * (band - gap)
            ask_joint(cycle.stack, j, rate if above < below else -rate, activation(gap, 0.0, band))
    solve_level(cycle.stack, p, cycle.v_max, False)
