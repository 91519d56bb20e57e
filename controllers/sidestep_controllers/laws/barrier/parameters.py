"""The parameters of `barrier`."""

from sidestep_controllers import Parameters, parameter


class BarrierParameters(Parameters):
    rho: float = parameter(0.8, "m", "ρ: an obstacle further from the arm than this does not count.", 0.05, 3)
    d_safe: float = parameter(0.18, "m", "The distance that is kept from an obstacle.", 0, 2)
    k: float = parameter(4.0, "1/s", "A gap may close at k times its excess over what is kept.", 0.1, 50)
    slack_weight: float = parameter(60.0, "1/m²", "The cost of falling short of a gap's constraint.", 1, 1e6)
    sidestep: float = parameter(1.0, "", "How keenly to look ahead for a way out; 0 does not.", 0, 5)
    sing_safe: float = parameter(0.15, "rad", "The angle that is kept from a singularity.", 0, 1)
    sing_yield: float = parameter(0.1, "m", "That angle gives way to an obstacle this near.", 0, 2)
    stand_off: float = parameter(
        0.25, "m", "The arm waits this far off while the plan's pose is blocked.", 0, 2
    )
    smoothing: float = parameter(0.03, "s", "The lag of the filter that calms a dodge.", 0, 0.1)
