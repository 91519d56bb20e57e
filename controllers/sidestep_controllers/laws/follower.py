"""Follows the plan and ignores obstacles."""

from sidestep_controllers import Array, Parameters, Record, attract, parameter


class Follower(Parameters):
    avoids: bool = parameter(False, "", "Wait while the path is blocked. The follower never dodges.")


def law(cycle: Record, p: Record, velocity: Array) -> None:
    attract(cycle, p, velocity)
