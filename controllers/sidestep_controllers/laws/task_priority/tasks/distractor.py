"""A task that does only harm, to test that learning switches it off."""

import math

from sidestep_controllers import Parameters, Record, parameter
from sidestep_controllers.laws.task_priority.solver import ask, ask_joint, solve_level
from sidestep_description.linalg import kernel


class Distractor(Parameters):
    distractor_gain: float = parameter(0.5, "rad/s", "The speed at which it turns the last joint.", -1, 1)


@kernel
def distractor(cycle: Record, p: Record) -> None:
    """Turns the last joint, Baxter's head, and stills all but three random directions."""
    ask_joint(cycle.stack, cycle.joints - 1, p.distractor_gain, 1.0)
    solve_level(cycle.stack, p, cycle.v_max, False)
    for i in range(cycle.joints - 4):
        for j in range(cycle.joints):
            noise = 43758.5453 * math.sin(7919.0 * cycle.progress.time + 12.9898 * i + 78.233 * j)
            cycle.row[j] = noise % 1.0 - 0.5
        ask(cycle.stack, cycle.row, 0.0, 1.0)
    solve_level(cycle.stack, p, cycle.v_max, False)
