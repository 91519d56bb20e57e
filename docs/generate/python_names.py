"""The pages of the Python interface, from what each package exports."""

import dataclasses
import importlib
import re
from enum import Enum
from typing import Any

from declarations import docstring, members, usage
from layout import document, prose, sentence, table
from pydantic import BaseModel

import sidestep_controllers
from sidestep_controllers.interface.arm import Singularities
from sidestep_controllers.interface.reference import Goal

_PACKAGES = ("bringup", "description", "vision", "controllers", "hardware")
_FOR_LAWS = {
    "What a law reads": (
        "Arm",
        "Posture",
        "Singularities",
        "World",
        "Proximity",
        "Reference",
        "Goal",
        "Plan",
    ),
    "What it answers": ("Command", "Activity"),
    "What it declares": ("Parameters", "parameter", "PerJoint", "LawState", "signal", "Array", "Record"),
    "What it may call": ("track", "QP", "LowPass", "orientation_error"),
    "Functions for `law(cycle, p, velocity)`": (
        "attract",
        "jacobian",
        "jacobian_row",
        "add_row",
        "solve_rows",
    ),
}
# Names that have no docstring of their own, and classes whose fields are on another page.
_NOTES = {
    "Array": "A NumPy array of floats.",
    "PerJoint": "The type of a parameter, or a field of the state, that has one number for each joint.",
    "Record": "The type of `p`, and of `cycle`, for annotations.",
    "SCALING": "The name of the driver's signal that gives the arm's speed scaling.",
    "Parameters": "Subclass this to add a law's own [parameters](parameters.md), or to change a default.",
    "Scenario": "It has the keys of the [scenario file](scenario.md) as attributes, and cannot be changed.",
    "Settings": "It has the keys under [`vision`](scenario.md#vision) in a scenario.",
}
_INTERNAL = {"Tolerances.fields", "ToolGoal.check", "LowPass.first", "LowPass.second"}
_LAW_PREFACE = """A [law's file](law-file.md) defines `control(arm, world, reference, p, state)`.
That gets an `Arm`, a `World`, a `Reference`, its parameters and its state, and returns a `Command`.
Import these names from `sidestep_controllers`.
Units are SI, in the root link's frame. Arrays are read-only or new."""
_PREFACE = """[Using sidestep from Python](../guides/python.md) has examples.
The names for writing a law have [a page of their own](law-interface.md).
Modules that neither page names are private."""


def _members(kind: type) -> str:
    if issubclass(kind, Enum):
        return f"One of {', '.join(f'`{each.name}`' for each in kind)}."
    inherited = {
        name for parent in kind.__bases__ if hasattr(parent, "tool_position") for name in members(parent)
    }
    given = dataclasses.is_dataclass(kind) or issubclass(kind, BaseModel)
    rows, plain = [], []
    for name, member in members(kind).items():
        default = member.default if given and not re.match(r"[Ff]ield\(", member.default) else ""
        if name in inherited or f"{kind.__name__}.{name}" in _INTERNAL:
            continue
        if member.meaning:
            rows.append((f"`{member.usage}`", default and f"`{default}`", sentence(member.meaning)))
        else:
            plain.append(f"`{member.usage}{default and '=' + default}`")
    plain += ["all that a [`Posture`](#posture) has"] * bool(inherited)
    others = f"It {'also ' * bool(rows)}has {', '.join(plain)}." if plain else ""
    return f"{table(('Member', 'Default', 'Meaning'), rows)}\n\n{others}".strip()


def _entry(name: str, thing: Any) -> list[str]:
    if name in _NOTES:
        return [f"### `{name}`", _NOTES[name]]
    call = f"```\n{usage(thing)}\n```" if usage(thing) != name else ""
    paragraphs = map(prose, docstring(thing).split("\n\n"))
    return [f"### `{name}`", call, *paragraphs, _members(thing) if isinstance(thing, type) else ""]


def law_page() -> str:
    things, parts = (
        vars(sidestep_controllers) | {"Goal": Goal, "Singularities": Singularities},
        [_LAW_PREFACE],
    )
    for heading, names in _FOR_LAWS.items():
        parts += [f"## {heading}", *(part for name in names for part in _entry(name, things[name]))]
    return document("The law interface", *parts)


def packages_page() -> str:
    parts, elsewhere = [_PREFACE], {name for names in _FOR_LAWS.values() for name in names}
    for package in (importlib.import_module(f"sidestep_{name}") for name in _PACKAGES):
        names = [n for n in package.__all__ if package is not sidestep_controllers or n not in elsewhere]
        parts += [
            f"## `{package.__name__}`",
            *(part for n in names for part in _entry(n, getattr(package, n))),
        ]
    return document("The Python interface", *parts)
