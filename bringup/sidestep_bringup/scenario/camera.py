"""The keys of a scenario's cameras."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sidestep_bringup.scenario.schema import Number, Point, Section, Time, Whole, check_span

Pixels = Annotated[Whole, Field(ge=16, le=1280)]


class CameraFault(Section):
    kind: Literal["silent", "frozen", "covered"]
    """The camera sends nothing, repeats one image, or reads nothing."""
    start: Time = 0.0
    """s."""
    end: Time | None = None
    """s; by default the fault stays."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_span(self.start, self.end)
        return self


class PoseError(Section):
    """How far a camera truly is from where the vision is told: along and about the root link's axes."""

    xyz: Point = (0.0, 0.0, 0.0)
    """m."""
    rpy: Point = (0.0, 0.0, 0.0)
    """rad."""


class Camera(Section):
    at: Point
    """Where it is."""
    look_at: Point
    """A point at the centre of its image."""
    size: Annotated[tuple[Pixels, ...], Field(min_length=2, max_length=2)] = (424, 240)
    """Width and height, in pixels."""
    fov: Annotated[Number, Field(ge=5, le=170)] = 87.0
    """The horizontal field of view, in degrees."""
    rate: Annotated[Number, Field(ge=1, le=120)] = 30.0
    """Images a second."""
    latency: Annotated[Number, Field(ge=0, le=2)] = 0.066
    """s, an image's age on arrival."""
    noise: Annotated[Number, Field(ge=0, le=0.1)] = 0.002
    """m, the standard deviation at 1 m. It grows with the square of the depth."""
    dropouts: Annotated[Number, Field(ge=0, le=1)] = 0.01
    """The share of pixels with no reading."""
    min_range: Annotated[Number, Field(ge=0, le=5)] = 0.1
    """m. A nearer surface gives no reading, and still hides what is behind it."""
    pose_error: PoseError = PoseError()
    """An error in its calibration."""
    faults: Annotated[tuple[CameraFault, ...], Field(max_length=100)] = ()
    """Spells in which it fails."""

    @model_validator(mode="after")
    def _has_direction(self) -> Self:
        if math.dist(self.at, self.look_at) < 1e-6:
            raise ValueError(f"'at' and 'look_at' are both {list(self.at)}; the camera must look elsewhere")
        return self
