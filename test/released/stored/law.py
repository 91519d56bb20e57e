"""Turns the base at a steady rate while anything is near, and otherwise follows the plan."""

from sidestep_controllers import Parameters, attract, parameter

compiled = False


class Own(Parameters):
    rate: float = parameter(0.2, "rad/s", "Of the base.", 0, 2)


def law(cycle, p, velocity):
    attract(cycle, p, velocity)
    if cycle.near.clearance < p.rho:
        velocity[0] = -p.rate
