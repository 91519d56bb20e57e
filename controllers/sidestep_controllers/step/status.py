"""How a plan stands, and why the arm is slowed or stopped."""

from enum import IntEnum


class Outcome(IntEnum):
    IDLE = 0
    RUNNING = 1
    SUCCEEDED = 2
    ABORTED = 3


class Reason(IntEnum):
    NONE = 0
    TOO_FAST = 1
    OFF_PATH = 2
    DODGING = 3
    BLOCKED = 4
    TOO_CLOSE = 5
    BLIND = 6
    SCALED = 7
    LAW_SLOWS = 8
    SETTLING = 9
    GUIDED = 10
    OVERLOADED = 11
    # These end a plan.
    WAITED_TOO_LONG = 12
    PATH_TOLERANCE = 13
    GOAL_TOLERANCE = 14
    NOT_REACHED = 15
    # These are faults: the arm stands still until the controller is activated again.
    LAW_RAISED = 16
    LAW_NOT_FINITE = 17
    LAW_LATE = 18
    SIDECAR_LOST = 19
    STATE_NOT_FINITE = 20
    TOO_MANY_ROWS = 21


_WORDS = {
    Reason.NONE: "",
    Reason.TOO_FAST: "slowed: the plan is too fast for the joint limits",
    Reason.OFF_PATH: "slowed: returning to the path",
    Reason.DODGING: "dodging an obstacle",
    Reason.BLOCKED: "waiting: an obstacle blocks the path ahead",
    Reason.TOO_CLOSE: "waiting: an obstacle is too close",
    Reason.BLIND: "stopped: a camera gives no good frames",
    Reason.SCALED: "slowed by speed scaling",
    Reason.LAW_SLOWS: "slowed by the law",
    Reason.SETTLING: "waiting: {joint} is {error:.4g} from its goal, outside the goal tolerance",
    Reason.GUIDED: "guided by hand",
    Reason.OVERLOADED: "stopped: the force on the tool is over hold_from",
    Reason.WAITED_TOO_LONG: "aborted: the path or the goal stayed blocked for longer than wait_timeout",
    Reason.PATH_TOLERANCE: "aborted: {joint} is {error:.4g} off its path, outside the path tolerance",
    Reason.GOAL_TOLERANCE: "aborted: {joint} is {error:.4g} from its goal after goal_time",
    Reason.NOT_REACHED: "aborted: the tool goal was not reached; the tool is {error:.4g} m from it",
    Reason.LAW_RAISED: "aborted: the law raised an exception",
    Reason.LAW_NOT_FINITE: "aborted: the law gave {joint} no finite command (NaN, infinite or unset)",
    Reason.LAW_LATE: "aborted: the law was late for longer than bridge_time",
    Reason.SIDECAR_LOST: "aborted: the sidecar process died or froze",
    Reason.STATE_NOT_FINITE: "aborted: the measured state of {joint} is not finite",
    Reason.TOO_MANY_ROWS: "aborted: the law added more rows than the solver holds",
}


def explain(reason: int, joint: str, error: float, detail: str = "") -> str:
    """A reason in words. `detail` is what only the host knows: which camera, or which exception."""
    words = _WORDS[Reason(reason)].format(joint=joint, error=error)
    return f"{words} ({detail})" if detail and reason in (Reason.BLIND, Reason.LAW_RAISED) else words
