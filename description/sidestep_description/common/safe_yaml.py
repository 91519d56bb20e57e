"""YAML without its traps: no code, repeated keys or runaway aliases, and numbers as people write them."""

import re
from typing import Any

import yaml

from sidestep_description.common.errors import InputError

MAX_DEPTH = 50
MAX_ALIASED_VALUES = 1_000_000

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


def parse_yaml(text: str, source: str) -> list[Any]:
    """The documents in `text` that are not empty. `source` names it in errors."""
    text = text.replace("\xa0", " ").replace("−", "-")  # as pasted from a web page
    try:
        _check_size(text)
        return [document for document in yaml.load_all(text, _Loader) if document is not None]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = re.match(r" *\t", "".join(text.split("\n")[line : line + 1]))
        problem = "indent with spaces, not tabs" if tabbed else f"{error.problem} {error.context or ''}"
        raise InputError(f"{source}, line {line + 1}: not valid YAML: {problem.strip()}") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:  # a wrong !!tag raises any
        raise InputError(f"{source}: not valid YAML: {' '.join(str(error).split())}") from None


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
