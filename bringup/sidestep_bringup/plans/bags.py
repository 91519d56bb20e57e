"""Plans in ROS 1 and ROS 2 bags, read with no ROS installed."""

import dataclasses
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from sidestep_bringup.plans.messages import find_plans
from sidestep_bringup.plans.plan import Plan
from sidestep_bringup.plans.topics import Bag, open_bag, stamp
from sidestep_description.common import InputError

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
    """One plan for each set of joints that is published together. A repeated stamp counts once."""
    samples: dict[tuple[str, ...], dict[float, Any]] = {}
    for recorded, state in bag.messages(*bag.topics_like(_JOINT_STATES)):
        if len(state.position) == len(state.name) > 0:
            samples.setdefault(tuple(state.name), {})[stamp(state.header, recorded)] = state.position
    return [
        Plan(
            names,
            np.array(sorted(rows)) - min(rows),
            np.array([rows[t] for t in sorted(rows)]),
            measured=True,
        )
        for names, rows in samples.items()
    ]
