"""The keys of a scenario's cameras."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sidestep_bringup.scenario.schema import Number, Point, Section, Time, Whole, check_span

Pixels = Annotated[Whole, Field(ge=16, le=1280)]


class CameraFault(Section):
    kind: Literal["silent", "frozen", "covered"]
    start: Time = 0.0
    end: Time | None = None  # None: for good

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_span(self.start, self.end)
        return self


class PoseError(Section):
    """How far a camera truly is from where the vision is told: along and about the root link's axes."""

    xyz: Point = (0.0, 0.0, 0.0)
    rpy: Point = (0.0, 0.0, 0.0)


class Camera(Section):
    at: Point
    look_at: Point
    size: Annotated[tuple[Pixels, ...], Field(min_length=2, max_length=2)] = (424, 240)
    fov: Annotated[Number, Field(ge=5, le=170)] = 87.0  # horizontal, degrees
    rate: Annotated[Number, Field(ge=1, le=120)] = 30.0
    latency: Annotated[Number, Field(ge=0, le=2)] = 0.066
    noise: Annotated[Number, Field(ge=0, le=0.1)] = 0.002  # at 1 m
    dropouts: Annotated[Number, Field(ge=0, le=1)] = 0.01
    min_range: Annotated[Number, Field(ge=0, le=5)] = 0.1
    pose_error: PoseError = PoseError()
    faults: Annotated[tuple[CameraFault, ...], Field(max_length=100)] = ()

    @model_validator(mode="after")
    def _has_direction(self) -> Self:
        if math.dist(self.at, self.look_at) < 1e-6:
            raise ValueError(f"'at' and 'look_at' are both {list(self.at)}; the camera must look elsewhere")
        return self
