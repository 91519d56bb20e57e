"""Plans in ROS 1 and ROS 2 bags, read with no ROS installed."""

import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from sidestep_bringup.plans.messages import find_plans
from sidestep_bringup.plans.plan import Plan
from sidestep_description.errors import InputError

_HOLDS_PLANS = re.compile(r"(Trajectory|MoveGroup|MotionPlan)(?!.*(State|Feedback))")


def read_bag(path: Path) -> list[Plan]:
    """The bag's plans, in the order of recording; if it has none, each motion in its joint states."""
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_JAZZY)) as reader:
            messages = _messages(reader, _HOLDS_PLANS)
            return [plan for _, message in messages for plan in find_plans(_plain(message))] or _motions(
                reader
            )
    except InputError:
        raise
    except Exception as error:  # a damaged bag fails in any of many layers, each with its own errors
        raise InputError(f"cannot be read as a ROS bag: {error or type(error).__name__}") from None


def _messages(reader: AnyReader, kinds: re.Pattern[str]) -> Iterator[tuple[float, Any]]:
    """Each message of these kinds, after the time at which it was recorded."""
    known = reader.typestore.fielddefs
    if connections := [c for c in reader.connections if kinds.search(c.msgtype) and c.msgtype in known]:
        for connection, nanoseconds, raw in reader.messages(connections):
            yield (nanoseconds - reader.start_time) * 1e-9, reader.deserialize(raw, connection.msgtype)


def _plain(value: Any) -> Any:
    """A message as YAML would give it."""
    if dataclasses.is_dataclass(value):
        fields = (field.name for field in dataclasses.fields(value) if field.name != "__msgtype__")
        return {name: _plain(getattr(value, name)) for name in fields}
    return [_plain(item) for item in value] if isinstance(value, list) else value


def _motions(reader: AnyReader) -> list[Plan]:
    """One plan for each set of joints that is published together. A repeated stamp counts once."""
    samples: dict[tuple[str, ...], dict[float, Any]] = {}
    for recorded, state in _messages(reader, re.compile("^sensor_msgs/msg/JointState$")):
        if len(state.position) == len(state.name) > 0:
            stamp = state.header.stamp.sec + state.header.stamp.nanosec * 1e-9
            samples.setdefault(tuple(state.name), {})[stamp or recorded] = state.position
    return [
        Plan(names, np.array(sorted(rows)) - min(rows), np.array([rows[t] for t in sorted(rows)]))
        for names, rows in samples.items()
    ]
