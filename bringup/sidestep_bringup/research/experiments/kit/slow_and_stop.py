"""A compiled law: the usual practice. Keep to the path, slow down as someone nears, and stop.

sidestep run examples/scenarios/visitor.yaml --law examples/laws/slow_and_stop.py --out out/slow
"""

from sidestep_controllers import Arm, Command, LawState, Parameters, Reference, World, parameter, track


class SlowAndStop(Parameters):
    rho: float = parameter(0.8, "m", "The arm slows down when an obstacle is this near.", 0.05, 3)
    stop_distance: float = parameter(0.3, "m", "It stands still when one is this near.", 0, 3)


def control(arm: Arm, world: World, reference: Reference, p: SlowAndStop, state: LawState) -> Command:
    # pace = (d − d_stop) / (ρ − d_stop). The step keeps it between 0 and 1, and ramps it.
    pace = (world.clearance - p.stop_distance) / max(p.rho - p.stop_distance, 1e-6)
    return Command(track(arm, reference, p), pace=pace)
