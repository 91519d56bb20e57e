"""Finding JointTrajectory messages in nested mappings, whatever goal or MoveIt plan wraps them."""

import math
import reprlib
from typing import Any

import numpy as np

from sidestep_bringup.plans.plan import FIELDS, Plan
from sidestep_description.common import Array, InputError

_SECONDS = {"sec": 1.0, "secs": 1.0, "nanosec": 1e-9, "nsecs": 1e-9, "nsec": 1e-9}


def find_plans(content: Any) -> list[Plan]:
    """Every mapping with `joint_names` and some `points`, in the order of the file."""
    plans, pending, visited = [], [content], set()
    while pending:
        node = pending.pop()
        if not isinstance(node, dict | list) or id(node) in visited:
            continue
        visited.add(id(node))
        if isinstance(node, list):
            pending += reversed(node)
        elif "joint_names" in node and node.get("points"):
            plans.append(_plan(node["joint_names"], node["points"]))
        else:
            pending += [node[key] for key in reversed(node) if key != "multi_dof_joint_trajectory"]
    return plans


def _plan(names: Any, points: Any) -> Plan:
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise InputError(f"joint_names is {reprlib.repr(names)}, but should be a list of names")
    if isinstance(points, list) and "..." in points:
        raise InputError("points is cut short with '...'; print it with 'ros2 topic echo --full-length'")
    if not (isinstance(points, list) and all(isinstance(point, dict) for point in points)):
        raise InputError("points should be a list of mappings, each with 'positions' and 'time_from_start'")
    times = np.array([_time(point.get("time_from_start"), k) for k, point in enumerate(points)])
    fields: dict[str, Any] = {}
    notes: list[str] = []
    for field in FIELDS:
        rows = [_row(point.get(field), field, k, len(names)) for k, point in enumerate(points)]
        lacking = [k for k, row in enumerate(rows) if not len(row)]
        if not lacking and not notes:
            fields[field] = np.array(rows)
        elif 0 < len(lacking) < len(rows) and not notes:
            notes.append(
                f"points[{lacking[0]}] has no {field}, so those of the other points are left out too, and "
                f"the points are joined by {'lines' if field == 'velocities' else 'cubics'}"
            )
    return Plan(tuple(names), times, notes=tuple(notes), **fields)


def _number(value: Any) -> float:
    return math.nan if isinstance(value, bool) else float(value)


def _time(value: Any, k: int) -> float:
    try:
        parts = value if isinstance(value, dict) else {"sec": value}
        seconds = sum(_SECONDS[key] * _number(part) for key, part in parts.items())
        if 0 <= seconds < np.inf:
            return seconds
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"points[{k}].time_from_start is {reprlib.repr(value)}, but should be a time from 0, such as "
        "{sec: 1, nanosec: 0}"
    )


def _row(values: Any, field: str, k: int, count: int) -> Array:
    """A point's values; none if it leaves out a field that is optional."""
    try:
        if not isinstance(values, list | np.ndarray | None):
            raise TypeError
        row = np.array([_number(value) for value in (() if values is None else values)])
        if np.isfinite(row).all() and (len(row) == count or (len(row) == 0 and field != "positions")):
            return row
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"points[{k}].{field} is {reprlib.repr(values)}, but should be {count} finite numbers, one for each "
        "of joint_names"
    )
