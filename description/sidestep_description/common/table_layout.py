"""Finding a table's delimiter and its header among titles, comments and rows of units."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest

from sidestep_description.common.errors import InputError

SAMPLE_ROWS = 50
MAX_LINE = 100_000  # characters
PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}  # for full-width type
_BLOCK = 1_000_000
_DECLARED = re.compile(r'\s*"?sep=(.)"?.*', re.IGNORECASE)
_MARK = re.compile(r"(#+|%+|//)\s*")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_SHEET_ERROR = re.compile(r"#([A-Z][A-Z/0]*[!?]?|#{3,})")  # such as #N/A, which is no comment
_UNIT = re.compile(r"[\[(]?(m?s|sec|rad|deg|°|[mc]?m|-)(/s(\^?2|²)?)?[\])]?")
_AXIS = re.compile(r"[XYZW]\d*|[xyz]")
_WORD = re.compile(r"[^\s,;]+(?:\s+[\[(][^\])]{0,20}[\])])?")  # with its unit, as in "Time (s)"


def lines(text: str, source: str) -> Iterator[str]:
    """A block at a time, as a copy of the whole may be too large. Excel's "sep=" line is left blank."""
    start = 0
    if declared := _DECLARED.match(text):
        yield from ["\n"] * declared[0].count("\n")
        start = declared.end()
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        block = text[start : min(end, start + 2 * _BLOCK)].split("\n")
        if max(map(len, block)) > MAX_LINE:
            raise InputError(f"{source} has a line of over {MAX_LINE:,} characters, which is the most")
        yield from (line + "\n" for line in (block if block[-1] else block[:-1]))
        start = end


def delimiter(text: str) -> str:
    """A mark that most lines have. The comma comes late, as it may be a decimal mark."""
    if declared := _DECLARED.match(text):
        return declared[1]
    cut = (re.sub(r'"[^"]*"', "x", line).strip() for line in text[: 2 * MAX_LINE].split("\n"))
    sample = list(islice((line for line in cut if line and not is_comment(line)), SAMPLE_ROWS))
    sample = [
        ",".join(part.strip() for part in line.split(",")) for line in sample
    ]  # padding is no delimiter
    numbers = [line for line in sample if _NUMBER.match(line)]
    spaced = all(" " in line and not re.search("[;\t|,]", line) for line in numbers)
    if spaced and 2 * len(numbers) >= len(sample) > 0:
        return " "  # whatever the header has
    counts = {mark: sum(mark in line for line in sample) for mark in ";\t|, "}
    most = max(counts[mark] for mark in ";\t|,") or counts[" "]
    return next((mark for mark, count in counts.items() if count and count >= 0.8 * most), ",")


def is_comment(cell: str) -> bool:
    """Whether a row that begins with `cell` is one."""
    return cell.startswith(("#", "%", "//")) and not _SHEET_ERROR.fullmatch(cell.strip())


def are_units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell.strip()) for cell in row if cell.strip())


def are_si_units(row: list[str]) -> bool:
    """A row of other units is not passed over, as the numbers below it would be misread."""
    return are_units(row) and not re.search("deg|°|[mc]m|ms", " ".join(row))


def header(sample: list[tuple[int, list[str]]], mark: str, source: str) -> tuple[int, list[str], list[str]]:
    """The header's line, its row as written, and the heading of each column, which may be empty."""
    rows = [[cell.translate(PLAIN).strip() for cell in row] for _, row in sample]
    for k, row in enumerate(rows[1:], 1):
        axes = [cell[0].lower() for cell in row if _AXIS.fullmatch(cell)]
        # X1, Y1, Z1 are whole headings, unless the first columns are headed above them.
        if (
            axes.count("x") > 1
            and 2 * len(axes) > len(row)
            and (not row[0] or row.count("X") + row.count("x") > 1)
        ):
            last = k + (k + 1 < len(rows) and are_units(rows[k + 1]))
            return *sample[last], _stacked(rows[:k], row)
    comments = [is_comment(row[0]) for row in rows]
    plain = [row for row, comment in zip(rows, comments, strict=True) if not comment]
    widths = Counter(len(row) for row in reversed(plain) if any(map(_NUMBER.fullmatch, row)))
    width = widths.most_common(1)[0][0] if widths else 0
    rows = [
        _headings(row, mark, width) if comment or mark == " " or len(row) == 1 else row
        for row, comment in zip(rows, comments, strict=True)
    ]
    recut = [mark != " " and len(row) > len(written) for row, (_, written) in zip(rows, sample, strict=True)]
    start = _header_row(rows, comments, recut)
    (line, written), names = sample[start], [name for name in rows[start] if name]
    if all(map(_NUMBER.fullmatch, names)):
        raise InputError(f"{source}, line {line}: there is no header; name the columns in a first row")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{source}, line {line}: there are two columns named '{twice[0]}'")
    return line, written, rows[start]


def fewest_cells(rows: list[list[str]], width: int) -> int:
    """Spaces leave no trace of an empty cell, so a row parted by them may lack only text at its end."""
    full = [row for row in rows if len(row) == width]
    numbers = [k + 1 for k in range(width) if all(_NUMBER.fullmatch(row[k]) for row in full)]
    return max(numbers, default=width)


def _stacked(above: list[list[str]], axes: list[str]) -> list[str]:
    """Headings such as "LHand.X", where motion capture has a row of X, Y, Z below one of the points' names.

    Vicon's and TRC files name each point once. OptiTrack's have a row "Name", and rotations too.
    """
    names = next((row for row in above if "Name" in row[:2]), above[-1])
    kinds = above[-1] if "Position" in above[-1] else []
    headings: dict[str, None] = {}
    point = ""
    for k, (axis, name, kind) in enumerate(zip_longest(axes, names, kinds, fillvalue="")):
        heading, point = axis or name, name or point
        if _AXIS.fullmatch(axis):
            heading = f"{point}.{axis[0]}" * (kind == "Position" or not kinds)
        headings[heading if heading and heading not in headings else f"column {k + 1}"] = None
    return list(headings)


def _headings(row: list[str], mark: str, width: int) -> list[str]:
    """A row as the header of `width` columns, if it can be one.

    NumPy's savetxt writes "# " and then the header as it was typed, whatever parts the numbers.
    """
    first = (
        row[0] if row[0].startswith("%time") else _MARK.sub("", row[0], 1) if is_comment(row[0]) else row[0]
    )
    cells = [first, *row[1:]]
    words = _WORD.findall(mark.join(cells))
    if mark != " " and len(cells) == width:
        return cells
    if len(words) == width:
        return words
    if not first and len(cells) != width:  # else the mark heads a column of row numbers
        return cells[1:] or cells
    return cells


def _header_row(rows: list[list[str]], comments: list[bool], recut: list[bool]) -> int:
    """The last of the fullest rows above the rows of numbers, other than a row of units."""
    filled = [sum(map(bool, row)) for row in rows]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    numeric = [any(map(_NUMBER.fullmatch, row)) for row in rows] + [True]
    # Rows that are as long as the rest, and all numbers, are data even if most of their cells are empty.
    full = [
        not comment and (count >= usual or (i > 0 and len(row) == len(rows[-1]) and _all_numbers(row)))
        for i, (row, count, comment) in enumerate(zip(rows, filled, comments, strict=True))
    ]
    data = next((i for i in range(len(rows)) if full[i] and numeric[i] and numeric[i + 1]), None)
    if data is None:
        return next(i for i in range(len(rows)) if filled[i] >= usual)

    def merit(i: int) -> tuple[int, ...]:
        named = not (are_units(rows[i]) or numeric[i])
        return named, min(filled[i], usual), not recut[i], not comments[i], len(rows[i]) == len(rows[data]), i

    return max(range(data or 1), key=merit)


def _all_numbers(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and all(_NUMBER.fullmatch(cell) for cell in row if cell)
