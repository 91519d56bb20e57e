"""The keys of a scenario's people. Places on the floor are [x, y], and headings are degrees from +x."""

import math
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sidestep_bringup.scenario.limits import LONGEST_RUN
from sidestep_bringup.scenario.schema import Metres, Number, Point, Section, Time
from sidestep_description.common import InputError

Place = Annotated[tuple[Metres, ...], Field(min_length=2, max_length=2)]
Degrees = Annotated[Number, Field(ge=-720, le=720)]

WALKING, REACHING = 1.2, 0.8  # m/s and s, by default

_OPTIONS = {
    "walk": {"speed"},
    "reach": {"time", "hand"},
    "stay": set(),
    "motion": {"heading", "span", "rate"},
}


def check_end(end: float) -> None:
    if end > LONGEST_RUN:
        raise InputError(f"it ends after {end:.0f} s, but the longest run is {LONGEST_RUN:g} s")


class _Playing(Section):
    motion: Path | None = None
    """A CSV or BVH file of motion capture. As a step, it is played from where the person stands."""
    heading: Degrees | None = None
    """Degrees from +x towards +y. By default a person faces a first `walk`'s end, or else the base."""
    span: Annotated[tuple[Time, ...], Field(min_length=2, max_length=2)] | None = None
    """s, the part of the `motion` to play: [from, to]."""
    rate: Annotated[Number, Field(ge=1, le=10_000)] | None = None
    """Its frames a second, if the file's figure is wrong."""


class Step(_Playing):
    """One thing that a person does: `walk`, `reach`, `stay` or `motion`."""

    walk: Place | None = None
    """Turn, and walk straight to this [x, y]."""
    speed: Annotated[Number, Field(ge=0.05, le=3)] | None = None
    """m/s, of the walk; by default 1.2."""
    reach: Point | None = None
    """Take a hand straight to this point with minimum jerk, turning, leaning and crouching as needed."""
    time: Annotated[Number, Field(ge=0.2, le=60)] | None = None
    """s, of the reach; by default 0.8."""
    hand: Literal["left", "right"] | None = None
    """By default the nearer one."""
    stay: Time | None = None
    """s for which to keep the pose."""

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
    """Keeps the first pose until `start`, and the last one afterwards. Nobody reacts to the arm."""

    at: Place | None = None
    """[x, y] under the hips at first; by default 2 m further from the base than a first `walk` ends."""
    start: Time = 0.0
    """s, when the person begins."""
    height: Annotated[Number, Field(ge=0.9, le=2.4)] | None = None
    """m, to which clips are scaled; by default the first clip's, or 1.75."""
    floor: Metres | None = None
    """The height that this person stands on; by default the scenario's `floor`, or 0."""
    does: Annotated[tuple[Step, ...], Field(max_length=1000)] = ()
    """A script, in place of one `motion`."""

    @property
    def steps(self) -> tuple[Step, ...]:
        return (Step(motion=self.motion, span=self.span, rate=self.rate),) if self.motion else self.does

    @property
    def earliest_end(self) -> float:
        """s, without the time that turns and clips take."""
        end, place = self.start, self.at
        for step in self.does:
            end += (step.stay or 0.0) + (step.time or REACHING) * bool(step.reach)
            end += math.dist(place, step.walk) / (step.speed or WALKING) if step.walk and place else 0.0
            place = step.walk or (None if step.motion else place)
        return end

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_end(self.earliest_end)
        if self.motion and self.does:
            raise ValueError("give 'motion' or 'does', not both; a step of 'does' can be a 'motion'")
        if not self.motion and (self.span or self.rate):
            raise ValueError("'span' and 'rate' need a 'motion'")
        if not (self.at or (self.does and self.does[0].walk)):
            raise ValueError(
                "'at' is missing: give the place [x, y] where the person stands, or begin with a 'walk'"
            )
        return self
