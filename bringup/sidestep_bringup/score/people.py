"""How the arm and its load meet people: strikes, touches, and the closing speed near them.

Every obstacle of a scenario counts as a person.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sidestep_bringup.results import Run, Touch
from sidestep_bringup.score.arm import Load, links
from sidestep_bringup.score.motion import Motion, spells
from sidestep_bringup.score.solids import Solid
from sidestep_bringup.score.sweep import FROM, GAP, NORMAL, PAIR, POINT, UNTIL
from sidestep_description.common import Array
from sidestep_hardware.simulation import ENDS, World

NEAR = 0.1  # m
STRIKE_MARGIN = 0.05  # m/s over `contact_speed`
SEEN_FOR = 1.0  # s before a touch, in which a sighting counts
_SEEN_WITHIN = 0.1  # m between a sensed point and the person, where they were when the image was taken
_CLOSING = -1  # the column that is added to the measurements


class Sighting(NamedTuple):
    """The obstacle points that the law was given."""

    held: float  # s, when it had them
    stamp: float  # s, when they were so
    points: Array


class Meetings(NamedTuple):
    strikes: tuple[Touch, ...]
    touches: tuple[Touch, ...]
    max_closing_speed: float | None  # None if nobody came within NEAR


class Crowd:
    """The balls and the people of a run, as capsules."""

    def __init__(self, run: Run, world: World) -> None:
        self._run, self._people = run, world.people
        obstacles = np.cumsum([not ball.joined for ball in world.balls], dtype=int) - 1
        names = [f"obstacles[{k}]" for k in obstacles]
        self.names = np.array(names + [f"people[{k}]" for k in range(len(world.people)) for _ in ENDS])
        self.radii = np.append(run.ball_radii, world.capsule_radii)

    def ends(self, cycles: slice) -> Array:
        """(n, c, 2, 3)"""
        balls = self._run.ball_positions[cycles, :, None].repeat(2, axis=2)
        return np.concatenate([balls, *(p.at(self._run.t[cycles])[:, ENDS] for p in self._people)], axis=1)

    def among(self, name: str, cycle: int, points: Array) -> bool:
        """Whether any of the points is on this person."""
        own = self.names == name
        for (a, b), radius in zip(self.ends(slice(cycle, cycle + 1))[0, own], self.radii[own], strict=True):
            shares = ((points - a) @ (b - a) / max((b - a) @ (b - a), 1e-18)).clip(0, 1)
            if (np.linalg.norm(points - a - np.outer(shares, b - a), axis=1) <= radius + _SEEN_WITHIN).any():
                return True
        return False


def meetings(
    motion: Motion,
    rates: Array,
    crowd: Crowd,
    loads: Sequence[Load],
    sightings: Sequence[Sighting],
    contact_speed: float,
) -> Meetings:
    """The closing speed of a part on a limb is n·J·q̇ at its nearest point, with n from there to the limb."""
    cycles, arm = len(motion.t), links(motion.robot).solids
    parts = [*arm, *(load.solid(motion) for load in loads)]
    spans = [(0, cycles)] * len(arm) + [(load.picked, min(load.placed + 1, cycles)) for load in loads]
    limbs = [Solid("", 0, np.zeros((2, 3)), radius=radius) for radius in crowd.radii]
    pairs = [(s, len(parts) + c, *span) for s, span in enumerate(spans) for c in range(len(limbs))]
    rows = motion.near([*parts, *limbs], pairs, NEAR, crowd.ends)
    if not len(rows):
        return Meetings((), (), None)
    part, limb = np.divmod(rows[:, PAIR].astype(int), len(limbs))
    bodies = np.array([solid.body for solid in parts])[part]
    velocities = motion.point_velocities(rows[:, FROM].astype(int), bodies, rows[:, POINT], rates)
    rows = np.column_stack([rows, _closing(rows, velocities)])

    strikes, touches, limit = list[Touch](), list[Touch](), contact_speed + STRIKE_MARGIN
    for name in dict.fromkeys(crowd.names.tolist()):
        for spell in spells(rows[(crowd.names[limb] == name) & (rows[:, GAP] <= 0)]):
            # A touch has its first speed. A strike begins when the arm is too quick, and has its worst.
            quick = spell[spell[:, _CLOSING] > limit]
            told = quick if len(quick) else spell
            first = told[told[:, FROM] == told[0, FROM]]
            row, speed = (
                first[first[:, _CLOSING].argmax()],
                float((quick if len(quick) else first)[:, _CLOSING].max()),
            )
            begun = motion.t[int(spell[0, FROM])]
            seen = any(
                crowd.among(name, min(motion.cycle(stamp), cycles - 1), points)
                for held, stamp, points in sightings
                if begun - SEEN_FOR <= held <= begun
            )
            link = parts[int(row[PAIR]) // len(limbs)].name
            touch = Touch(round(float(motion.t[int(row[FROM])]), 6), link, name, round(speed, 4) + 0.0, seen)
            (strikes if speed > limit else touches).append(touch)
    in_order = (tuple(sorted(each, key=lambda touch: touch.time_s)) for each in (strikes, touches))
    return Meetings(next(in_order), next(in_order), round(max(float(rows[:, _CLOSING].max()), 0.0), 4))


def _closing(rows: Array, velocities: Array) -> Array:
    """Simulated people are not solid. Once a limb's axis is inside a part, no way leads towards it.

    The pair then counts for nothing until it has parted; unless it was so at once, when all the speed counts.
    """
    closing = np.einsum("mi,mi->m", velocities, rows[:, NORMAL])
    touching, inside, index = rows[:, GAP] <= 0, ~rows[:, NORMAL].any(axis=1), np.arange(len(rows))
    follows = (rows[1:, PAIR] == rows[:-1, PAIR]) & (rows[1:, FROM] == rows[:-1, UNTIL])
    begins = ~(touching & np.append(False, follows & touching[:-1]))
    entered, begun = (np.maximum.accumulate(np.where(flags, index, -1)) for flags in (inside, begins))
    closing[entered >= begun] = -np.inf
    return np.asarray(np.where(inside & begins, np.linalg.norm(velocities, axis=1), closing))
