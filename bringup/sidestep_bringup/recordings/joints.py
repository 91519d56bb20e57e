"""The arm's joints at the times of a bag's images."""

import heapq
import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from sidestep_bringup.plans import Bag, choose, match_joints, stamp
from sidestep_bringup.recordings.recording import Choices
from sidestep_description.common import Array, InputError
from sidestep_description.model import Robot
from sidestep_vision.camera import JointHistory, OtherJoints

MAX_SKEW = 0.06  # s from an image to the nearest joint state; states at 10 Hz are enough
_STALE = 0.5  # s for which a joint that is published apart from the others keeps its value
_AHEAD = 0.2  # s read past an image, so that a second publisher is known of by the first
_SAMPLE = 200  # messages in which each joint must appear


def find_joints(bag: Bag, robot: Robot, choices: Choices) -> tuple[str, list[str]]:
    """The topic that has the arm's joints, and their names in it."""
    matches, refusals, topics = {}, {}, bag.topics("JointState")
    for topic in topics:
        names = {name for _, state in islice(bag.messages(topic), _SAMPLE) for name in state.name}
        try:
            matches[topic] = match_joints(sorted(names), robot, choices.prefix)
        except InputError as error:
            refusals[topic] = InputError(f"{topic}: {error}")
    if refusals and not matches and choices.joints is None:
        raise refusals.get("/joint_states") or refusals[topics[0]]
    preferences = matches.__contains__, lambda topic: topic.strip("/") == "joint_states"
    topic = choose(topics, choices.joints, "joint states", "joints-topic", preferences)
    if topic in refusals:
        raise refusals[topic]
    return topic, matches[topic]


class JointStream:
    """Reads a topic just far enough to give the joints at each of a rising series of times."""

    def __init__(self, bag: Bag, topic: str, names: list[str], robot: Robot) -> None:
        self._history, self._others = JointHistory(robot.joints), OtherJoints(robot)
        self._states = _states(bag, topic, names)
        self._their_states = _other_states(bag, topic, other_names(robot, names[0]))
        self.newest = self._their_newest = -math.inf
        self.jump = ""  # the last one for which an image had no joints

    def at(self, t: float) -> Array | None:
        """None if no state is within MAX_SKEW, or if the states jump."""
        while self.newest < t + _AHEAD and (state := next(self._states, None)):
            self.newest = state[0]
            self._history.add(*state)
        if (q := self._history.at(t, MAX_SKEW)) is None and (jump := self._history.fault(t)):
            self.jump = jump
        return q

    def others(self, t: float) -> dict[str, float]:
        """The known joints that are not the arm's."""
        while self._their_newest < t + _AHEAD and (state := next(self._their_states, None)):
            self._their_newest = state[0]
            self._others.add(*state)
        return self._others.at(t)


def other_names(robot: Robot, first: str) -> dict[str, str]:
    """The joints that are not the arm's, by their names where the arm's first joint is called `first`."""
    prefix = first.removesuffix(robot.joint_names[0]) if first.endswith(robot.joint_names[0]) else ""
    return {prefix + joint.name: joint.name for joint in robot.others.joints}


def _other_states(
    bag: Bag, own: str, names: dict[str, str]
) -> Iterator[tuple[float, list[tuple[str, float]]]]:
    """Each joint from one topic: the arm's if it is there, as drivers' topics are often relayed to that."""
    homes: dict[str, str] = {}
    for topic in sorted(bag.topics("JointState"), key=lambda topic: topic != own) if names else ():
        heard = {name for _, state in islice(bag.messages(topic), 10 * _SAMPLE) for name in state.name}
        homes = dict.fromkeys(heard & names.keys(), topic) | homes

    def of(topic: str) -> Iterator[tuple[float, list[tuple[str, float]]]]:
        with bag.again() as reader:
            for recorded, state in reader.messages(topic):
                pairs = zip(state.name, state.position.tolist(), strict=False)
                yield (
                    stamp(state.header, recorded),
                    [(names[n], q) for n, q in pairs if homes.get(n) == topic],
                )

    yield from heapq.merge(*map(of, set(homes.values())), key=lambda state: state[0])


def _states(bag: Bag, topic: str, names: list[str]) -> Iterator[tuple[float, Array]]:
    """Whole joint vectors. Messages may name their joints in any order, and only some of them."""
    places = {name: place for place, name in enumerate(names)}
    values, times = [math.nan] * len(names), [-math.inf] * len(names)
    for recorded, state in bag.messages(topic):
        t, news = stamp(state.header, recorded), False
        for name, value in zip(state.name, state.position.tolist(), strict=False):
            if name in places and math.isfinite(value):
                values[places[name]], times[places[name]], news = value, t, True
        if news and t - min(times) <= _STALE:
            yield t, np.array(values)
