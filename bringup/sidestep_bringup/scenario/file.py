"""The scenario file: an arm, its job and its cell. SI units, in the frame of the URDF's root link."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, WrapValidator, field_validator, model_validator

from sidestep_bringup.scenario.camera import Camera as Camera
from sidestep_bringup.scenario.drive import Drive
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
    name_or_list,
    validate,
)
from sidestep_description.common import bundled_folder, read_yaml
from sidestep_vision.settings import Settings, Zone

VERSION = 1

Joints = Annotated[tuple[Number, ...] | str, WrapValidator(name_or_list)]  # a start's name, or the positions
_Moving = TypeVar("_Moving", Person, Step)


class Move(Section):
    """Rest to rest, quintic in joint space; a goal for the tool, with the keys of a ToolGoal; or a pause."""

    to: Joints | None = None
    duration: Duration | None = None
    exact: bool | None = None  # it may be slowed, but is never bent
    hold: Time | None = None
    tool: Point | None = None
    rpy: Point | None = None
    relative: bool | None = None
    position_only: bool | None = None
    path: Literal["line", "circle"] | None = None
    path_size: Number | None = None
    path_period: Duration | None = None
    laps: Annotated[Whole, Field(ge=1)] | None = None
    timeout: Duration | None = None
    grip: Literal["close", "open"] | None = None  # when the move is over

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
    file: Path
    plan: Annotated[Whole, Field(ge=1)] | None = None
    prefix: str | None = None


class RecordingFile(Section):
    """A capture or a bag whose obstacles are played back."""

    file: Path
    background: Path | None = None
    camera_pose: Path | None = None
    topic: str | None = None
    info_topic: str | None = None
    joints_topic: str | None = None
    prefix: str | None = None
    start: Annotated[Number, Field(ge=0)] = 0.0  # s after its first image
    end: Number | None = None
    latency: Annotated[Number, Field(ge=0, le=2)] = 0.066

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_span(self.start, self.end)
        return self


class Waypoint(Section):
    t: Time
    at: Point


class Obstacle(Section):
    """A ball, or an upright cylinder with round ends, that keeps to a timetable and rests at its ends."""

    radius: Annotated[Number, Field(gt=0, le=10)] = 0.1
    height: Annotated[Number, Field(ge=0, le=20)] = 0.0  # of the cylinder's axis, upwards from `at`
    path: Annotated[tuple[Waypoint, ...], Field(min_length=1, max_length=10_000)]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for before, after in pairwise(self.path):
            if after.t <= before.t:
                raise ValueError(
                    f"the times in 'path' must increase, but t: {after.t:g} follows {before.t:g}"
                )
        return self


class Fixture(Section, Zone):
    """A box that the arm must keep out of."""

    min: Point  # type: ignore[assignment]
    max: Point  # type: ignore[assignment]


class Workpiece(Section):
    """A box that the tool picks up and puts down at these times of the plan."""

    at: Point
    size: Annotated[tuple[Annotated[Number, Field(ge=0.005, le=1)], ...], Field(min_length=3, max_length=3)]
    picked: Time | None = None
    placed: Time | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.placed is not None and (self.picked is None or self.placed <= self.picked):
            raise ValueError(f"'placed' is {self.placed:g}, but must be after a time 'picked'")
        return self


class Push(Section):
    """A force on the tool's origin, in N."""

    force: Annotated[tuple[Annotated[Number, Field(ge=-1e4, le=1e4)], ...], Field(min_length=3, max_length=3)]
    start: Time
    end: Time

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_span(self.start, self.end)
        return self


class Vision(Section, Settings):
    """The vision's own settings."""


class Scenario(Section):
    """docs/reference/files.md describes each key."""

    version: Annotated[Whole, Field(ge=1)] = VERSION
    robot: str
    arguments: dict[str, str] = Field(default_factory=dict)
    tool: str | None = None
    law: str = "d_apf"
    compiled: bool | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    starts: dict[str, tuple[Number, ...]] = Field(default_factory=dict)
    start: Joints | None = None
    moves: Annotated[tuple[Move, ...], Field(max_length=10_000)] = ()
    trajectory: TrajectoryFile | None = None
    obstacles: Annotated[tuple[Obstacle, ...], Field(max_length=256)] = ()
    people: Annotated[tuple[Person, ...], Field(max_length=16)] = ()
    pushes: Annotated[tuple[Push, ...], Field(max_length=1000)] = ()
    drive: Drive = Drive()
    effort_noise: Annotated[Number, Field(ge=0, le=100)] = 0.0  # N·m
    recording: RecordingFile | None = None
    fixtures: tuple[Fixture, ...] = ()
    keep_out: Annotated[tuple[Fixture, ...], Field(max_length=256)] = ()
    scenery: Annotated[tuple[Fixture, ...], Field(max_length=256)] = ()
    background: bool | None = None  # None: learned if there is scenery
    workpieces: Annotated[tuple[Workpiece, ...], Field(max_length=64)] = ()
    cameras: Annotated[tuple[Camera, ...], Field(max_length=8)] = ()
    sensing: Literal["depth", "ideal", "rays"] | None = None  # None: depth if there are cameras
    vision: Vision = Vision()
    floor: Metres | None = 0.0
    timeout: Duration | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0

    @property
    def uses_cameras(self) -> bool:
        return bool(self.cameras) and self.sensing in (None, "depth")

    @field_validator("trajectory", "recording", mode="before")
    @classmethod
    def _file_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value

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


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario file. A file that it names is looked for beside it, then in the working folder."""
    path = Path(path)
    scenario = validate(Scenario, read_yaml(path), str(path), VERSION)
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


def _with_motion(scenario: Path, section: _Moving) -> _Moving:
    found = section.motion and Path(_beside(scenario, str(section.motion)))
    return section.model_copy(update={"motion": found})


def bundled_scenario(name: str) -> Path:
    return bundled_folder(Path(__file__).parents[1], "scenarios") / f"{name}.yaml"


def _beside(scenario: Path, name: str) -> str:
    """`name` as a path from the scenario's folder, if a file, a ROS 2 bag or a capture is there."""
    with suppress(OSError, RuntimeError):
        candidate = scenario.parent / Path(name).expanduser()
        if candidate.is_file() or any((candidate / f).is_file() for f in ("metadata.yaml", "joints.csv")):
            return str(candidate)
    return name
