"""Expanding xacro without ROS, and within bounds."""

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sidestep_description.common import InputError, read_text, suggest
from sidestep_description.model.packages import find_package
from sidestep_description.model.urdf import MAX_URDF_BYTES

MAX_ELEMENTS = 20_000  # Universal Robots' description with its driver takes 600
_LOCK = threading.Lock()  # xacro keeps its state in globals


def expand_xacro(text: str, path: Path, arguments: Mapping[str, str]) -> str:
    """The URDF that `text`, the content of the xacro file `path`, stands for."""
    import xacro

    sources: list[str] = []
    with _LOCK, _hooks(path.parent, sources):
        try:
            xacro.init_stacks(str(path))
            document = xacro.parse(text)
            xacro.process_doc(document, mappings={name: str(value) for name, value in arguments.items()})
        except Exception as error:  # a xacro file evaluates Python expressions, which can raise anything
            raise InputError(f"xacro could not expand it: {_reason(error)}") from None
    _refuse_unused(arguments, "".join(sources))
    return str(document.toxml())


@contextmanager
def _hooks(folder: Path, sources: list[str]) -> Iterator[None]:
    """xacro's own $(find) needs ROS, and it would read and expand without end. `sources` gets each file."""
    import xacro
    from xacro import substitution_args

    originals = xacro.parse, xacro.eval_all, substitution_args._eval_find
    spent = {"holds": 0, "expands to": 0}

    def spend(how: str, elements: int) -> None:
        spent[how] += elements
        if spent[how] > MAX_ELEMENTS:
            raise InputError(f"it {how} more than the limit of {MAX_ELEMENTS:,} elements")

    def parse(text: str | None, filename: str = "") -> Any:
        text = text or read_text(Path(xacro.root_dir or "", filename), MAX_URDF_BYTES)
        if text not in sources:
            spend("holds", text.count("<") - text.count("</"))
            sources.append(text)
        return originals[0](text.lstrip())

    def evaluate(*arguments: Any) -> None:
        spend("expands to", 1)
        originals[1](*arguments)

    def install(parse: Any, evaluate: Any, find: Any) -> None:
        xacro.parse, xacro.eval_all = parse, evaluate
        substitution_args._eval_find = substitution_args._eval_dict["find"] = find

    install(parse, evaluate, lambda package: str(find_package(package, folder)))
    try:
        yield
    finally:
        install(*originals)


def _reason(error: Exception) -> str:
    """xacro wraps an error that it does not know in a message that says it twice."""
    cause = error
    while isinstance(inner := getattr(cause, "exc", None), Exception):
        if isinstance(inner, InputError) or str(inner) in str(cause.args[0]):
            return " ".join(str(inner).split())
        cause = inner
    return " ".join(str(error).split())


def _refuse_unused(arguments: Mapping[str, str], source: str) -> None:
    """A misspelt argument would otherwise leave the arm at its default size without a word."""
    known = dict.fromkeys(re.findall(r"""(?:\$\(arg\s+|arg\(["']|:arg\s[^>]*?name=["'])([\w./-]+)""", source))
    for name in arguments:
        if name not in known:
            hint = suggest(name, known) if known else "it takes none"
            raise InputError(f"there is no xacro argument '{name}'; {hint}")
