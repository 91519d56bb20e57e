"""The keys of a scenario's people. Places on the floor are [x, y], and headings are degrees from +x."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sidestep_bringup.scenario.schema import Metres, Number, Point, Section, Time

Place = Annotated[tuple[Metres, ...], Field(min_length=2, max_length=2)]
Degrees = Annotated[Number, Field(ge=-720, le=720)]

_OPTIONS = {
    "walk": {"speed"},
    "reach": {"time", "hand"},
    "stay": set(),
    "motion": {"heading", "span", "rate"},
}


class _Playing(Section):
    motion: Path | None = None  # CSV or BVH
    heading: Degrees | None = None
    span: Annotated[tuple[Time, ...], Field(min_length=2, max_length=2)] | None = None  # the part to play
    rate: Annotated[Number, Field(ge=1, le=10_000)] | None = None  # frames a second, if the file is wrong


class Step(_Playing):
    """One thing that a person does."""

    walk: Place | None = None
    speed: Annotated[Number, Field(ge=0.05, le=3)] | None = None
    reach: Point | None = None
    time: Annotated[Number, Field(ge=0.2, le=60)] | None = None
    hand: Literal["left", "right"] | None = None
    stay: Time | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = {key for key, value in self if value is not None}
        if len(kinds := given & set(_OPTIONS)) != 1:
            raise ValueError("give one of 'walk', 'reach', 'stay' and 'motion'")
        for key in sorted(given - kinds - _OPTIONS[min(kinds)]):
            owner = next(kind for kind, options in _OPTIONS.items() if key in options)
            raise ValueError(f"'{key}' goes with '{owner}', not with '{min(kinds)}'")
        return self


class Person(_Playing):
    """Stands at `at` from the first, acts from `start` on, and stays where that ends."""

    at: Place | None = None  # None: further out than the first walk's end
    start: Time = 0.0
    height: Annotated[Number, Field(ge=0.9, le=2.4)] | None = None  # None: the clip's, or 1.75 m
    floor: Metres | None = None  # what this person stands on; None: the scenario's
    does: Annotated[tuple[Step, ...], Field(max_length=1000)] = ()

    @property
    def steps(self) -> tuple[Step, ...]:
        return (Step(motion=self.motion, span=self.span, rate=self.rate),) if self.motion else self.does

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.motion and self.does:
            raise ValueError("give 'motion' or 'does', not both; a step of 'does' can be a 'motion'")
        if not self.motion and (self.span or self.rate):
            raise ValueError("'span' and 'rate' need a 'motion'")
        if not (self.at or (self.does and self.does[0].walk)):
            raise ValueError(
                "'at' is missing: give the place [x, y] where the person stands, or begin with a 'walk'"
            )
        return self
