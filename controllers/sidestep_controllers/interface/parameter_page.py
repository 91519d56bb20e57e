"""The parameter reference, as Markdown, from the laws' own declarations."""

import math
from collections.abc import Iterable
from typing import Any

from sidestep_controllers.interface.declaration import unit_and_bounds
from sidestep_controllers.interface.loading import BUNDLED, Law, load_law
from sidestep_controllers.interface.parameters import Parameters

_PREFACE = """# Parameters of the laws

<!-- Generated from the source by `make docs`. -->

The names are the same under a scenario's `parameters:` and in a controllers file. A default of one number
in brackets takes one for all joints, or one for each. For a prismatic joint read m for rad. `preset: thesis`
changes the defaults to those in its column; a value that you give overrides both. `sidestep parameters LAW`
prints the table of any law, your own too. [Another page](ros-parameters.md) has those of ros2_control."""


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value).lower() or "none"


def _table(declared: type[Parameters], names: Iterable[str]) -> str:
    thesis = declared.all_presets()["thesis"]
    lines = ["| Name | Default | `thesis` | Range | Unit | Meaning |", "|---|---|---|---|---|---|"]
    for name in names:
        field = declared.model_fields[name]
        unit, low, high = unit_and_bounds(field)
        span = "" if math.isinf(low) and math.isinf(high) else f"{low:g} to {high:g}"
        preset = _text(thesis[name]) if name in thesis else ""
        meaning = (field.description or "").replace("|", "\\|")
        lines.append(f"| `{name}` | {_text(field.default)} | {preset} | {span} | {unit} | {meaning} |")
    return "\n".join(lines)


def law_reference(law: Law) -> str:
    """All of one law's parameters."""
    return f"# {law.name}\n\n{_table(law.parameters, law.parameters.model_fields)}"


def bundled_reference() -> str:
    """The shared parameters, and what each bundled law adds or changes."""
    shared = Parameters.model_fields
    parts = [_PREFACE, "## Every law", _table(Parameters, shared)]
    for law in map(load_law, BUNDLED):
        fields = law.parameters.model_fields
        own = [name for name in fields if name not in shared or fields[name].default != shared[name].default]
        parts += [f"## `{law.name}`", _table(law.parameters, own)]
    return "\n\n".join(parts)
