"""What "on the plan", "at rest" and the like mean, for the whole step."""

from sidestep_description.linalg import Record, kernel

EXACT = 2e-4  # rad; this near the plan a goal is reached, and a dodge is over
ON_PLAN = 2e-3  # rad; further off, the motion is one that nobody planned
AT_REST = 0.02  # rad/s or m/s; a speed, or a difference of speeds, that counts as none
STALLED = 0.05  # a clock that runs slower than this is waiting
MOST_LAG = 0.15  # s, the most that a drive is taken to lag


@kernel
def off_plan(cycle: Record) -> float:
    """The largest distance of a joint's command from its setpoint, in rad."""
    worst = 0.0
    for j in range(cycle.joints):
        worst = max(worst, abs(cycle.setpoint.q[j] - cycle.command.q[j]))
    return worst


@kernel
def at_rest(cycle: Record) -> bool:
    """The limiter stops a command exactly.

    Under torques the command is the measured state, which is noisy.
    """
    still = AT_REST if cycle.by_effort else 1e-9
    for j in range(cycle.joints):
        if abs(cycle.command.v[j]) > still or abs(cycle.command.a[j]) > 1e-6:
            return False
    return True
