"""The scenario file: an arm, its job and its cell. SI units, in the frame of the URDF's root link."""

import math
from contextlib import suppress
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, WrapValidator, field_validator, model_validator

from sidestep_bringup.plans import find_bag
from sidestep_bringup.scenario.camera import Camera as Camera
from sidestep_bringup.scenario.drive import Drive
from sidestep_bringup.scenario.limits import MOST_BALLS, MOST_WAYPOINTS, check_duration
from sidestep_bringup.scenario.outline import STILL, read_outline
from sidestep_bringup.scenario.people import Person, Step
from sidestep_bringup.scenario.schema import (
    Duration,
    Metres,
    Number,
    Point,
    Section,
    Time,
    Whole,
    check_span,
    list_limits,
    name_or_list,
    validate,
)
from sidestep_controllers.step.safety.solids import MAX_FIXTURES, MAX_KEEP_OUT
from sidestep_description.common import bundled_folder, note_input, read_yaml
from sidestep_vision.settings import Settings, Zone

VERSION = 1

Joints = Annotated[tuple[Number, ...] | str, WrapValidator(name_or_list)]  # a start's name, or the positions


class Move(Section):
    """Give `to` and `duration`, or `hold` alone, or a Cartesian goal: a `tool` position or a `path`."""

    to: Joints | None = None
    """Joint positions, or a start's name. The move is a quintic in joint space, from rest to rest."""
    duration: Duration | None = None
    """s, of that move. One that is too fast for the limits is slowed."""
    exact: bool | None = None
    """The move may be slowed, but no law takes the arm off it."""
    hold: Time | None = None
    """s. A pause; with a Cartesian goal, how long to stay there."""
    tool: Point | None = None
    """A Cartesian goal: the tool's x, y and z."""
    rpy: Point | None = None
    """Its orientation, Rz(yaw)·Ry(pitch)·Rx(roll); by default the present one."""
    relative: bool | None = None
    """`tool` and `rpy` are offsets in the tool's own frame, from where it is when the goal begins."""
    position_only: bool | None = None
    """Any orientation will do."""
    path: Literal["line", "circle"] | None = None
    """Begins once the pose is reached. A line rises along z and returns; a circle also swings along y."""
    path_size: Number | None = None
    """m, its length or diameter; by default 0.3."""
    path_period: Duration | None = None
    """s, of one lap; by default 10."""
    laps: Annotated[Whole, Field(ge=1)] | None = None
    """By default 1."""
    timeout: Duration | None = None
    """s in which to reach the pose. It pauses while the arm is blind or guided, and is speed scaled."""
    grip: Literal["close", "open"] | None = None
    """When the move is over, the tool takes a workpiece within 5 cm, or lets go."""

    @property
    def is_planned(self) -> bool:
        """Whether it can be part of a trajectory."""
        return not (self.tool or self.path or self.grip)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = {key for key, value in self if value is not None} - {"grip", "exact"}
        if self.exact is not None and "to" not in given and "hold" not in given:
            raise ValueError("'exact' is for a move with 'to', or a 'hold'")
        for_tool = given & {"tool", "path"} and not given & {"to", "duration"}
        if not (for_tool or given in ({"to", "duration"}, {"hold"})):
            raise ValueError("give either 'to' and 'duration', or 'hold' alone, or a 'tool' goal or 'path'")
        if not self.path and given & {"path_size", "path_period", "laps"}:
            raise ValueError("'path_size', 'path_period' and 'laps' need a 'path'")
        if not self.tool and given & {"rpy", "relative"}:
            raise ValueError("'rpy' and 'relative' need a 'tool' position")
        return self


class TrajectoryFile(Section):
    """`trajectory: FILE` is the short form."""

    file: Path
    """A YAML or CSV file, or a bag."""
    plan: Annotated[Whole, Field(ge=1)] | None = None
    """Take only the file's Nth plan."""
    prefix: str | None = None
    """That of this arm's joint names, if the file moves several arms."""


class RecordingFile(Section):
    """Depth images whose obstacles are played back. `recording: FILE` is the short form."""

    file: Path
    """A capture or a bag."""
    background: Path | None = None
    """A recording of the empty cell; by default a capture's `background/`. Without one the room is an
    obstacle, but for the floor and the fixtures."""
    camera_pose: Path | None = None
    """A `camera_pose.yaml`; by default the capture's own, or the bag's tf."""
    topic: str | None = None
    """A bag's depth images, if it has several cameras."""
    info_topic: str | None = None
    """Its camera info, if that is not beside the images."""
    joints_topic: str | None = None
    """Its joint states, if several topics have the arm's."""
    prefix: str | None = None
    """That of this arm's joint names, if the recording has several arms."""
    depth_scale: Annotated[Number, Field(ge=1e-6, le=1)] | None = None
    """m; the unit of the depth images. By default 0.001 for 16 bits, and 1 for floats."""
    rectified: bool | None = None
    """Whether the depth is rectified, or has the camera info's distortion. By default it is found out."""
    start: Annotated[Number, Field(ge=0)] = 0.0
    """s after the first image. This becomes time 0."""
    end: Number | None = None
    """s after the first image; by default the last one."""
    latency: Annotated[Number, Field(ge=0, le=2)] = 0.066
    """s, the age of an image when the law learns of it."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_span(self.start, self.end)
        return self


class Waypoint(Section):
    t: Time
    """s from the start of the run."""
    at: Point
    """The centre's x, y and z."""


class Obstacle(Section):
    """A ball, or an upright cylinder with round ends, that keeps to a timetable and rests at its ends."""

    radius: Annotated[Number, Field(gt=0, le=10)] = 0.1
    """m."""
    height: Annotated[Number, Field(ge=0, le=20)] = 0.0
    """m. The ball is drawn out upwards by this much, into a cylinder."""
    path: Annotated[tuple[Waypoint, ...], Field(min_length=1, max_length=MOST_WAYPOINTS)]
    """The timetable. The obstacle goes straight from each place to the next."""

    @property
    def balls(self) -> int:
        """A cylinder is a column of balls half a radius apart, which is within 3.2% of the radius of it."""
        return math.ceil(min(2 * self.height / self.radius, 1e9)) + 1

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for before, after in pairwise(self.path):
            if after.t <= before.t:
                raise ValueError(
                    f"the times in 'path' must increase, but t: {after.t:g} follows {before.t:g}"
                )
        return self


class Fixture(Section, Zone):
    """A box along the root link's axes."""

    min: Point  # type: ignore[assignment]
    """Its least x, y and z."""
    max: Point  # type: ignore[assignment]
    """Its greatest."""


class Workpiece(Section):
    """A box that the tool may carry. The vision is told while it does. Nothing falls."""

    at: Point
    """Its centre."""
    size: Annotated[tuple[Annotated[Number, Field(ge=0.005, le=1)], ...], Field(min_length=3, max_length=3)]
    """Its sides."""
    picked: Time | None = None
    """From this time of the plan, the tool takes it once within 1 cm of where the plan then had the tool."""
    placed: Time | None = None
    """Likewise, the time to let go."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.placed is not None and (self.picked is None or self.placed <= self.picked):
            raise ValueError(f"'placed' is {self.placed:g}, but must be after a time 'picked'")
        return self


class Push(Section):
    """A force on the tool's origin."""

    force: Annotated[tuple[Annotated[Number, Field(ge=-1e4, le=1e4)], ...], Field(min_length=3, max_length=3)]
    """N, along x, y and z."""
    start: Time
    """s."""
    end: Time
    """s."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_span(self.start, self.end)
        return self


class Vision(Section, Settings):
    """How depth images become obstacles. Each meaning starts with the unit."""


class Scenario(Section):
    """An arm, its job and its surroundings."""

    version: Annotated[Whole, Field(ge=1)] = VERSION
    """Of this format. A newer one is refused."""
    robot: str
    """A bundled arm, or a URDF or xacro file."""
    arguments: dict[str, str] = Field(default_factory=dict)
    """xacro arguments, by name."""
    tool: str | None = None
    """The link at the arm's end; by default it is found from the URDF."""
    law: str = "d_apf"
    """A bundled law, or a Python file."""
    compiled: bool | None = None
    """`false` runs the law as plain Python. By default the law's file decides."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """The law's parameters. `lead` defaults to the simulated drives' lag."""
    starts: dict[str, tuple[Number, ...]] = Field(default_factory=dict)
    """Named joint vectors besides the arm's own, for `start` and `to`."""
    start: Joints | None = None
    """Joint positions, in the order that `sidestep inspect` shows, or a start's name. With a `trajectory` it
    is optional, and must be within 0.01 rad of a first point that is due at time 0."""
    moves: Annotated[tuple[Move, ...], Field(max_length=10_000)] = ()
    """The job. With none, the arm holds its place."""
    trajectory: TrajectoryFile | None = None
    """A trajectory file, in place of `moves`."""
    obstacles: Annotated[tuple[Obstacle, ...], Field(max_length=256)] = ()
    """Balls and cylinders."""
    people: Annotated[tuple[Person, ...], Field(max_length=16)] = ()
    """Recorded or scripted people."""
    pushes: Annotated[tuple[Push, ...], Field(max_length=1000)] = ()
    """Forces on the tool."""
    drive: Drive = Drive()
    """The simulated drives; or `ur`, for a real UR's."""
    effort_noise: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """N·m, the standard deviation of each measured torque."""
    recording: RecordingFile | None = None
    """Recorded depth images, in place of `obstacles`, `people` and `cameras`."""
    fixtures: Annotated[tuple[Fixture, ...], Field(max_length=MAX_FIXTURES)] = ()
    """Solid boxes. The vision ignores them, and a dodge keeps out of them."""
    keep_out: Annotated[tuple[Fixture, ...], Field(max_length=MAX_KEEP_OUT)] = ()
    """Boxes of air. The arm keeps out of them, and cameras see through them."""
    scenery: Annotated[tuple[Fixture, ...], Field(max_length=256)] = ()
    """Solid boxes of which neither the vision nor the law is told."""
    background: bool | None = None
    """The cameras first learn the empty cell while the arm moves about its plan. By default they do if there
    is `scenery`."""
    workpieces: Annotated[tuple[Workpiece, ...], Field(max_length=64)] = ()
    """Boxes to pick and place."""
    cameras: Annotated[tuple[Camera, ...], Field(max_length=8)] = ()
    """Simulated depth cameras."""
    sensing: Literal["depth", "ideal", "rays"] | None = None
    """The law knows what the vision finds in the images, the true shapes, or what the arm's range rays hit.
    By default `depth` if there are cameras, and else `ideal`."""
    vision: Vision = Vision()
    """The vision's settings."""
    floor: Metres | None = 0.0
    """Its height, or `null` for no floor."""
    timeout: Duration | None = None
    """s, when the run is cut off. By default a minute after the last timetable ends, plus twenty times what
    the plan takes within the speed limits, plus two minutes for each move from the first Cartesian goal
    on."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """Fixes the sensors' noise."""

    @property
    def uses_cameras(self) -> bool:
        return bool(self.cameras) and self.sensing in (None, "depth")

    @field_validator("trajectory", "recording", mode="before")
    @classmethod
    def _file_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value

    @field_validator("obstacles", mode="before")
    @classmethod
    def _few_balls(cls, value: Any) -> Any:
        """Counted ahead of the paths, which may be long."""
        balls, still = 0, {"path": STILL}
        for each in value if isinstance(value, list | tuple) else ():
            with suppress(ValidationError):  # it is found again, with its place
                balls += Obstacle.model_validate(each | still if isinstance(each, dict) else each).balls
        if balls > MOST_BALLS:
            raise ValueError(
                f"they are made of {balls:,} balls; the most is {MOST_BALLS:,}. A cylinder has one for each "
                "half radius of its height"
            )
        return value

    @field_validator("arguments", mode="before")
    @classmethod
    def _as_xacro_text(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {k: str(v).lower() if isinstance(v, bool | int | float) else v for k, v in value.items()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start is None and self.trajectory is None:
            raise ValueError("'start' is missing: give the position of each joint")
        if self.moves and self.trajectory:
            raise ValueError("give 'moves' or 'trajectory', not both")
        if self.recording and (self.obstacles or self.cameras or self.sensing in ("ideal", "rays")):
            raise ValueError(
                "a 'recording' brings its own obstacles: leave out 'obstacles', 'cameras' and 'sensing'"
            )
        if self.recording and self.people:
            raise ValueError("a 'recording' brings its own obstacles: leave out 'people'")
        if self.sensing == "depth" and not (self.cameras or self.recording):
            raise ValueError("'sensing: depth' needs 'cameras'; add one, or use 'sensing: ideal'")
        return self


def read_scenario_keys(path: Path) -> Any:
    """A scenario file's YAML. It is unchecked, but a large one that is past a limit is refused unread."""
    longest = list_limits(Scenario)
    if outline := read_outline(path, longest):
        _checked(outline, path)
    return read_yaml(path, longest=longest)


def _checked(content: Any, path: Path) -> Scenario:
    scenario = validate(Scenario, content, str(path), VERSION)
    planned = takewhile(lambda move: move.is_planned, scenario.moves)
    check_duration(round(sum(move.duration or move.hold or 0.0 for move in planned), 6))
    return scenario


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario file. A file that it names is looked for beside it, then in the working folder."""
    path = Path(path)
    scenario = _checked(read_scenario_keys(path), path)
    found: dict[str, Any] = {key: _beside(path, getattr(scenario, key)) for key in ("robot", "law")}
    if isinstance(stack := scenario.parameters.get("stack"), str):
        found["parameters"] = scenario.parameters | {"stack": _beside(path, stack)}
    if source := scenario.trajectory:
        found["trajectory"] = source.model_copy(update={"file": Path(_beside(path, str(source.file)))})
    if recording := scenario.recording:
        files = {key: getattr(recording, key) for key in ("file", "background", "camera_pose")}
        beside = {key: Path(_beside(path, str(file))) for key, file in files.items() if file}
        found["recording"] = recording.model_copy(update=beside)
    found["people"] = tuple(
        _with_motion(path, person).model_copy(
            update={"does": tuple(_with_motion(path, s) for s in person.does)}
        )
        for person in scenario.people
    )
    return scenario.model_copy(update=found)


def _with_motion[Moving: (Person, Step)](scenario: Path, section: Moving) -> Moving:
    found = section.motion and Path(_beside(scenario, str(section.motion)))
    return section.model_copy(update={"motion": found})


def bundled_scenario(name: str) -> Path:
    return bundled_folder(Path(__file__).parents[1], "scenarios") / f"{name}.yaml"


def _beside(scenario: Path, name: str) -> str:
    """`name` as a path from the scenario's folder, if a file, a ROS 2 bag or a capture is there."""
    with suppress(OSError, RuntimeError):
        candidate = scenario.parent / Path(name).expanduser()
        if (
            candidate.is_file()
            or (candidate / "joints.csv").exists()
            or (candidate.is_dir() and find_bag(candidate))
        ):
            name = str(candidate)
    note_input(name)
    return name
