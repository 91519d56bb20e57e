"""The memory that the step works on. It is allocated once, and laid out as C would lay it out."""

from typing import Any

import numpy as np

from sidestep_description.common import MAX_OBSTACLE_POINTS, MAX_SPACE_CELLS
from sidestep_description.kinematics.compiled import (
    ARM,
    MASSES,
    POSE,
    SINGULARITIES,
    SINGULARITY_MODEL,
    TWISTS,
)
from sidestep_description.model import MAX_BODIES, MAX_JOINTS, MAX_SPHERES

PLAN_NUMBERS = 1_900_000  # 100,000 points of six joints
BLOCK = 32  # obstacle points that share one bound
MAX_BLOCKS = MAX_OBSTACLE_POINTS // BLOCK
MAX_CONSTRAINTS = 768
MAX_STATE = 8192  # numbers that a law may keep
MAX_PAIRS = MAX_SPHERES * (MAX_SPHERES - 1) // 2
MAX_GROUPS = MAX_BODIES * (MAX_BODIES - 1) // 2
NEAREST = 6  # solids that the collision guard steers each link by; the braking check heeds them all
STREAM_NUMBERS = 448  # in a streamed sample: 34 points of six joints, or 12 of eighteen
LOOKS = 16  # poses of the path ahead that time scaling watches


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


MOTION = _record(*_joints("q", "v", "a"))
LIMITS = _record(("joints", "i8"), *_joints("lower", "upper", "speed", "acceleration", "jerk", "zero"))

# The fields of a ToolGoal.
TOOL_ORDER = _record(
    *_each("i8", (), "given", "relative", "keeps_rotation", "position_only", "path", "laps"),
    *_each("f8", (), "path_size", "path_period", "hold", "timeout"),
    ("position", "f8", (3,)),
    ("rotation", "f8", (3, 3)),
)

# A trajectory, a Cartesian goal, or one and then the other; with neither, an order to stop. The step takes it
# up when its `serial` is new.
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
    ("most_late", "f8"),  # s that the joint limits may cost; 0 for any
    ("held", "i8", (MAX_JOINTS,)),  # joints that the goal leaves out
    *_joints("path_tolerance", "goal_tolerance"),  # rad; 0 is unchecked
    *_joints("path_speed_tolerance", "goal_speed_tolerance"),  # rad/s
    *_joints("deceleration"),  # rad/s², the most for a stop that is no fault; 0 leaves it to the limiter
    ("stop_count", "i8"),
    ("stops", "i4", (PLAN_NUMBERS // 4,)),  # the points at which the plan comes to rest on its way
    # A row per point: time, positions, velocities, accelerations. NaN marks a field that one point lacks.
    ("numbers", "f8", (PLAN_NUMBERS,)),
)

# The fields of a Space, its grids flattened.
SPACE = _record(
    ("given", "i8"),  # 0, or a number that tells it from other Spaces
    ("shape", "i8", (3,)),
    ("origin", "f8", (3,)),
    ("cell", "f8"),
    *_each("u1", (MAX_SPACE_CELLS**3,), "to_unseen", "to_unknown"),
)

CLOUD = _record(
    ("watched", "i8"),  # whether there are cameras at all
    ("serial", "i8"),  # new with each cloud
    ("blocks", "i8"),
    ("stamp", "f8"),
    ("seen_at", "f8"),
    ("interval", "f8"),
    *_each("f8", (3,), "least", "greatest"),  # the corners of a box round all points
    ("quickest", "f8"),  # m/s, of any point
    ("bounds", _capsules(MAX_BLOCKS)),  # each holds BLOCK points; `spread` is how their velocities differ
    ("points", _capsules(BLOCK), (MAX_BLOCKS,)),  # a block lies in one piece, as the loop's caches are cold
    ("space", SPACE),
)

# The obstacle nearest to each collision sphere.
NEAR = _record(
    ("clearance", "f8"),  # m, the least distance; inf with nothing within ρ
    ("tool_point", "i8"),  # the sphere at the tool
    ("tool_mean", "f8", (3,)),  # m, the mean vector from it to the obstacle points within ρ
    ("searched", "i8"),  # the serial of the cloud that `block` is about
    ("count", "i8"),
    ("within", "u1", (MAX_SPHERES,)),  # the spheres that have an obstacle within ρ
    ("block", "i2", (MAX_SPHERES,)),  # the block of each one's nearest point, or −1
    ("distance", "f8", (MAX_SPHERES,)),  # m, surface to surface; inf beyond ρ
    ("direction", "f8", (MAX_SPHERES, 3)),  # unit vector towards the obstacle
    ("velocity", "f8", (MAX_SPHERES, 3)),  # m/s, the obstacle's own
    ("keys", "i4", (MAX_BLOCKS,)),
)

# Constraints a·q̇ ≥ bound, each with the weight of its shortfall, and the solver's scratch.
QP = _record(
    ("count", "i8", (1,)),
    *_joints("wanted", "step"),
    ("hessian", "f8", (MAX_JOINTS, MAX_JOINTS)),
    *_each("f8", (MAX_CONSTRAINTS,), "bound", "weight", "shortfall", "slope"),
    ("a", "f8", (MAX_CONSTRAINTS, MAX_JOINTS)),
)

# Collision spheres that could meet, in groups of one pair of bodies each.
PAIRS = _record(
    ("groups", "i8"),
    ("first_point", "i8", (MAX_BODIES + 1,)),  # body b owns the spheres from [b] up to [b + 1]
    ("first_pair", "i8", (MAX_GROUPS + 1,)),
    ("points", "u1", (MAX_PAIRS, 2)),
)

# The joints that the controller reads but does not command.
OTHER_JOINTS = _record(
    ("count", "i8"),
    ("moves_tool", "i8"),
    ("links", ARM),  # all bodies, each placed in the frame of the commanded body that carries it
    ("mount", "i8", (MAX_BODIES,)),  # of each of the arm's bodies, among the links; 0 if it never moves
    ("sphere", "i8", (MAX_SPHERES,)),  # which of the arm's each of the links' spheres is
    *_joints("lever"),  # the most that the arm's spheres move, in m for each m or rad
)
OTHERS = _record(
    *_joints("measured", "q", "v", "rehearsed_at"),  # q is the last that was finite
    ("lost", "i8"),  # the joint whose state was not
    ("carried", "f8"),  # m/s, the most that they move any of the arm's spheres
    ("pose", POSE),
)

# The controller's own settings. Like the law's parameters, they are replaced whole.
TUNING = _record(
    ("activation_gap", "f8"),  # rad; a position command this near the arm is taken over. 0: never
    ("by_velocity", "i8"),  # the hardware takes only velocities, from a PID with these gains
    *_joints("feed_forward", "p", "i", "d", "i_min", "i_max", "u_min", "u_max"),
    *_joints("path_tolerance"),  # rad, for streams; 0 if there is none
    # The arm with all that it carries. The step takes these over when `loading` is new.
    ("loading", "i8"),
    ("tool_point", "i8"),
    ("arm", ARM),
    ("pairs", PAIRS),
    ("others", OTHER_JOINTS),
)

# The solids that are nearest to one link, in that order, with the link's sphere that is nearest to each.
NEAREST_SOLIDS = _record(
    ("count", "i8"), *_each("i8", (NEAREST,), "solid", "sphere"), ("gap", "f8", (NEAREST,))
)

# The collision guard and the braking check, and the list of gaps that they share.
GUARD = _record(
    ("state", "i8"),  # a GuardState
    ("measured", "i8"),  # the cycle that `distance` and `constraints` are from
    ("rehearsed", "f8"),  # s, for which the last rehearsal of a stop still holds
    *_each("f8", (MAX_GROUPS,), "distance", "planned"),  # m, between links: now, and the least in the plan
    ("least", "f8"),  # m, of any link to a solid
    ("nearest", NEAREST_SOLIDS, (MAX_BODIES,)),
    *_joints("other_gradient", "last_tried", "later_q"),
    ("rehearsal", MOTION),
    ("plan_pose", POSE),  # at the setpoint
    ("later_pose", POSE),  # at `later_q`: where the setpoint is heading
    ("tried_pose", POSE),  # on the way to rest
    ("first_bound", "i8"),  # from this constraint on they are the shield's, each with the Reason if it binds
    ("reasons", "u1", (MAX_CONSTRAINTS,)),
    ("braking_for", "i8"),  # likewise, for the braking check
    ("constraints", QP),
)

SHIELD = _record(
    ("bound", "i8"),  # the Reason that holds the arm back in this cycle, or 0
    ("place", "f8", (3,)),  # of the sphere that it holds
    ("kept", "f8"),  # the share of the law's last velocity that it let through
    ("protective_distance", "f8"),  # m, at the command's speed
    ("reaction", "f8"),  # s, T
    *_each("f8", (), "stamp", "arrived", "due"),  # s: the newest frame's, when it came, its age at the next
    ("attainable", "f8"),  # the share of max_acceleration that the drives can give; 0 until it is known
    *_joints("way"),  # the plan's velocity, before time scaling
    ("radius", "f8", (MAX_SPHERES,)),  # each sphere's, and its doubt
    ("velocity", "f8", (MAX_SPHERES, 3)),
    ("pose", POSE),  # as measured
    ("twists", TWISTS),
    ("planned_twists", TWISTS),
    ("keys", "i4", (MAX_BLOCKS,)),
)

SETTLING = _record(
    ("swings", "f8"),  # how often the arm has lately turned back
    ("clearance", "f8"),  # m, when it last moved
    *_joints("heading"),  # its mean velocity since it turned
)

TIME_SCALING = _record(
    ("rate", "f8"),  # plan seconds per second, before speed scaling
    ("look", "i8"),
    ("blocked", "u1", (LOOKS,)),
    *_joints("way"),  # the plan's direction from here
    ("ahead", MOTION),
    ("further", MOTION),
    ("pose", POSE),  # at `ahead`
    ("twists", TWISTS),  # along `way`
)

# The plan in progress.
PROGRESS = _record(
    ("serial", "i8"),
    ("outcome", "i8"),
    ("verdict", "i8"),  # the Reason for an abort
    ("next_stop", "i8"),  # among the plan's `stops`
    ("time", "f8"),  # s, the plan's clock
    ("clock", "f8"),  # the same as it is reported: it never runs back, as `time` may by a little of the lead
    ("stride", "f8"),  # s that the last step is worth on that clock
    ("overtime", "f8"),  # s past the end, not counting dodges
    ("late", "f8"),  # s that the joint limits have cost
    ("limited", "i8"),  # whether they are what has last slowed the clock
    ("waited", "f8"),  # s without progress
    ("paused", "f8"),  # s at rest under a speed scaling of zero
    ("start_time", "f8"),
    ("start", MOTION),
    ("next_setpoint", MOTION),
    *_joints("held"),  # where to stay without a plan, or if the plan leaves the joint out
    *_joints("deceleration"),  # the plan's
    *_joints("turns"),  # rad, the whole turns that are added to a continuous joint's waypoints
)

# Streamed commands.
STREAM = _record(
    ("arrived", "i8"),  # set by the host, with a new `sample`
    ("pace", "f8"),  # for the host: the factor for the clock of a controller in front
    *_each("f8", (), "age", "quiet"),  # s since the last good sample, and since any
    ("barred", "i8"),  # by a safety stop, until the source has paused
    *_each("f8", (), "time", "start_time"),  # s on a window's clock: now, and at `start`
    *_each("i8", (), "behind", "lost", "broken_off"),  # about a target that may have run away
    *_each("i8", (), "held", "moving"),  # the setpoint was held back; the target moved in the last sample
    *_each("i8", (), "source", "positions"),  # of that sample
    *_each("f8", (), "gap", "least_gap"),  # rad from the setpoint to `aim`: now, and while `behind`
    *_each("f8", (), "interval", "base"),  # s: between samples, and since the last slope; −1 before the first
    *_joints("aim"),  # the position that the source has last given, or that is next in its window
    *_joints("x", "tangent", "given"),  # the target, its derivative, and the source's velocity for it
    *_joints("unexplained", "slope", "estimate"),  # its travel beyond that, and the velocity of this
    *_joints("start_given", "smooth", "wish"),
    ("start", MOTION),  # of a window's lead-in
    ("motion", MOTION),  # the next setpoint
    ("sample", "f8", (STREAM_NUMBERS,)),
)

# The Cartesian goal in progress, in the root link's frame.
GOAL = _record(
    ("position_only", "i8"),
    *_each("f8", (3,), "position", "velocity", "spin"),  # the tool's reference in this cycle
    *_each("f8", (3, 3), "rotation", "start_rotation", "end_rotation"),
    *_each("f8", (3,), "start", "end", "turn"),  # of the way to the goal
    ("home", "f8", (3,)),  # where the tool was on activation
    *_each("f8", (), "duration", "reached_at"),  # s on the plan's clock; inf until it is reached
    *_each("f8", (), "distance", "angle", "speed", "turn_speed"),  # the tool's errors and speeds
    ("least", "f8"),  # its least error so far
    ("twists", TWISTS),
)

# For a law that gives torques. The shield uses the dynamics too.
TORQUE = _record(
    *_joints("strongest"),  # the URDF's effort limits
    *_joints("gravity", "bias"),  # g, and C·q̇ + g
    *_joints("external"),  # what pushes on the arm
    *_each("f8", (6,), "wrench", "raw_wrench"),  # the same as a force and a moment at the tool; unfiltered
    *_joints("sent", "resting"),  # the last torque, with gravity; the command that only holds the arm up
    *_joints("anchor"),  # where a stopped arm is held
    *_joints("residual", "wanted", "attained", "weakest", "firmest"),
    *_each("f8", (MAX_JOINTS, MAX_JOINTS), "identity", "inertia", "factor"),
    ("jacobian", "f8", (6, MAX_JOINTS)),
    ("gram", "f8", (6, 6)),
    ("masses", MASSES),
)

# A law's Command.
ANSWER = _record(
    ("pace", "f8"),
    ("hold", "i8"),
    ("activity", "i8"),
    ("repulsion", "f8", (3,)),
    ("bent", "i8"),  # whether `bend` and `bend_rate` are given
    *_joints("value"),  # the velocity or the torque
    ("risk", "f8", (MAX_SPHERES,)),
    *_joints("bend", "bend_rate"),
)

# All that a law writes. The step reads `answer` and `fault`, and only once the law has returned.
LAW = _record(
    ("activation", "i8"),  # the one that `state` belongs to
    ("fault", "i8"),  # a Reason
    ("answer", ANSWER),
    ("state", "f8", (MAX_STATE,)),
    ("singularities", SINGULARITIES),
    # The scratch and the constraints of law(cycle, p, velocity).
    *_joints("row"),
    ("jacobian", "f8", (6, MAX_JOINTS)),
    ("constraints", QP),
)

# The law's last Command, which bridges an answer that is late.
ACCEPTED = _record(
    ("late_answers", "i8"),
    ("age", "f8"),  # s
    *_joints("v_ref"),  # the plan's velocity that it answered
    ("answer", ANSWER),
)

# What the host knows on activation: each joint's position interface, and sidestep's last command to it.
HANDOVER = _record(*_joints("held", "last_t", "last_q", "last_v"))

CYCLE = _record(
    # What never changes.
    ("joints", "i8"),
    ("period", "f8"),  # s, nominal
    ("by_effort", "i8"),
    # From the host.
    ("t", "f8"),  # s
    ("elapsed", "f8"),  # s since the last cycle
    ("scaling", "f8"),  # the speed scaling factor
    ("safety_mode", "f8"),  # as a UR arm numbers it; 0 if the hardware tells none
    ("answered", "i8"),  # whether the law answered in this cycle
    ("fault", "i8"),  # a Reason; it stays until the next activation
    # For the host.
    ("failed", "i8"),  # after a fault the arm is at rest, or there is no command to send
    ("reason", "i8"),
    ("culprit", "i8"),  # the joint that the reason is about, and its error
    ("error", "f8"),
    # The step's own.
    ("mode", "i8"),
    ("activation", "i8"),  # counts them
    ("count", "i8"),  # cycles since the last
    ("loading", "i8"),  # that of `arm` and `pairs`
    ("dt", "f8"),  # s, the length of this step
    ("share", "f8"),  # of a law's velocity that speed scaling lets through
    ("halted", "i8"),  # by a safety stop, and the arm does not follow commands yet
    ("blind", "i8"),  # a camera's last good frame is too old
    ("dodging", "i8"),  # an obstacle has taken the arm off its plan, and it is not back yet
    ("measured", MOTION),
    ("command", MOTION),
    *_joints("measured_effort", "effort"),  # the command, under a law that gives torques
    *_joints("output", "output_integral"),  # the command, for hardware that takes only velocities
    ("reference", MOTION),  # the plan at `progress.time`
    ("setpoint", MOTION),  # where the plan wants the last command, and how it moves on from there
    *_joints("v_ref"),  # the setpoint's velocity before `share`, as the law sees it
    *_joints("integral"),  # rad/s, ki·∫(q_ref − q) dt
    *_joints("tracking"),  # the follower's velocity, on a move that may not be bent
    *_joints("target"),  # the velocity on its way from the law to the limiter
    ("trial", MOTION),  # the next command, until it has passed the last check
    *_joints("urdf_speed"),
    ("limits", LIMITS),
    ("accepted", ACCEPTED),
    ("progress", PROGRESS),
    ("stream", STREAM),
    ("time_scaling", TIME_SCALING),
    ("settling", SETTLING),
    ("near", NEAR),
    ("pose", POSE),  # at the command
    ("arm", ARM),
    ("exact", SINGULARITY_MODEL),
    ("decoupled", SINGULARITY_MODEL),
    ("pairs", PAIRS),
    ("guard", GUARD),
    ("shield", SHIELD),
    ("goal", GOAL),
    ("torque", TORQUE),
    ("handover", HANDOVER),
    ("others", OTHERS),
)
