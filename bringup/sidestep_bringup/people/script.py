"""A scenario's person, as poses over time. Each step starts from the pose in which the last one ended."""

import math

import numpy as np

from sidestep_bringup.people import body
from sidestep_bringup.people.body import AHEAD, UP, blended, length, minimum_jerk, turned, unit
from sidestep_bringup.people.clips import Clip, read_clip, unread_length
from sidestep_bringup.scenario import LONGEST_RUN
from sidestep_bringup.scenario import people as keys
from sidestep_description.common import Array, InputError
from sidestep_hardware.simulation import SIDES, STATURE, Person

RATE = 60.0  # poses a second
SETTLING = 0.7  # s in which a person takes up another posture, or gets up to speed
TURNING = 3.0  # rad/s, on average
APPROACH = 2.0  # m that someone with no `at` walks, towards the base
_LEANS, _CROUCHES = np.radians(np.arange(0, 81, 5)), np.linspace(0, 0.3, 11)  # rad; shares of the stature


def build_person(given: keys.Person, floor: float | None) -> Person:
    """Raises InputError, which names the step, for a file that cannot be read or a reach that is too far."""
    clips = read_clips(given)
    height = given.height or next((clip.height for clip in clips.values()), STATURE)
    ground = (floor or 0.0) if given.floor is None else given.floor
    at, heading = _entrance(given)
    actor = _Actor(np.array([*at, ground]), heading, height, given.start, clips.get(0))
    for k, step in enumerate(given.steps):
        try:
            if step.walk:
                actor.walk(np.array([*step.walk, ground]), step.speed or keys.WALKING)
            elif step.reach:
                actor.reach(np.array(step.reach), step.time or keys.REACHING, step.hand)
            elif k in clips:
                actor.play(
                    clips[k].resized(height), None if step.heading is None else math.radians(step.heading)
                )
            elif step.stay:
                actor.stay(step.stay)
        except InputError as error:
            raise InputError(f"does[{k}]: {error}" if given.does else str(error)) from None
    return Person(np.concatenate(actor.times), np.concatenate(actor.poses), height)


def read_clips(given: keys.Person) -> dict[int, Clip]:
    """The person's clips, by the number of the step. A file that is unchanged is read once."""
    clips, end = dict[int, Clip](), given.earliest_end
    for k, step in enumerate(given.steps):
        if step.motion:
            if end and not step.span:
                keys.check_end(end + unread_length(step.motion, step.rate, LONGEST_RUN - end))
            clip = read_clip(step.motion, step.rate)
            clip = clip.between(*step.span) if step.span else clip
            clips[k], end = clip.resized(given.height or clip.height), end + clip.times[-1]
            keys.check_end(end)
    return clips


def _entrance(given: keys.Person) -> tuple[Array, float]:
    """Where the person first stands, and facing which way: by default towards a first walk, or the base."""
    first = given.steps[0] if given.steps else keys.Step(stay=0)
    goal = np.array(first.walk or (0.0, 0.0))
    at = np.array(given.at) if given.at else goal + APPROACH * (unit(goal) if goal.any() else AHEAD[:2])
    degrees = given.heading if first.heading is None else first.heading
    x, y = goal - at
    return at, math.atan2(y, x) if degrees is None else math.radians(degrees)


class _Actor:
    """Stands over `_place` and faces `_heading`, in the pose `_own` of that frame."""

    def __init__(self, place: Array, heading: float, height: float, start: float, clip: Clip | None) -> None:
        self._place, self._heading, self._height = place, heading, height
        self._own = clip.resized(height).poses[0] if clip else body.standing(height)
        self.times, self.poses = [np.array([start])], [turned(self._own, heading)[None] + place]

    def stay(self, duration: float) -> None:
        self._add(np.array([duration]), self._own[None], self._place, self._heading)

    def walk(self, goal: Array, speed: float) -> None:
        way, height = goal - self._place, self._height
        distance = float(length(way))
        turn = self._turn_to(math.atan2(way[1], way[0])) if distance > 0.01 else 0.0
        turning = max(abs(turn) / TURNING, SETTLING)
        delay, speed = abs(turn) / TURNING / 2, min(speed, max(distance, 1e-9) / SETTLING)
        t = self._instants(max(delay + distance / speed + SETTLING, turning))
        # The speed rises and falls as s(u) of a minimum-jerk move, whose integral is 2.5u⁴ − 3u⁵ + u⁶.
        u = np.array([t - delay, t - delay - distance / speed]) / SETTLING
        ramp = np.clip(u, 0, 1)
        gone = speed * SETTLING * np.subtract(*(ramp**4 * (2.5 - 3 * ramp + ramp**2) + np.maximum(u - 1, 0)))
        speeds = speed * np.subtract(*minimum_jerk(u))
        headings = self._heading + turn * minimum_jerk(t / turning)
        velocities = turned(np.outer(speeds, unit(way))[:, None], -headings)[:, 0]

        poses = body.standing(height) - 0.012 * height * np.minimum(speeds, 2)[:, None, None] * UP
        body.add_legs(poses, t, velocities, AHEAD, height)
        # Each arm swings about its shoulder, against the leg on its side.
        angle, shoulders = (
            -0.25 * np.minimum(speeds, 2)[:, None, None] * body.swing(t),
            poses[:, body.SHOULDERS],
        )
        for joints in (body.ELBOWS, body.WRISTS, body.HANDS):
            x, y, z = np.split(poses[:, joints] - shoulders, 3, axis=2)
            cos, sin = np.cos(angle), np.sin(angle)
            poses[:, joints] = shoulders + np.concatenate([cos * x - sin * z, y, sin * x + cos * z], axis=2)
        poses = blended(self._own, poses, minimum_jerk(t / SETTLING))
        self._add(t, poses, self._place + np.outer(gone, unit(way)), headings)

    def reach(self, target: Array, duration: float, hand: str | None) -> None:
        """The hand goes straight to `target`. The person turns, leans and crouches no more than it takes."""
        way = target - self._place
        turn = self._turn_to(math.atan2(way[1], way[0]))
        side = SIDES.index(hand) if hand else int(turn <= 0)
        turn -= float(np.clip(turn, -0.3, 0.3))
        end = _reaching(self._height, turned(way[None], -self._heading - turn)[0], side)
        t = self._instants(duration)
        shares = minimum_jerk(t / duration)
        headings = self._heading + turn * shares
        ends = np.repeat(end[None], len(t), axis=0)
        starts = np.repeat(self._own[None], len(t), axis=0)
        # The reaching hand keeps to its line in the cell, while the body turns under it.
        moved = [body.WRISTS[side], body.HANDS[side]]
        starts[:, moved] = turned(self._own[moved], -turn * shares)
        ends[:, moved] = turned(end[moved], turn * (1 - shares))
        self._add(t, blended(starts, ends, shares), self._place, headings)

    def play(self, clip: Clip, heading: float | None) -> None:
        turn = 0.0 if heading is None else self._turn_to(heading)
        if turn or not np.allclose(self._own, clip.poses[0]):
            duration = max(abs(turn) / TURNING, SETTLING)
            t = self._instants(duration)
            shares = minimum_jerk(t / duration)
            self._add(
                t, blended(self._own, clip.poses[0], shares), self._place, self._heading + turn * shares
            )
        self._add(clip.times[1:], clip.poses[1:], self._place, self._heading)
        last = self.poses[-1][-1]
        self._place, self._heading = (
            np.append(last[body.PELVIS, :2], self._place[2]),
            float(body.facing(last)),
        )
        self._own = turned(last - self._place, -self._heading)

    def _turn_to(self, heading: float) -> float:
        return math.remainder(heading - self._heading, math.tau)

    def _instants(self, duration: float) -> Array:
        keys.check_end(self.times[-1][-1] + duration)
        return np.linspace(0, duration, max(math.ceil(duration * RATE), 20) + 1)[1:]

    def _add(self, t: Array, own: Array, places: Array, headings: Array | float) -> None:
        keys.check_end(self.times[-1][-1] + t[-1])
        self.times.append(self.times[-1][-1] + t)
        self.poses.append(turned(own, headings) + places[..., None, :])
        self._own, self._place, self._heading = (
            own[-1],
            places.reshape(-1, 3)[-1],
            float(np.ravel(headings)[-1]),
        )


def _reaching(height: float, target: Array, side: int) -> Array:
    """The easiest posture with one hand at `target`, which is in the person's own frame."""
    upper, lower, hand = height * np.array([body.UPPER_ARM, body.FOREARM, body.HAND])
    shortfall = math.inf
    for lean, crouch in sorted(((a, b) for a in _LEANS for b in _CROUCHES), key=lambda p: p[0] + 6 * p[1]):
        pose = body.standing(height, lean, crouch * height)
        shoulder = pose[body.SHOULDERS[side]]
        shortfall = min(shortfall, float(length(target - shoulder)) - 0.98 * (upper + lower + hand))
        if shortfall <= 0:
            elbow = body.middle_joint(shoulder, target, upper, lower + hand, 0.5 * body.OUTWARD[side] - UP)
            pose[body.ELBOWS[side]], pose[body.HANDS[side]] = elbow, target
            pose[body.WRISTS[side]] = elbow + lower * unit(target - elbow)
            return pose
    raise InputError(f"the place is {shortfall:.2f} m out of reach, even leaning; walk nearer first")
