"""A compiled law: the usual practice. Keep to the path, slow down as someone nears, and stop.

sidestep run examples/scenarios/visitor.yaml --law examples/laws/slow_and_stop.py --out out/slow
"""

from sidestep_controllers import Array, Parameters, Record, attract, parameter


class SlowAndStop(Parameters):
    rho: float = parameter(0.8, "m", "The arm slows down when an obstacle is this near.", 0.05, 3)
    stop_distance: float = parameter(0.3, "m", "It stands still when one is this near.", 0, 3)


def law(cycle: Record, p: Record, velocity: Array) -> None:
    attract(cycle, p, velocity)
    # pace = (d − d_stop) / (ρ − d_stop). The step keeps it between 0 and 1, and ramps it.
    cycle.pace = (cycle.near.clearance - p.stop_distance) / max(p.rho - p.stop_distance, 1e-6)
