"""Turning Numba's pages of compile errors into a line number and one sentence."""

import re

from sidestep_controllers.compiler.emit import NeedsPythonError
from sidestep_controllers.interface.loading import Law
from sidestep_description.common import read_text

_PREAMBLE = re.compile(
    r"Failed in|There are|>>>|- Of which|Overload|With arg|Rejected|No match|During|raised from|Known sig|\*"
)


def describe(error: Exception, law: Law) -> str:
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    name = re.escape(law.path.name)
    found = re.search(rf'File "[^"]*{name}", line (\d+)', text) or re.search(rf"{name} \((\d+)", text)
    line = int(found[1]) if found else None
    if isinstance(error, KeyError):
        field = str(error.args[0])
        line, cause = _first_line(law, rf"[.'\"]{re.escape(field)}\b"), f"there is no field '{field}'"
    elif isinstance(error, NeedsPythonError):
        line = _first_line(law, r"print\(|random\.|linalg\.|\S ?@ ?\w|\bdot\(")
        cause = "it needs Python's runtime, as print, random, np.linalg and matrix products do"
    elif re.search(r"NRT|_nrt|_allocate|returning of array|refcount|memory management", text):
        cause = "a compiled law may not allocate, as a new array or list, or a slice's copy, does; use a loop"
    else:
        cause = _root_cause(text) or type(error).__name__
    return f"{law.path}, line {line or law.function.__code__.co_firstlineno}: cannot compile: {cause}"


def _first_line(law: Law, pattern: str) -> int | None:
    lines = read_text(law.path, law.path.stat().st_size).splitlines()
    start = law.function.__code__.co_firstlineno - 1
    order = [*range(start, len(lines)), *range(start)]
    return next((i + 1 for i in order if re.search(pattern, lines[i].split("#")[0])), None)


def _root_cause(text: str) -> str:
    """The innermost complaint: each function on the way to it adds a wrapper."""
    innermost = text.split("raised a specific error:")[-1]
    lines = [re.sub(r"^\w+Error: ", "", line.strip()) for line in innermost.splitlines()]
    cause = next((line for line in lines if line and not _PREAMBLE.match(line)), "")
    if cause.startswith("No implementation"):
        cause = "Numba has no " + next((line[4:] for line in lines if line.startswith(">>> ")), "such call")
    return re.sub(r"Record\(.*", "a record", cause)[:200].rstrip(".")
