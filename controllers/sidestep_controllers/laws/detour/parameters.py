"""The parameters of `detour`."""

from sidestep_controllers import Parameters, parameter


class DetourParameters(Parameters):
    shield: bool = parameter(True, "", "Never move into a person. Without it the path is never bent.")
    avoids: bool = parameter(False, "", "Wait while the path is blocked. The shield sees to that.")

    berth: float = parameter(0.0, "m", "A bend is chosen as if people were this much nearer.", 0, 1)
    bend_cost: float = parameter(0.1, "s/m", "The time that a bend must save, for its mean size.", 0.001, 100)
    jolt_cost: float = parameter(
        0.02, "s⁵/rad²", "Likewise, for the square of a step in acceleration.", 0, 10
    )
    sing_limit: float = parameter(0.944, "", "No bend takes a singularity's closeness above this.", 0, 1)
    pace_lag: float = parameter(
        0.3, "s", "The lag with which the arm speeds up again beside someone.", 0.1, 5
    )
