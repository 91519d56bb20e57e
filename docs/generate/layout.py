"""Markdown for the generated pages."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any


def document(title: str, *parts: str) -> str:
    notice = "<!-- Generated from the source by `make docs`. -->"
    return "\n\n".join(filter(None, (f"# {title}", notice, *parts)))


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A column that is empty in every row is left out."""
    cells = [[prose(cell).replace("|", "\\|") for cell in row] for row in rows]
    kept = [k for k in range(len(heads)) if any(row[k] for row in cells)]
    lines = [heads, ["---"] * len(heads), *cells]
    return "\n".join(f"| {' | '.join(line[k] for k in kept)} |" for line in lines) if cells else ""


def prose(text: str) -> str:
    """On one line, and with what Markdown would take for a tag or emphasis escaped, outside code."""
    pieces = re.split(r"(`[^`]*`)", " ".join(text.split()))
    return "".join(piece if piece[:1] == "`" else re.sub(r"([<*~])", r"\\\1", piece) for piece in pieces)


def sentence(text: str) -> str:
    """With a full stop, and a capital unless it begins with a unit or a name."""
    first = text.partition(" ")[0]
    plain = first.isalpha() and first not in ("s", "m", "rad", "x") and first.isascii()
    text = text[0].upper() + text[1:] if plain else text
    return text + "." if text and text[-1] != "." else text


def literal(value: Any) -> str:
    """As it is typed in YAML; nothing for what is unset or empty."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]" if value else ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:g}"
    return f"`{value}`" if isinstance(value, str) and value else ""


def span(low: float | None, high: float | None) -> str:
    ends = [None if end is None or math.isinf(end) else f"{end:g}" for end in (low, high)]
    if all(ends):
        return " to ".join(map(str, ends))
    return f"{ends[0]} or more" if ends[0] else f"up to {ends[1]}" if ends[1] else ""
