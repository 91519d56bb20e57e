"""Changing a scenario by name, as `change` and `sidestep run --set` do."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from sidestep_bringup.scenario.file import VERSION, Scenario
from sidestep_bringup.scenario.schema import validate
from sidestep_controllers import load_law
from sidestep_description.common import InputError, suggest

_NAME = re.compile(r"[A-Za-z_]\w*(\.\w+|\[-?\d{1,9}\])*")
_STEP = re.compile(r"-?\w+")


def change(scenario: Scenario, changes: Mapping[str, Any] | None = None, /, **more: Any) -> Scenario:
    """A changed copy, checked as a file is, and its parameters against its law. Raises InputError.

    A name is a key of the scenario (`seed`), a path into one (`cameras[0].latency`, or `cameras.latency` for
    every camera) or a parameter of the law (`rho`).
    """
    changes, content = {**(changes or {}), **more}, _plain(scenario)
    for name, value in changes.items():
        _put(content, steps(name), _plain(value), name)
    changed = validate(Scenario, content, "the changed scenario", VERSION)
    declared = load_law(changed.law, compiled=changed.compiled).parameters
    known = (*Scenario.model_fields, *declared.model_fields)
    for name in changes:
        if parameter_named(name) == name and name not in known:
            raise InputError(
                f"'{name}' is neither a key of the scenario nor a parameter of {Path(changed.law).stem}; "
                + suggest(name, known)
            )
    declared.check(changed.parameters)
    return changed


def steps(name: str) -> list[str]:
    """The keys and indices that lead to `name` from the top of a scenario."""
    if not _NAME.fullmatch(name):
        raise InputError(f"'{name}' names nothing in a scenario; write it as rho, seed or cameras[0].latency")
    path = _STEP.findall(name)
    return path if "." in name or path[0] in Scenario.model_fields else ["parameters", *path]


def parameter_named(name: str) -> str | None:
    """The parameter of the law that `name` stands for, if it does."""
    path = steps(name)
    return path[1] if path[0] == "parameters" and len(path) > 1 else None


def _put(node: Any, path: list[str], value: Any, name: str) -> None:
    step, *rest = path
    key: str | int = step
    if step.lstrip("-").isdigit():
        key, count = int(step), len(node) if isinstance(node, list) else 0
        if not -count <= int(step) < count:
            raise InputError(f"{name}: there is no entry {step}; the scenario gives {count}, counted from 0")
    elif isinstance(node, list):
        if not node:
            raise InputError(f"{name}: that list is empty in the scenario")
        for entry in node:
            _put(entry, path, value, name)
        return
    elif not isinstance(node, dict):
        raise InputError(f"{name}: the scenario has {node!r} there, which has no key '{step}'")
    if not rest:
        node[key] = _plain(value)  # a copy for each place
        return
    if isinstance(node, dict) and node.get(key) is None:
        field = Scenario.model_fields.get(step)
        node[key] = [] if field and field.default == () else {}
    _put(node[key], rest, value, name)


def _plain(value: Any) -> Any:
    """`value` in new lists and dicts, as YAML would give it."""
    if isinstance(value, BaseModel):
        return {key: _plain(item) for key, item in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value
