"""The memory that the step works on. It is allocated once, and laid out as C would lay it out."""

from typing import Any

import numpy as np

from sidestep_description.common import MAX_OBSTACLE_POINTS
from sidestep_description.kinematics.compiled import ARM, MASSES, POSE, SINGULARITIES, SINGULARITY_MODEL
from sidestep_description.model import MAX_BODIES, MAX_CONTROL_POINTS, MAX_JOINTS

PLAN_NUMBERS = 1_900_000  # 100,000 points of six joints
BLOCK = 32  # obstacle points that share one bound
MAX_BLOCKS = MAX_OBSTACLE_POINTS // BLOCK
MAX_ROWS = 768
MAX_PAIRS = MAX_CONTROL_POINTS * (MAX_CONTROL_POINTS - 1) // 2
MAX_GROUPS = MAX_BODIES * (MAX_BODIES - 1) // 2
LOOKS = 16  # poses of the path ahead that the governor watches


def _record(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    return np.dtype(list(fields), align=True)


def _joints(*names: str) -> list[tuple[Any, ...]]:
    return _each("f8", (MAX_JOINTS,), *names)


def _each(kind: str, shape: tuple[int, ...], *names: str) -> list[tuple[Any, ...]]:
    return [(name, kind, shape) for name in names]


def _capsules(count: int) -> np.dtype[np.void]:
    """Position, shadow, velocity, 1/|shadow|² and radius, a row each so that loops vectorise."""
    names = ("x", "y", "z", "sx", "sy", "sz", "vx", "vy", "vz", "inverse", "radius", "spread")
    return _record(*_each("f4", (count,), *names))


STATE = _record(*_joints("q", "v", "a"))

# The fields of a ToolGoal.
TOOL_ORDER = _record(
    *_each("i8", (), "given", "relative", "keeps_rotation", "position_only", "path", "laps"),
    *_each("f8", (), "path_size", "path_period", "hold", "timeout"),
    ("position", "f8", (3,)),
    ("rotation", "f8", (3, 3)),
)

# A trajectory, a tool goal, or one and then the other; with neither, an order to stop. The step takes it up
# when its `serial` is new.
PLAN = _record(
    ("serial", "i8"),
    ("tool", TOOL_ORDER),
    ("count", "i8"),
    ("fields", "i8"),  # 1: positions, linear; 2: with velocities, cubic; 3: with accelerations, quintic
    ("start_fields", "i8"),  # the same, for the state that the lead-in starts from
    ("from_command", "i8"),  # start from the last command, not from the measured state
    ("stepwise", "i8"),  # no interpolation: the next waypoint is the reference
    ("stamp", "f8"),  # s, when its time is zero; NaN for at once
    ("goal_time", "f8"),  # s allowed after the end to meet the goal tolerance; 0 for ever
    ("held", "i8", (MAX_JOINTS,)),  # joints that the goal leaves out
    *_joints("path_tolerance", "goal_tolerance"),  # rad; 0 is unchecked
    *_joints("path_speed_tolerance", "goal_speed_tolerance"),  # rad/s
    *_joints("deceleration"),  # rad/s², the most for a stop that is no fault; 0 leaves it to the limiter
    # A row per point: time, positions, velocities, accelerations. NaN marks a field that one point lacks.
    ("numbers", "f8", (PLAN_NUMBERS,)),
)

CLOUD = _record(
    ("watched", "i8"),  # whether there are cameras at all
    ("serial", "i8"),  # new with each cloud
    ("blocks", "i8"),
    ("stamp", "f8"),
    ("seen_at", "f8"),
    ("bounds", _capsules(MAX_BLOCKS)),  # each holds BLOCK points; `spread` is how their velocities differ
    ("points", _capsules(MAX_OBSTACLE_POINTS)),
)

# The obstacle nearest to each control point.
NEAR = _record(
    ("clearance", "f8"),  # m, the least distance; inf with nothing within ρ
    ("tool_point", "i8"),  # the control point at the tool
    ("tool_mean", "f8", (3,)),  # m, the mean vector from it to the obstacle points within ρ
    ("distance", "f8", (MAX_CONTROL_POINTS,)),  # m, surface to surface; inf beyond ρ
    ("direction", "f8", (MAX_CONTROL_POINTS, 3)),  # unit vector towards the obstacle
    ("velocity", "f8", (MAX_CONTROL_POINTS, 3)),  # m/s, the obstacle's own
    ("searched", "i8"),  # the serial of the cloud that `block` is about
    ("turn", "i8"),  # counts cycles
    ("block", "i2", (MAX_CONTROL_POINTS,)),  # the block of each one's nearest point, or −1
    ("keys", "i4", (MAX_BLOCKS,)),
)

# Wishes a·q̇ ≥ bound, each with the weight of its shortfall, and the solver's scratch.
ROWS = _record(
    ("count", "i8"),
    *_joints("wanted", "step"),
    ("hessian", "f8", (MAX_JOINTS, MAX_JOINTS)),
    *_each("f8", (MAX_ROWS,), "bound", "weight", "shortfall", "slope"),
    ("a", "f8", (MAX_ROWS, MAX_JOINTS)),
)

# Control points that could meet, in groups of one pair of bodies each.
PAIRS = _record(
    ("groups", "i8"),
    ("first_point", "i8", (MAX_BODIES + 1,)),  # body b owns the points from [b] up to [b + 1]
    ("first_pair", "i8", (MAX_GROUPS + 1,)),
    ("points", "u1", (MAX_PAIRS, 2)),
    ("planned", "f8", (MAX_GROUPS,)),  # m, each group's least gap in the plan since the arm left it
    ("watching", "i8"),  # whether `planned` is in use
)

GOVERNOR = _record(
    ("rate", "f8"),  # plan seconds per second, before speed scaling
    ("waited", "f8"),  # s without progress
    ("look", "i8"),
    ("blocked", "i8", (LOOKS,)),
)

# The plan in progress.
PROGRESS = _record(
    ("serial", "i8"),
    ("outcome", "i8"),
    ("verdict", "i8"),  # the Reason for an abort
    ("following", "i8"),  # else the arm brakes, and then stays at `held`
    ("braking", "i8"),
    ("fresh", "i8"),  # this is the plan's first cycle
    ("time", "f8"),  # s, the governed clock
    ("stride", "f8"),  # s that the last step is worth on that clock
    ("overtime", "f8"),  # s past the end, not counting dodges
    ("paused", "f8"),  # s at rest under a speed scaling of zero
    ("start_time", "f8"),
    ("start", STATE),
    *_joints("held"),  # where to stay without a plan, or if the plan leaves the joint out
    *_joints("deceleration"),  # the plan's
    *_joints("turns"),  # rad, the whole turns that are added to a continuous joint's waypoints
)

# The tool goal in progress, in the root link's frame.
GOAL = _record(
    *_each("i8", (), "active", "position_only"),
    *_each("f8", (3,), "position", "velocity", "spin"),  # the tool's reference in this cycle
    *_each("f8", (3, 3), "rotation", "start_rotation", "end_rotation"),
    *_each("f8", (3,), "start", "end", "turn"),  # of the way to the goal
    ("home", "f8", (3,)),  # where the tool was on activation
    *_each("f8", (), "duration", "reached_at"),  # s on the plan's clock; inf until it is reached
    *_each("f8", (), "distance", "angle", "speed", "turn_speed"),  # the tool's errors and speeds
    ("least", "f8"),  # its least error so far
)

# The stack of tasks: ρ is `velocity` and Q is `free`. The level that is being built has `count` rows.
STACK = _record(
    *_each("i8", (), "joints", "count", "levels"),
    ("leisure", "f8"),  # from 0 to 1, scales the gradient tasks that are still to come
    *_joints("velocity", "wished", "rate", "active", "step", "row"),
    *_each("f8", (MAX_JOINTS, MAX_JOINTS), "free", "x", "inverse", "square", "vectors"),
)

# For a law that gives torques.
DRIVE = _record(
    *_joints("strongest"),  # the URDF's effort limits
    *_joints("gravity", "bias", "zero"),  # g, and C·q̇ + g
    *_joints("sent", "resting"),  # the last torque, with gravity; the command that only holds the arm up
    *_joints("anchor"),  # where a stopped arm is held
    *_each("f8", (MAX_JOINTS, MAX_JOINTS), "inertia", "factor"),
    ("jacobian", "f8", (6, MAX_JOINTS)),
    ("masses", MASSES),
)

WORK = _record(
    *_joints("integral", "vector", "row", "lowest", "highest"),
    ("repulsion", "f8", (3,)),
    ("twist", "f8", (6,)),
    ("square", "f8", (6, 6)),
    ("sample", STATE),
    ("pose", POSE),
)

CYCLE = _record(
    # The host writes these before `prepare`.
    ("t", "f8"),  # s
    ("elapsed", "f8"),  # s since the last cycle
    ("period", "f8"),  # s, nominal
    ("scaling", "f8"),  # the speed scaling factor
    ("activate", "i8"),  # 1 to start afresh from `q` and `v`, which the host has set
    *_joints("measured_q", "measured_v", "measured_effort"),
    # The host writes these before `finish`.
    ("answered", "i8"),  # whether the law answered in this cycle
    ("fault", "i8"),  # a Reason; it stays until the next activation
    # The command, which the law reads as the arm's state and the host sends after `finish`.
    *_joints("q", "v", "a"),
    *_joints("effort"),  # the command instead, for a law that gives torques
    # For the law to read.
    ("joints", "i8"),
    ("dt", "f8"),  # s, the length of this step
    *_joints("q_ref", "v_ref", "a_ref"),  # where the plan wants `q`, and how it moves on from there
    *_joints("v_max"),
    ("goal", GOAL),
    *_joints("external_effort"),  # what pushes on the arm, for a law that gives torques
    ("wrench", "f8", (6,)),  # the same, as a force and a moment at the tool
    # For the law to write.
    *_joints("velocity"),
    ("pace", "f8"),  # at most this rate of the plan's clock, from 0 to 1
    ("stand_still", "i8"),  # 1 to brake and hold in this cycle
    ("risk", "f8", (MAX_CONTROL_POINTS,)),  # shown in the status and the markers
    ("repulsion", "f8", (3,)),  # m/s at the tool, likewise
    ("memory", "f8", (256,)),  # the law's own; zero on activation
    *_joints("row"),  # scratch
    ("jacobian", "f8", (6, MAX_JOINTS)),  # scratch
    # Status.
    ("reason", "i8"),
    ("culprit", "i8"),  # the joint that the reason is about, and its error
    ("error", "f8"),
    ("blind", "i8"),
    ("dodging", "i8"),
    ("overrun", "i8"),  # whether the cell is braking the arm to rest
    ("straight", "i8"),  # whether it has, since the arm left its plan; the limiter then bends no direction
    ("rehearsed", "f8"),  # s, for which the last rehearsal of that stop still holds
    ("at_rest", "i8"),
    ("late_answers", "i8"),
    ("unanswered", "f8"),  # s since the law's last answer
    ("reference", STATE),  # the plan at `progress.time`
    # The step's own.
    ("by_effort", "i8"),
    *_joints("answer", "urdf_speed"),
    ("progress", PROGRESS),
    ("governor", GOVERNOR),
    ("near", NEAR),
    ("pose", POSE),
    ("singular", SINGULARITIES),
    ("work", WORK),
    ("arm", ARM),
    ("exact", SINGULARITY_MODEL),
    ("decoupled", SINGULARITY_MODEL),
    ("pairs", PAIRS),
    ("rows", ROWS),
    ("stack", STACK),
    ("drive", DRIVE),
)
