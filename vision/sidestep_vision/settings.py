"""The vision's parameters, declared once for ROS, for scenarios and for the reference page."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

TRACKING = ("resolution", "shadow", "memory", "motion_radius", "motion_time", "max_speed", "max_invalid")
NESTED = ("zones", "attachments", "empty")  # the settings that are not numbers

_Near = Annotated[float, Field(ge=-3, le=3)]
_Side = Annotated[float, Field(gt=0, le=3)]


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Zone(_Strict):
    """A box in the root link's frame (m)."""

    min: tuple[float, float, float]
    """Its least x, y and z."""
    max: tuple[float, float, float]
    """Its greatest."""

    @model_validator(mode="after")
    def _has_volume(self) -> Self:
        if any(low >= high for low, high in zip(self.min, self.max, strict=True)):
            raise ValueError(f"'min' {list(self.min)} must be below 'max' {list(self.max)} in x, y and z")
        return self


class Anchor(_Strict):
    """A place (m) on a link; by default on its attachment's."""

    link: str | None = None
    """A link of the URDF."""
    at: tuple[_Near, _Near, _Near] = (0, 0, 0)
    """m, in that link's frame."""


class Attachment(Anchor):
    """What the arm carries besides its URDF, on `link` or else the tool.

    A `box` has these sides, and is centred `at` and turned by `rpy`. A `radius` makes a ball there, or a
    tube along `path`.
    """

    box: tuple[_Side, _Side, _Side] | None = None
    """m, the sides of a box."""
    rpy: tuple[float, float, float] = (0, 0, 0)
    """rad, by which the box is turned."""
    radius: Annotated[float, Field(gt=0, le=0.5)] | None = None
    """m, of a ball or a tube."""
    path: Annotated[tuple[Anchor, ...], Field(max_length=64)] = ()
    """The tube's axis. It may pass from link to link, as a cable does."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.box is None) == (self.radius is None) or (self.box and self.path):
            raise ValueError("give either 'box', or 'radius' with or without 'path'")
        return self


class Settings(_Strict):
    """How depth images become obstacles. Each description starts with the unit."""

    padding: float = Field(
        default=0.03, ge=0.005, le=0.3, description="m; what lies this near the arm's shapes is the arm"
    )
    noise: float = Field(
        default=0.002,
        ge=0.0,
        le=0.02,
        description="1/m; least depth noise assumed, σ = noise·depth². A noisier image raises it",
    )
    scene_margin: float = Field(
        default=0.02,
        ge=0.0,
        le=0.3,
        description="m; what stands less than this, plus 3σ, off the floor or the background is scene",
    )
    min_area: float = Field(
        default=0.0005, ge=0.0, le=0.01, description="m²; a separate surface smaller than this is noise"
    )
    workpiece_size: float = Field(
        default=0.15, ge=0.0, le=0.5, description="m; the longest side of a workpiece. 0 allows none"
    )
    workpiece_rest: float = Field(
        default=0.3, ge=0.05, le=60.0, description="s; how long a thing must rest to become a workpiece"
    )
    zones: tuple[Zone, ...] = Field(
        default=(), max_length=64, description="boxes; if there are any, only in them are there workpieces"
    )
    attachments: tuple[Attachment, ...] = Field(
        default=(), max_length=32, description="shapes; tools and cables that count as the arm"
    )
    empty: tuple[Zone, ...] = Field(
        default=(), max_length=64, description="boxes; nobody and nothing is in them, although no camera sees"
    )
    min_range: float = Field(
        default=0.2, ge=0.0, le=2.0, description="m; a camera does not see the space nearer to it than this"
    )
    resolution: float = Field(
        default=0.02,
        ge=0.005,
        le=0.2,
        description="m; size of the cell that becomes one capsule near the arm",
    )
    shadow: float = Field(
        default=0.25,
        ge=0.0,
        le=5.0,
        description="m; how far behind its visible surface an obstacle may reach",
    )
    memory: float = Field(
        default=1.0, ge=0.0, le=60.0, description="s; how long a hidden obstacle is kept, unless seen gone"
    )
    motion_radius: float = Field(
        default=0.25, ge=0.1, le=1.0, description="m; radius of the neighbourhood that shares one velocity"
    )
    motion_time: float = Field(
        default=0.1,
        ge=0.0,
        le=0.5,
        description="s; span over which velocity is measured. Longer is smoother and later",
    )
    max_speed: float = Field(
        default=7.0, gt=0.0, le=20.0, description="m/s; a quicker apparent motion is taken for a mismatch"
    )
    max_invalid: float = Field(
        default=0.5, gt=0.0, le=1.0, description="share of pixels; a frame with more unread is not good"
    )
    max_skew: float = Field(
        default=0.05, gt=0.0, le=1.0, description="s; a frame with no joint state this near is dropped"
    )
