"""Which of a folder's files sidestep wrote, and what they held then.

The list is the last line of the folder's report, so that it goes wherever the results are copied. Results
that have no report get a hidden file for it.
"""

import hashlib
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

REPORT, HIDDEN = "report.html", ".sidestep"
_OPENING, _CLOSING = b"\n<!-- sidestep files 1 ", b" -->\n"
_TITLE = re.compile(r"<title>[^<]* · sidestep</title>".encode())


class Entry(NamedTuple):
    command: str  # that wrote it; "" for a program
    digest: str


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def is_report(path: Path) -> bool:
    """Whether sidestep wrote this page, in any release."""
    with suppress(OSError), path.open("rb") as file:
        return path.suffix == ".html" and bool(_TITLE.search(file.read(8192)))
    return False


def read_ledgers(folders: Iterable[Path]) -> list[dict[str, Entry]]:
    """The lists in these folders, by each file's path within them. A damaged list is none."""
    ledgers = []
    for path in (folder / name for folder in folders for name in (HIDDEN, REPORT)):
        with suppress(OSError, ValueError, TypeError, AttributeError):
            _, found, line = path.read_bytes().rpartition(_OPENING)
            entries = json.loads(line.removesuffix(_CLOSING) if found else b"").items()
            ledgers.append({name: Entry(*entry) for name, entry in entries if _is_within(name)})
    return ledgers


def write_ledger(folder: Path, entries: dict[str, Entry]) -> Path:
    """Add the list to the results in `folder`, and give the file that holds it."""
    path = folder / (REPORT if (folder / REPORT).exists() else HIDDEN)
    line = json.dumps(entries, separators=(",", ":"), sort_keys=True)
    line = line.replace("<", "\\u003c").replace(">", "\\u003e")  # a file's name cannot end the comment
    with path.open("ab") as file:
        file.write(_OPENING + line.encode() + _CLOSING)
    return path


def _is_within(name: str) -> bool:
    return not (PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts)
