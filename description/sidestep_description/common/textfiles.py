"""The one place that reads users' text, YAML and CSV, however their editor or spreadsheet saved it."""

import codecs
import re
from pathlib import Path
from typing import Any

from sidestep_description.common.errors import InputError
from sidestep_description.common.inputs import note_input
from sidestep_description.common.safe_yaml import Longest, parse_yaml
from sidestep_description.common.tables import Sheet, Table

MAX_YAML_BYTES = 20_000_000
MAX_TABLE_BYTES = 100_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with plain newlines and no byte-order mark."""
    note_input(path)
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB")
    try:
        text = _decode(content)
    except UnicodeDecodeError:
        text = "\0"
    del content
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as UTF-8 text")
    text = (
        text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    )
    if fence := re.match(r"\s*```\w*\n", text):  # as pasted from a page of Markdown; lines keep their numbers
        return "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")
    return text


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    if b"\0" in content[:2]:  # UTF-16 without a mark
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", content)
        try:
            return content.decode(declared[1].decode() if declared else "cp1252")
        except LookupError:
            return content.decode("cp1252")


def read_yaml_documents(
    path: str | Path, limit: int = MAX_YAML_BYTES, longest: Longest | None = None
) -> list[Any]:
    """The documents of a YAML file, without the empty ones that a stray `---` makes."""
    return parse_yaml(read_text(path, limit), str(path), longest)


def read_yaml(path: str | Path, limit: int = MAX_YAML_BYTES, longest: Longest | None = None) -> Any:
    """The one document of a YAML file."""
    documents = read_yaml_documents(path, limit, longest)
    if not documents:
        raise InputError(f"{path} is empty")
    if len(documents) > 1:
        raise InputError(f"{path} holds {len(documents)} YAML documents, parted by '---'; keep one")
    return documents[0]


def read_sheet(path: str | Path, limit: int = MAX_TABLE_BYTES) -> Sheet:
    """A CSV file with a header, whose rows are yet to be read."""
    return Sheet(read_text(path, limit), str(path))


def read_table(path: str | Path, limit: int = MAX_TABLE_BYTES) -> Table:
    """All of a CSV file with a header."""
    return read_sheet(path, limit).table()


def csv_safe(text: str) -> str:
    """`text` for a cell of `csv.writer`, with a leading ' if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text
