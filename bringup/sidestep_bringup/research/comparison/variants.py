"""The runs that `--law` and `--set` ask for."""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sidestep_bringup.research.experiments.kit.contenders import contenders
from sidestep_bringup.scenario import Scenario, change, parameter_named, steps
from sidestep_controllers import load_law
from sidestep_description.common import InputError, parse_yaml

MOST_RUNS = 1000

Sweeps = Mapping[str, Sequence[Any]]  # the values of each name


@dataclass(frozen=True, eq=False)
class Variant:
    """The scenario under one law, with one value of each setting that the law takes."""

    name: str  # the law, and the values that set this run apart
    law: str
    settings: dict[str, Any]
    scenario: Scenario


def read_sweeps(words: Sequence[str]) -> Sweeps:
    """Each NAME=VALUE[,VALUE…], with the values in YAML."""
    sweeps: dict[str, list[Any]] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.partition("="))
        if not text.strip(", "):
            raise InputError(f"--set {word} has no value; write NAME=VALUE, or NAME=VALUE,VALUE to sweep")
        if name == "law":
            raise InputError("--set cannot choose the law; give --law once for each")
        if any(steps(name) == steps(other) for other in sweeps):
            raise InputError(f"--set {name} is given twice; give its values in one, as {name}=A,B")
        values = parse_yaml(f"[{text}]", f"--set {word}")[0]
        if not isinstance(values, list):
            raise InputError(f"--set {word}: the brackets do not pair up")
        sweeps[name] = list({shown(v): None if v in ("none", "None") else v for v in values}.values())
    return sweeps


def shown(value: Any) -> str:
    """A setting's value, as it could be typed."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), default=str)


def variants(scenario: Scenario, laws: Sequence[str], sweeps: Sweeps) -> tuple[list[Variant], list[str]]:
    """Each law with each combination of values, checked; and notes on what a law was not given.

    With no `laws` it is the scenario's own. Among several, a parameter goes to those that have it.
    """
    entries = [(law.name, law.law, law.parameters) for law in contenders(laws, scenario.compiled)]
    entries = entries or [(Path(scenario.law).stem, scenario.law, {})]
    if (count := len(entries) * math.prod(map(len, sweeps.values()))) > MOST_RUNS:
        raise InputError(f"--law and --set ask for {count:,} runs; the most is {MOST_RUNS:,}")
    has = {law: _parameters(law, scenario) for _, law, _ in entries}
    compared = set().union(*has.values())
    meant = compared  # a name that is no law's is left in, to be refused
    if len(entries) > 1 and set(scenario.parameters) - compared:
        meant = compared | _parameters(scenario.law, scenario)
    found, notes = [], []
    for label, law, preset in entries:
        own = {k: v for k, v in sweeps.items() if parameter_named(k) not in compared - has[law]}
        kept = {k: v for k, v in scenario.parameters.items() if k not in meant - has[law]}
        if lacks := dict.fromkeys(k for k in (*scenario.parameters, *sweeps) if k not in kept | own):
            notes.append(f"{label} has no parameter {' or '.join(lacks)}, and runs without.")
        for values in itertools.product(*own.values()):
            settings = dict(zip(own, values, strict=True))
            swept = [f"{k}={shown(v)}" for k, v in settings.items() if len(own[k]) > 1]
            changed = change(scenario, {"law": law, "parameters": kept | preset} | settings)
            found.append(Variant(" ".join([label, *swept]), label, settings, changed))
    return found, notes


def _parameters(law: str, scenario: Scenario) -> set[str]:
    return set(load_law(law, compiled=scenario.compiled).parameters.model_fields)
