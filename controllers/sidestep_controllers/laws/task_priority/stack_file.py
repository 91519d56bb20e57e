"""The stack file: tasks from the highest down, each with its switch and its gains.

A task's key `gain` is the parameter `TASK_gain`, and so on. Any other parameter may stand beside `tasks`.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sidestep_controllers import Parameters
from sidestep_description import InputError
from sidestep_description.common import read_yaml, suggest

VERSION = 1
_MOST_BYTES = 100_000
_NOT_PARAMETERS = ("version", "tasks")


def read_stack(path: Path, declared: type[Parameters], tasks: Sequence[str]) -> dict[str, Any]:
    """The parameters that the file sets."""
    content = read_yaml(path, _MOST_BYTES)
    try:
        values = _parameters(content, list(declared.model_fields), tasks)
        declared.check(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return values


def _parameters(content: Any, fields: list[str], tasks: Sequence[str]) -> dict[str, Any]:
    version = content.get("version", VERSION) if isinstance(content, dict) else VERSION
    if not isinstance(version, int | float):
        raise InputError(f"its version must be a number, not {version!r}")
    if version not in range(1, VERSION + 1):
        raise InputError(f"it is of version {version!r}; this sidestep reads up to version {VERSION}")
    if not (isinstance(content, dict) and isinstance(content.get("tasks"), list)):
        raise InputError("a stack file needs 'tasks', a list from the highest task down")
    known = [*_NOT_PARAMETERS, *(name for name in fields if name not in ("stack", "order", "preset"))]
    for key in (key for key in content if key not in known):
        raise InputError(f"unknown key '{key}'; {suggest(str(key), known)}")
    values = {key: value for key, value in content.items() if key not in _NOT_PARAMETERS}
    switches: dict[str, bool] = {}
    for k, entry in enumerate(content["tasks"]):
        keys = dict(entry) if isinstance(entry, dict) else {"task": entry}
        task, active = keys.pop("task", None), keys.pop("active", True)
        if task not in tasks:
            raise InputError(f"tasks[{k}]: there is no task '{task}'; {suggest(str(task), tasks)}")
        if task in switches or not isinstance(active, bool):
            raise InputError(f"tasks[{k}]: list {task} once, with 'active' true or false")
        own = [name.removeprefix(f"{task}_") for name in fields if name.startswith(f"{task}_")]
        for key in (key for key in keys if key not in own):
            raise InputError(f"tasks[{k}]: {task} has no '{key}'; {suggest(str(key), [*own, 'active'])}")
        switches[task] = active
        values |= {f"{task}_{key}": value for key, value in keys.items()}
    return values | {"order": [task for task, active in switches.items() if active]}


def stack_content(switches: Mapping[str, bool], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """What a stack file holds for these tasks, in order and each on or off, and these parameters."""
    left, entries = dict(parameters), []
    for task, active in switches.items():
        own = {
            name.removeprefix(f"{task}_"): left.pop(name)
            for name in parameters
            if name.startswith(f"{task}_")
        }
        entries.append({"task": task, "active": active, **own})
    return {"version": VERSION, "tasks": entries, **left}
