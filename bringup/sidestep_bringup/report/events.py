"""A run's score in words, for the report and the terminal."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sidestep_bringup.results import Run, Summary

_HELD = "held back: "


class Event(NamedTuple):
    time: float
    kind: Literal["collision", "strike", "touch"]
    words: str


def events(summary: Summary) -> list[Event]:
    """Each collision, strike and touch, in order of time."""
    found = [
        Event(each.time_s, "collision", f"{each.link} in {each.place}, for {each.duration_s:.2f} s")
        for each in summary.collisions
    ]
    for touch in (*(summary.strikes or ()), *(summary.touches or ())):
        speed = touch.closing_speed_m_s
        arm = (
            "not closing"
            if abs(speed) < 0.005
            else f"{'closing' if speed > 0 else 'retreating'} at {abs(speed):.2f} m/s"
        )
        seen = "seen" if touch.seen else "not seen"
        words = f"{touch.link} and {touch.person} ({seen}); the arm was {arm}"
        found.append(Event(touch.time_s, "strike" if touch in (summary.strikes or ()) else "touch", words))
    return sorted(found)


def mishaps(summary: Summary) -> Iterator[str]:
    """What went wrong, the worst first. With a recording, a contact is neither a strike nor a touch."""
    counts = {
        ("strike", "strikes"): len(summary.strikes or ()),
        ("collision", "collisions"): len(summary.collisions),
        ("touch", "touches"): len(summary.touches or ()),
        ("contact", "contacts"): 0 if summary.strikes or summary.touches else summary.contacts,
        ("missed stop", "missed stops"): summary.stops_missed,
    }
    return (f"{count} {nouns[count > 1]}" for nouns, count in counts.items() if count)


def colliding(run: Run) -> NDArray[np.object_]:
    """(n,): the collision that each cycle is in, in words, or an empty string."""
    words = np.full(len(run.t), "", object)
    for each in run.summary.collisions:
        first, end = run.t.searchsorted([each.time_s - 1e-6, each.time_s + each.duration_s + 1e-6])
        words[first:end] = f"collision: {each.link} in {each.place}"
    return words


def holding(run: Run) -> NDArray[np.object_]:
    """(n,): the shield's bound that holds the arm back in each cycle, in words, or an empty string."""
    bounds = {
        reason: reason.removeprefix(_HELD).partition(" (")[0] if reason.startswith(_HELD) else ""
        for reason in set(run.reason)
    }
    return np.array([bounds[reason] for reason in run.reason], object)
