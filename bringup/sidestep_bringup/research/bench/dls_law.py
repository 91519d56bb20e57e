"""A law of thirteen damped least-squares solves, as a paper prints them, to time compiled and plain."""

import numpy as np

from sidestep_controllers import Arm, Command, LawState, Parameters, Reference, World

_SOLVES, _DAMPING = 13, 0.01  # m²


def control(arm: Arm, world: World, reference: Reference, p: Parameters, state: LawState) -> Command:
    velocity, tool = np.zeros(arm.joints), arm.tool_jacobian()
    for k in range(_SOLVES):
        J, f = tool[k % 4 : k % 4 + 3], arm.centres[k]
        velocity += J.T @ np.linalg.solve(J @ J.T + _DAMPING * np.eye(3), f)
    return Command(velocity)
