"""YAML without its traps: no code, repeated keys or runaway aliases, and numbers as people write them."""

import math
import re
from collections.abc import Mapping
from typing import Any, cast

import yaml

from sidestep_description.common.errors import InputError

MAX_DEPTH = 50
MAX_ALIASED_VALUES = 1_000_000

Longest = Mapping[tuple[str, ...], int]  # the most entries of the list that these keys lead to

_LARGE = 100_000  # characters
_TAG = "tag:yaml.org,2002:"
_INTEGER = re.compile(r"[-+]?(\d[\d_]*|0x[\da-fA-F]+)$")
_FLOAT = re.compile(r"([-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Reads 1e-3 as a number and 010 as ten, and leaves 1:30 and dates as text."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode) and key.tag != f"{_TAG}merge":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"'{key.value}' is given twice", key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_integer(self, node: yaml.ScalarNode) -> int:
        return int(node.value.replace("_", ""), 16 if "x" in node.value else 10)


_Loader.yaml_implicit_resolvers = {
    first: [
        rule for rule in rules if rule[0].removeprefix(_TAG) not in ("int", "float", "timestamp", "value")
    ]
    for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(f"{_TAG}int", _INTEGER, list("-+0123456789"))
_Loader.add_implicit_resolver(f"{_TAG}float", _FLOAT, list("-+.0123456789"))
_Loader.add_constructor(f"{_TAG}int", _Loader.construct_integer)


def parse_yaml(text: str, source: str, longest: Longest | None = None) -> list[Any]:
    """The documents in `text` that are not empty. `source` names it in errors.

    A large text is refused at the entry that makes a list too long, without the rest being read.
    """
    text = text.replace("\xa0", " ").replace("−", "-")  # as pasted from a web page
    try:
        if longest and len(text) > _LARGE:
            _check_lists(text, source, longest)
        _check_size(text)
        return [document for document in yaml.load_all(text, _Loader) if document is not None]
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = re.match(r" *\t", "".join(text.split("\n")[line : line + 1]))
        problem = "indent with spaces, not tabs" if tabbed else f"{error.problem} {error.context or ''}"
        raise InputError(f"{source}, line {line + 1}: not valid YAML: {problem.strip()}") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:  # a wrong !!tag raises any
        raise InputError(f"{source}: not valid YAML: {' '.join(str(error).split())}") from None


def _check_lists(text: str, source: str, longest: Longest) -> None:
    # Of the collection that is open: the keys to it, its nodes so far, and their limit (None in a mapping).
    keys: tuple[str, ...] = ()
    count, most, key = 0, cast(float | None, math.inf), ""
    outer: list[tuple[tuple[str, ...], int, float | None]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionEndEvent):
            keys, count, most = outer.pop()
        elif isinstance(event, yaml.NodeEvent):
            count += 1
            if most is None and count % 2:
                key = getattr(event, "value", "")
            elif most is not None and count > most:
                raise InputError(f"{source}: {'.'.join(keys)} should have at most {most:,} entries")
            if isinstance(event, yaml.CollectionStartEvent):
                if len(outer) > MAX_DEPTH:
                    return
                outer.append((keys, count, most))
                keys, count = (*keys, key) if most is None else keys, 0
                most = longest.get(keys, math.inf) if isinstance(event, yaml.SequenceStartEvent) else None


def _check_size(text: str) -> None:
    """Refuse deep nesting, which overflows the parser's stack, and aliases that multiply or loop."""
    sizes: dict[str | None, float] = {}
    opened: list[tuple[str | None, float]] = []
    written, aliased = 0, 0.0
    for event in yaml.parse(text, _Loader):
        written += 1
        if isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1
            continue
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, written + aliased))
            sizes[event.anchor] = float("inf")
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            sizes[anchor] = written + aliased - start
        elif isinstance(event, yaml.AliasEvent):
            aliased += sizes.get(event.anchor, 0)
        if len(opened) > MAX_DEPTH:
            raise ValueError(f"it is nested over {MAX_DEPTH} deep")
        if aliased > MAX_ALIASED_VALUES:
            raise ValueError(f"its aliases stand for over {MAX_ALIASED_VALUES:,} values")
