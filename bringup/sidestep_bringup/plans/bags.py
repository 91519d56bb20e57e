"""Plans in ROS 1 and ROS 2 bags, read with no ROS installed."""

import dataclasses
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sidestep_bringup.plans.messages import find_plans
from sidestep_bringup.plans.plan import Plan
from sidestep_bringup.plans.topics import Bag, open_bag, stamp
from sidestep_description.common import Array, InputError

_HOLDS_PLANS = re.compile(r"(Trajectory|MoveGroup|MotionPlan)(?!.*(State|Feedback))")
_SAMPLE = 1000  # messages
_JOINT_STATES = re.compile(r"^sensor_msgs/msg/JointState$")


def read_bag(path: Path, joints: int, most: int) -> list[Plan]:
    """The bag's plans, in the order of recording; if it has none, each motion in its joint states.

    A topic that gives an arm of that many `joints` well over `most` states is refused without being read.
    """
    with open_bag(path) as bag:
        messages = bag.messages(*bag.topics_like(_HOLDS_PLANS))
        if plans := [plan for _, message in messages for plan in find_plans(_plain(message, most))]:
            return plans
        _check_length(bag, joints, most)
        return _motions(bag)


def _plain(value: Any, most: int) -> Any:
    """A message as YAML would give it. A trajectory of over `most` points is refused."""
    if hasattr(value, "joint_names") and len(getattr(value, "points", ())) > most:
        raise InputError(f"a trajectory has {len(value.points):,} points; the most is {most:,}")
    if dataclasses.is_dataclass(value):
        fields = (field.name for field in dataclasses.fields(value) if field.name != "__msgtype__")
        return {name: _plain(getattr(value, name), most) for name in fields}
    return [_plain(item, most) for item in value] if isinstance(value, list) else value


def _check_length(bag: Bag, joints: int, most: int) -> None:
    """Judged by each topic's first messages, as several publishers may share it."""
    counts = []
    for topic in bag.topics_like(_JOINT_STATES):
        first = list(islice(bag.messages(topic), _SAMPLE))
        states = {(tuple(s.name), stamp(s.header, t)) for t, s in first if len(s.position) >= joints}
        counts += [n / len(first) * bag.count(topic) for n in Counter(names for names, _ in states).values()]
    if counts and min(counts) > 1.02 * most:
        raise InputError(f"it has about {min(counts):,.0f} joint states; the most is {most:,}")


def _motions(bag: Bag) -> list[Plan]:
    """One plan for each set of joints that is published together, in the order of their first messages.

    A repeated stamp counts once. So do joints that are relayed to another topic, or to /joint_states.
    """
    found: list[_States] = []
    for topic in sorted(bag.topics_like(_JOINT_STATES), key=lambda topic: not _is_usual(topic)):
        own: dict[tuple[str, ...], _States] = {}
        for recorded, state in bag.messages(topic):
            if len(state.position) == len(names := tuple(state.name)) > 0:
                states = own.setdefault(names, _States(recorded, topic, names, {}))
                states.positions[stamp(state.header, recorded)] = state.position
        found += [states for states in own.values() if not any(states.repeats(other) for other in found)]
    return [states.plan() for states in sorted(found, key=lambda states: states.recorded)]


def _is_usual(topic: str) -> bool:
    return topic.strip("/") == "joint_states"


class _States(NamedTuple):
    recorded: float  # the first of them
    topic: str
    names: tuple[str, ...]
    positions: dict[float, Array]  # by their stamps

    def repeats(self, other: "_States") -> bool:
        if self.names != other.names:
            return False
        shared = self.positions.keys() & other.positions.keys()
        same = (np.array_equal(self.positions[t], other.positions[t], equal_nan=True) for t in shared)
        return _is_usual(other.topic) or (bool(shared) and all(same))

    def plan(self) -> Plan:
        stamps = sorted(self.positions)
        times, positions = np.array(stamps) - stamps[0], np.array([self.positions[t] for t in stamps])
        return Plan(self.names, times, positions, measured=True, topic=self.topic, began=stamps[0])
