"""What a controller's ROS command-line arguments mean for its sidecar."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml


def remappings(arguments: list[str], full_name: str) -> list[str]:
    """The controller's remapping rules, as arguments for a node of another name."""
    rules = ["--ros-args"]
    for flag, rule in pairwise(arguments):
        parts = re.fullmatch(r"(?:(\w+):(?!=|//))?([^:]+(?:://[^:]+)?:=.+)", rule)
        if flag not in ("-r", "--remap") or not parts or parts[2].startswith("__"):
            continue
        if parts[1] in (None, full_name.rpartition("/")[2]):
            rules += ["--remap", parts[2].replace("~/", f"{full_name}/")]
    return rules


def set_for_every_node(arguments: list[str]) -> set[str]:
    """Parameters that reach a controller without being addressed to it, as controller_manager's own may."""
    names: set[str] = set()
    for flag, value in pairwise(arguments):
        if flag in ("-p", "--param"):
            names.add(value.partition(":=")[0])
        elif flag == "--params-file":
            with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
                sections = yaml.load(Path(value).read_bytes(), yaml.BaseLoader)
                names.update(_flattened(sections["/**"]["ros__parameters"]))
    return names


def _flattened(tree: Any, path: str = "") -> Iterator[str]:
    if not isinstance(tree, dict):
        yield path[1:]
        return
    for name, branch in tree.items():
        yield from _flattened(branch, f"{path}.{name}")
