"""Follows the plan and ignores obstacles."""

from sidestep_controllers import Arm, Command, LawState, Parameters, Reference, World, parameter, track


class Follower(Parameters):
    avoids: bool = parameter(False, "", "Wait while the path is blocked. The follower never dodges.")


def control(arm: Arm, world: World, reference: Reference, p: Follower, state: LawState) -> Command:
    return Command(track(arm, reference, p))
