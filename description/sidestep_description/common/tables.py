"""CSV as spreadsheets and loggers write it."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sidestep_description.common.arrays import Array
from sidestep_description.common.errors import InputError, suggest

_SAMPLE_ROWS = 50
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_SHEET_ERROR = re.compile(r"#([A-Z][A-Z/0]*[!?]?|#+)")  # such as #N/A, which is no comment
_UNIT = re.compile(r"[\[(]?(m?s|sec|rad|deg|°|m?m|-)(/s(\^?2|²)?)?[\])]?")


@dataclass(frozen=True, eq=False)
class Table:
    """A header, and rows of as many cells, without the spaces round them."""

    source: str  # names the file in errors
    header: tuple[str, ...]
    rows: list[list[str]]
    lines: list[int]  # where each row is in the file, from 1

    def column(self, name: str) -> list[str]:
        if name not in self.header:
            raise InputError(f"{self.source}: there is no column '{name}'; {suggest(name, self.header)}")
        index = self.header.index(name)
        return [row[index] for row in self.rows]

    def numbers(self, names: Sequence[str]) -> Array:
        """(rows, names): those columns, in which every cell must be a finite number."""
        values = np.empty((len(self.rows), len(names)))
        for index, name in enumerate(names):
            values[:, index] = self._numbers(name)
        return values

    def _numbers(self, name: str) -> Array:
        cells = self.column(name)
        joined = "\0".join(cells).replace("−", "-")
        # A comma is a decimal mark, unless the column has points too: then it might group thousands.
        plain = (joined if "." in joined else joined.replace(",", ".")).split("\0") if cells else []
        with suppress(ValueError):
            values = np.array(plain, float)
            if np.isfinite(values).all():
                return values
        row = next(row for row, cell in enumerate(plain) if not _is_finite(cell))
        found = f"'{cells[row][:40]}'" if cells[row] else "empty"
        hint = ", with one kind of decimal mark and no grouping" if "," in cells[row] else ""
        raise InputError(
            f"{self.source}, line {self.lines[row]}: '{name}' is {found}; give a finite number{hint}"
        )


def _is_finite(cell: str) -> bool:
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return False


def parse_table(text: str, source: str) -> Table:
    """The table in `text`. Title rows, comments, blank rows and empty columns are passed over."""
    rows, lines = _split(text, source)
    if not rows:
        raise InputError(f"{source} is empty; it needs a header and rows")
    start = _header_row(rows[:_SAMPLE_ROWS])
    header = [rows[start][0].lstrip("# "), *rows[start][1:]]
    named = [index for index, name in enumerate(header) if name]
    names = tuple(header[index] for index in named)
    if all(map(_NUMBER.fullmatch, names)):
        raise InputError(
            f"{source}, line {lines[start]}: there is no header; name the columns in a first row"
        )
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{source}, line {lines[start]}: there are two columns named '{twice[0]}'")
    table, width = Table(source, names, [], []), named[-1] + 1
    for row, line in zip(rows[start + 1 :], lines[start + 1 :], strict=True):
        if (row[0].startswith("#") and not _SHEET_ERROR.fullmatch(row[0])) or row == header:
            continue
        if not table.rows and _is_si_units(row):
            continue
        if any(row[width:]):
            raise InputError(f"{source}, line {line}: {len(row)} cells, but the header has {width}")
        if len(row) != width or len(named) != width:
            row = [row[index] if index < len(row) else "" for index in named]
        table.rows.append(row)
        table.lines.append(line)
    return table


def _is_si_units(row: list[str]) -> bool:
    """A row of other units is not passed over, as the numbers below it would be misread."""
    return all(_UNIT.fullmatch(cell) and not re.search("deg|°|mm|ms", cell) for cell in row if cell)


def _split(text: str, source: str) -> tuple[list[list[str]], list[int]]:
    """The rows that are not blank, and their line numbers."""
    if declared := re.match(r'\s*"?sep=(.)"?.*', text, re.IGNORECASE):
        delimiter, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], []
    try:
        for cells in reader:
            if any(row := list(map(str.strip, cells))):
                rows.append(row)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: not valid CSV: {error}") from None
    return rows, lines


def _delimiter(text: str) -> str:
    """A mark that most lines have. The comma comes late, as it may be a decimal mark."""
    lines = (re.sub(r'"[^"]*"', "x", line).strip() for line in io.StringIO(text[:200_000]))
    sample = list(islice((line for line in lines if line and not line.startswith("#")), _SAMPLE_ROWS))
    sample = [re.sub(r"\s*([,;])\s*", r"\1", line) for line in sample]  # padding is no delimiter
    counts = {mark: sum(mark in line for line in sample) for mark in ";\t|, "}
    most = max(counts[mark] for mark in ";\t|,") or counts[" "]
    return next((mark for mark, count in counts.items() if count and count >= 0.8 * most), ",")


def _header_row(rows: list[list[str]]) -> int:
    """The last of the fullest rows above the rows of numbers, other than a row of units."""
    filled = [sum(map(bool, row)) for row in rows]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    numeric = [any(map(_NUMBER.fullmatch, row)) for row in rows] + [True]
    data = next((i for i in range(len(rows)) if filled[i] >= usual and numeric[i] and numeric[i + 1]), None)
    if data is None:
        return next(i for i in range(len(rows)) if filled[i] >= usual)

    def merit(i: int) -> tuple[bool, int, bool, int]:
        units = all(_UNIT.fullmatch(cell) for cell in rows[i] if cell)
        return not (units or numeric[i]), min(filled[i], usual), not rows[i][0].startswith("#"), i

    return max(range(data or 1), key=merit)
