"""What the step is doing, how a plan stands, and why the arm is slowed or stopped."""

from enum import IntEnum, auto


class Mode(IntEnum):
    """Where the reference comes from."""

    HOLD = 0  # a fixed joint vector
    TRACK = 1  # a joint trajectory, and past its end its last point
    CARTESIAN = 2  # a goal for the tool
    BRAKE = 3  # none: the arm stops, and then holds
    FAULT = 4  # none: the arm stops, and stands until it is activated again
    STREAM = 5  # commands that come a moment at a time


class Outcome(IntEnum):
    IDLE = 0
    RUNNING = 1
    SUCCEEDED = 2
    ABORTED = 3


class Activity(IntEnum):
    """What a law says that it is doing, for the status."""

    NONE = 0
    DODGING = 1
    GUIDED = 2
    OVERLOADED = 3


class Reason(IntEnum):
    NONE = 0
    DODGING = Activity.DODGING.value
    GUIDED = Activity.GUIDED.value
    OVERLOADED = Activity.OVERLOADED.value
    TOO_FAST = auto()
    OFF_PATH = auto()
    BLOCKED = auto()
    TOO_CLOSE = auto()
    SHORT_OF_STOP = auto()
    BLIND = auto()
    SCALED = auto()
    LAW_SLOWS = auto()
    SETTLING = auto()
    STREAM_LOST = auto()
    STREAM_GUARDED = auto()
    STREAM_LAGS = auto()
    STREAM_SILENT = auto()
    STREAM_BARRED = auto()
    STREAM_NOT_FINITE = auto()
    STREAM_OUT_OF_RANGE = auto()
    # The shield's bounds.
    SEPARATION = auto()
    UNSEEN = auto()
    KEEP_OUT = auto()
    UNKNOWN_SPACE = auto()
    DODGE_SPEED = auto()
    EXCURSION = auto()
    TILT = auto()
    # These end a plan.
    WAITED_TOO_LONG = auto()
    PATH_TOLERANCE = auto()
    GOAL_TOLERANCE = auto()
    NOT_REACHED = auto()
    LATE = auto()
    SAFETY_STOP = auto()
    SCENE_REFUSED = auto()
    # These are faults.
    LAW_RAISED = auto()
    LAW_NOT_FINITE = auto()
    LAW_LATE = auto()
    SIDECAR_LOST = auto()
    STATE_NOT_FINITE = auto()
    TOO_MANY_ROWS = auto()
    OTHER_NOT_FINITE = auto()


_WORDS = {
    Reason.NONE: "",
    Reason.TOO_FAST: "slowed: the plan is too fast for the joint limits",
    Reason.OFF_PATH: "slowed: returning to the path",
    Reason.DODGING: "dodging an obstacle",
    Reason.BLOCKED: "waiting: an obstacle blocks the path ahead",
    Reason.TOO_CLOSE: "waiting: an obstacle is too close",
    Reason.SHORT_OF_STOP: "waiting: the arm has yet to reach a planned stop",
    Reason.BLIND: "stopped: a camera gives no good frames",
    Reason.SCALED: "slowed by speed scaling",
    Reason.LAW_SLOWS: "slowed by the law",
    Reason.SETTLING: "waiting: {joint} is {error:.4g} from its goal, outside the goal tolerance",
    Reason.STREAM_LOST: "waiting: the streamed target has run {error:.2f} rad away; bring it back to the arm",
    Reason.STREAM_GUARDED: "held back: the streamed commands lead into the floor, a box or the arm itself",
    Reason.STREAM_LAGS: "held back: {joint} is {error:.4g} behind its command",
    Reason.STREAM_SILENT: "stopped: no streamed command has come for stream_timeout",
    Reason.STREAM_BARRED: "stopped: after a safety stop, streamed commands must pause for stream_timeout",
    Reason.STREAM_NOT_FINITE: "stopped: a streamed command lacks a usable number for each joint",
    Reason.STREAM_OUT_OF_RANGE: "stopped: a streamed command puts {joint} at {error:.4g}, outside its limits",
    Reason.GUIDED: "guided by hand",
    Reason.OVERLOADED: "stopped: the force on the tool is over hold_from",
    Reason.SEPARATION: "held back: a person is within the protective distance",
    Reason.UNSEEN: "held back: someone could be standing in unseen space",
    Reason.KEEP_OUT: "held back: the way leads into a keep_out box",
    Reason.UNKNOWN_SPACE: "held back: a dodge may enter only space that was seen empty",
    Reason.DODGE_SPEED: "slowed to max_dodge_speed",
    Reason.EXCURSION: "held back: the tool is at max_excursion from its path",
    Reason.TILT: "held back: the tool is at max_tilt from the plan's",
    Reason.WAITED_TOO_LONG: "aborted: the path or the goal stayed blocked for longer than wait_timeout",
    Reason.PATH_TOLERANCE: "aborted: {joint} is {error:.4g} off its path, outside the path tolerance",
    Reason.GOAL_TOLERANCE: "aborted: {joint} is {error:.4g} from its goal after goal_time",
    Reason.LATE: "aborted: within the joint limits, the goal was reached {error:.2f} s late",
    Reason.NOT_REACHED: "aborted: the tool goal was not reached; the tool is {error:.4g} m from it",
    Reason.SAFETY_STOP: "aborted: the arm made an emergency or protective stop",
    Reason.SCENE_REFUSED: "aborted: MoveIt's planning scene cannot be kept clear of",
    Reason.LAW_RAISED: "aborted: the law raised an exception",
    Reason.LAW_NOT_FINITE: "aborted: the law gave {joint} no finite command (NaN, infinite or unset)",
    Reason.LAW_LATE: "aborted: the law was late for longer than bridge_time",
    Reason.SIDECAR_LOST: "aborted: the sidecar process died or froze",
    Reason.STATE_NOT_FINITE: "aborted: the measured state of {joint} is not finite",
    Reason.OTHER_NOT_FINITE: "aborted: the state of a joint that the controller reads is not finite",
    Reason.TOO_MANY_ROWS: "aborted: there are more constraints than the solver holds",
}
_DETAILED = (Reason.BLIND, Reason.UNSEEN, Reason.OTHER_NOT_FINITE, Reason.LAW_RAISED, Reason.SCENE_REFUSED)


def explain(reason: int, joint: str, error: float, detail: str = "") -> str:
    """A reason in words. `detail` is what only the host knows: which camera, place or exception."""
    words = _WORDS[Reason(reason)].format(joint=joint, error=error)
    return f"{words} ({detail})" if detail and reason in _DETAILED else words


def is_waiting(reason: int) -> bool:
    """Whether the arm stands or is held back for this reason, and will go on by itself."""
    return _WORDS[Reason(reason)].startswith(("waiting", "stopped", "held"))
