"""CSV as spreadsheets and loggers write it."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sidestep_description.common import table_layout as layout
from sidestep_description.common.arrays import Array
from sidestep_description.common.errors import InputError, suggest

MAX_ROWS = 2_000_000
_WRITTEN_ROW = re.compile(r"\n(?!//)[^\n\d#%]*\d")
_FIRST_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Table:
    """A header, and rows of as many cells, without the spaces round them."""

    source: str  # names the file in errors
    header: tuple[str, ...]
    rows: list[list[str]]
    lines: list[int]  # where each row is in the file, from 1

    def column(self, name: str) -> list[str]:
        index = _index(self.source, self.header, name)
        return [row[index] for row in self.rows]

    def numbers(self, names: Sequence[str]) -> Array:
        """(rows, names): those columns, in which every cell must be a finite number."""
        values = np.empty((len(self.rows), len(names)))
        for index, name in enumerate(names):
            values[:, index] = self._numbers(name)
        return values

    def _numbers(self, name: str) -> Array:
        cells = self.column(name)
        joined = "\0".join(cells)
        joined = joined if joined.isascii() else joined.translate(layout.PLAIN)
        # A comma is a decimal mark, unless the column has points too: then it might group thousands.
        plain = (joined if "." in joined else joined.replace(",", ".")).split("\0") if cells else []
        with suppress(ValueError):
            values = np.array(plain, float)
            if np.isfinite(values).all():
                return values
        row = next(row for row, cell in enumerate(plain) if not _is_finite(cell))
        found = f"'{cells[row][:40]}'" if cells[row] else "empty"
        hint = ", with one kind of decimal mark and no grouping" if "," in cells[row] else ""
        if layout.are_units(self.rows[row]):
            hint = ", and put units other than SI in the headings, as in 'elbow [deg]'"
        raise InputError(
            f"{self.source}, line {self.lines[row]}: '{name}' is {found}; give a finite number{hint}"
        )


class Sheet:
    """A table of which only the header has been read, so that a large one costs no more than is wanted of it.

    Title rows, comments, blank rows and empty columns are passed over.
    """

    def __init__(self, text: str, source: str) -> None:
        self.source, self._text = source, text
        self._delimiter = layout.delimiter(text)
        sample = list(islice(self._rows(MAX_ROWS), layout.SAMPLE_ROWS))
        if not sample:
            raise InputError(f"{source} is empty; it needs a header and rows")
        self._line, self._written, headings = layout.header(sample, self._delimiter, source)
        self._places = [index for index, name in enumerate(headings) if name]
        rows = [row for line, row in sample if line > self._line and not layout.is_comment(row[0])]
        rows = [row for row in rows if not layout.are_units(row)]
        self._fewest = layout.fewest_cells(rows, len(headings)) if self._delimiter == " " else 0
        self.header = tuple(headings[index] for index in self._places)

    def table(self, names: Sequence[str] | None = None, most: int = MAX_ROWS, sparse: int = 0) -> Table:
        """Those columns, or all, of at most `most` rows.

        Rows in which the first `sparse` of `names` are all empty belong to other series, and are left out.
        """
        names = self.header if names is None else tuple(dict.fromkeys(names))
        places = [self._places[_index(self.source, self.header, name)] for name in names]
        too_many = InputError(f"{self.source} has over {most:,} rows, which is the most; thin or split it")
        if self._has_over(most, self._filling(places[0]) if sparse else _WRITTEN_ROW):
            raise too_many
        if self._text.count("\n") > MAX_ROWS:
            raise InputError(f"{self.source} has over {MAX_ROWS:,} lines, which is the most")
        table, width = Table(self.source, names, [], []), self._places[-1] + 1
        for line, row in self._rows():
            if line <= self._line or layout.is_comment(row[0]) or row == self._written:
                continue
            if not table.rows and layout.are_si_units(row):
                continue
            if len(row) != width:
                if any(map(str.strip, row[width:])) or len(row) < self._fewest:
                    raise InputError(
                        f"{self.source}, line {line}: {len(row)} cells, but the header has {width}"
                    )
                row += [""] * (width - len(row))
            cells = [row[place].strip() for place in places]
            if not sparse or any(cells[:sparse]):
                if len(table.rows) == most:
                    raise too_many
                table.rows.append(cells)
                table.lines.append(line)
        return table

    def _filling(self, place: int) -> re.Pattern[str]:
        """Matches only lines that have a number in this column; not those with quotes before it."""
        mark = re.escape(self._delimiter)
        cell = f'[^{mark}"\\n]{"+" if self._delimiter == " " else "*"}+{mark}'
        return re.compile(rf"\n(?![ #%/])(?:{cell}){{{place}}} *[-+]?\.?\d")

    def _has_over(self, most: int, row: re.Pattern[str]) -> bool:
        """Whether more such rows follow the header, repeats of it aside. This is far quicker than parsing."""
        start = end = -1
        for _ in range(self._line):
            start, end = end, self._text.find("\n", end + 1)
        if end < 0:
            return False
        repeats = self._text.count("\n" + self._text[start + 1 : end + 1], end)
        return any(islice(row.finditer(self._text, end), most + repeats, None))

    def constant(self, name: str) -> str:
        """What a column holds in each of the first rows that fill it, which must be the same."""
        place = self._places[_index(self.source, self.header, name)]
        rows = (row for line, row in islice(self._rows(), _FIRST_ROWS) if line > self._line)
        values = sorted({row[place].strip() for row in rows if place < len(row)} - {"", name})
        if len(values) > 1:
            raise InputError(
                f"{self.source}: '{name}' is both '{values[0]}' and '{values[1]}'; keep one publisher's rows"
            )
        return "".join(values)

    def _rows(self, most_lines: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not blank, each after its line number."""
        lines: Iterator[str] = islice(layout.lines(self._text, self.source), most_lines)
        if self._delimiter == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if any(map(str.strip, cells)):
                    yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"{self.source}, line {reader.line_num}: not valid CSV: {error}") from None


def _index(source: str, header: Sequence[str], name: str) -> int:
    if name not in header:
        raise InputError(f"{source}: there is no column '{name}'; {suggest(name, header)}")
    return header.index(name)


def _is_finite(cell: str) -> bool:
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return False
