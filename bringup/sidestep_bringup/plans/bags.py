"""Plans in ROS 1 and ROS 2 bags, read with no ROS installed."""

import dataclasses
import re
from pathlib import Path
from typing import Any

import numpy as np

from sidestep_bringup.plans.messages import find_plans
from sidestep_bringup.plans.plan import Plan
from sidestep_bringup.plans.topics import Bag, open_bag, stamp

_HOLDS_PLANS = re.compile(r"(Trajectory|MoveGroup|MotionPlan)(?!.*(State|Feedback))")
_JOINT_STATES = re.compile(r"^sensor_msgs/msg/JointState$")


def read_bag(path: Path) -> list[Plan]:
    """The bag's plans, in the order of recording; if it has none, each motion in its joint states."""
    with open_bag(path) as bag:
        messages = bag.messages(*bag.topics_like(_HOLDS_PLANS))
        return [plan for _, message in messages for plan in find_plans(_plain(message))] or _motions(bag)


def _plain(value: Any) -> Any:
    """A message as YAML would give it."""
    if dataclasses.is_dataclass(value):
        fields = (field.name for field in dataclasses.fields(value) if field.name != "__msgtype__")
        return {name: _plain(getattr(value, name)) for name in fields}
    return [_plain(item) for item in value] if isinstance(value, list) else value


def _motions(bag: Bag) -> list[Plan]:
    """One plan for each set of joints that is published together. A repeated stamp counts once."""
    samples: dict[tuple[str, ...], dict[float, Any]] = {}
    for recorded, state in bag.messages(*bag.topics_like(_JOINT_STATES)):
        if len(state.position) == len(state.name) > 0:
            samples.setdefault(tuple(state.name), {})[stamp(state.header, recorded)] = state.position
    return [
        Plan(names, np.array(sorted(rows)) - min(rows), np.array([rows[t] for t in sorted(rows)]))
        for names, rows in samples.items()
    ]
