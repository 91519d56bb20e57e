"""The record of one run, whichever cell it came from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array, Camera, Obstacles
from sidestep_description.kinematics import body_poses
from sidestep_description.model import Robot
from sidestep_hardware.simulation import Person


@dataclass(frozen=True)
class StepTimes:
    """How long the controller's step took, in µs."""

    p50: float
    p99: float
    max: float


@dataclass(frozen=True)
class Touch:
    """A person or a ball in contact with the arm or its load."""

    time_s: float
    """When it began; for a strike, when the arm began to close too fast."""
    link: str
    """The link, `attachments[k]` or `workpieces[k]`."""
    person: str
    """`people[k]` or `obstacles[k]`."""
    closing_speed_m_s: float
    """The arm's own speed towards them, negative if it was retreating; for a strike, the greatest."""
    seen: bool
    """In the second before, the law was given an obstacle point within 10 cm of them."""


@dataclass(frozen=True)
class Collision:
    """The arm or its load inside something that is not a person."""

    time_s: float
    """When it began."""
    duration_s: float
    """How long it lasted."""
    link: str  # the first to go in; or attachments[k] or workpieces[k]
    against: str  # floor, fixtures[k], scenery[k], keep_out[k], or another link

    @property
    def place(self) -> str:
        return "the floor" if self.against == "floor" else self.against


@dataclass(frozen=True)
class Summary:
    """The keys of summary.json."""

    law: str
    """The law that ran."""
    compiled: bool
    """False if it ran as plain Python."""
    completed: bool
    """Whether the moves finished."""
    stop_reason: str | None
    """Why they did not; null if they did."""
    duration_s: float  # when the last move ended, or else when the run did
    contacts: int
    """How often a ball or a person came into touch with the arm or its load: strikes and touches together."""
    min_clearance_m: float | None
    """The least true gap to a ball or a person, attachments aside: negative in contact, null with none."""
    max_tracking_error_rad: float
    """The largest difference between a joint and its reference, dodging included."""
    step_us: StepTimes
    """`p50`, `p99` and `max` of the controller's step: the only figures that differ between two runs."""
    collisions: tuple[Collision, ...] = ()
    """Each spell in the floor, a box or the arm itself."""
    strikes: tuple[Touch, ...] | None = ()
    """Contacts in which the arm closed at over `contact_speed` + 0.05 m/s. Null with a `recording`, whose
    people have no true shape."""
    touches: tuple[Touch, ...] | None = ()
    """All other contacts. Likewise null."""
    max_closing_speed_m_s: float | None = None
    """Of any part within 10 cm of a person; null if none came so near."""
    max_tool_speed_m_s: float = 0.0
    """The tool's greatest speed."""
    max_excursion_m: float = 0.0
    """The tool's greatest distance from the nearest point of the whole planned path."""
    max_tilt_rad: float | None = None
    """The greatest angle between its z axis and the plan's there, or the reference's if that is less. Null
    with Cartesian goals alone."""
    planned_s: float | None = None
    """The moves' own time; null with a Cartesian goal."""
    delay_s: float | None = None
    """How much longer they took; null then too, and if they did not finish."""
    stops_missed: int = 0
    """Planned stops that the plan's clock passed without every joint coming within 0.011 rad."""
    warnings: tuple[str, ...] = ()
    """Where the plan itself collides. They are also printed before the run."""
    parameters: dict[str, Any] = field(default_factory=dict, hash=False)
    """Every parameter of the law, as it ran."""


@dataclass(frozen=True, eq=False)
class Handled:
    """What became of a workpiece."""

    picked: float | None  # s into the run; None if the tool never reached it
    placed: float | None
    at: Array  # its centre, when the run ended
    size: Array  # (3,), its sides
    first: Array  # (4, 4) root_from_workpiece at its centre, until it is picked
    last: Array  # the same, once it is placed
    body_from_piece: Array  # (4, 4), in the tool's body while it is carried

    def carried(self, t: Array) -> NDArray[np.bool_]:
        picked, placed = (np.inf if time is None else time for time in (self.picked, self.placed))
        return (picked <= t) & (t < placed)

    def poses(self, robot: Robot, t: Array, position: Array) -> Array:
        """(n, 4, 4) root_from_workpiece, at these times and joint positions of the run."""
        before = t < (np.inf if self.picked is None else self.picked)
        poses, carried = np.where(before[:, None, None], self.first, self.last), self.carried(t)
        if carried.any():
            holder = body_poses(robot, position[carried])[:, robot.frames[robot.tool].body]
            poses[carried] = holder @ self.body_from_piece
        return poses


@dataclass(frozen=True, eq=False)
class Run:
    """What happened in n control cycles, to an arm of j joints among b balls. SI units, root link's frame."""

    robot: Robot
    summary: Summary
    t: Array  # (n,), from 0
    reference: Array  # (n, j), the plan at the trajectory's clock
    command: Array  # (n, j), the position sent to the drives
    position: Array  # (n, j), measured
    velocity: Array  # (n, j), measured
    clearance: Array  # (n,), from the true shapes of the arm to the nearest ball; inf with no ball
    sensed_clearance: Array  # (n,), as the controller saw it; inf with nothing in sight
    risk: Array  # (n,), 0 to 1
    trajectory_time: Array  # (n,), the governed clock
    reason: tuple[str, ...]  # (n,), why the arm was slowed or stopped, or ""
    step_seconds: Array  # (n,)
    ball_radii: Array  # (b,)
    ball_positions: Array  # (n, b, 3)
    cameras: tuple[Camera, ...]
    floor: float | None  # its height
    fixtures: Array  # (f, 2, 3), the lowest and the highest corner of each box
    seen: tuple[tuple[float, Obstacles], ...]  # what the law was given at some of the times in `t`, thinned
    workpieces: tuple[Handled, ...] = ()
    tool_reference: Array | None = None  # (n, 3), if there was a Cartesian goal; NaN while there was none
    effort: Array | None = None  # (n, j), the torques sent, under a law that gives them
    force: Array | None = None  # (n, 3), that law's estimate of the force on the tool
    signals: dict[str, Array] = field(default_factory=dict)  # (n,) each, as the law named them
    signal_units: dict[str, str] = field(default_factory=dict)
    tool_position: Array | None = None  # (n, 3), true; None until the run is scored
    tool_orientation: Array | None = None  # (n, 4), a quaternion x, y, z, w
    people: tuple[Person, ...] = ()
    keep_out: Array | None = None  # (k, 2, 3), as `fixtures`
    protective_distance: Array | None = None  # (n,), of the arm's quickest part; None without the shield
    reaction_time: Array | None = None  # (n,), likewise
    held_at: Array | None = None  # (n, 3), the sphere that the shield holds back; NaN while there is none
    real: bool = False  # from a real arm's log, with no true clearance, contacts, collisions or step times
