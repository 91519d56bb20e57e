"""Putting results among what a folder holds already, so that nothing of the user's is lost.

| A file in the way of a result | |
|---|---|
| is an input of the command, or an earlier result that has been edited | refused |
| is an earlier result, as it was written | replaced |
| is anything else | kept, as NAME.1.SUFFIX |
"""

import logging
import os
from collections.abc import Collection
from contextlib import suppress
from itertools import count
from pathlib import Path

from sidestep_bringup.run import ledger
from sidestep_description.common import InputError, is_input

SCRATCH = ".partial-"  # begins the name of a folder in which results are being written
_TAKEN_FURTHER = (".yaml", ".pdf")  # a calibration, a stack or a scenario, which stands without its report
_log = logging.getLogger(__name__)


class Earlier:
    """What a folder holds already."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        # A command that was killed as it delivered has left its list behind, and some of its files in place.
        self._ledgers = ledger.read_ledgers([*folder.glob(f"{SCRATCH}*"), folder])
        self.entries = {name: entry for each in self._ledgers for name, entry in each.items()}
        self._unlisted = ledger.is_report(folder / ledger.REPORT) and not self._ledgers  # as 0.1.0 wrote them

    def is_result(self, name: str) -> bool:
        """Whether the file is as sidestep wrote it."""
        path = self._folder / name
        if name not in self.entries:
            return ledger.is_report(path) or (self._unlisted and path.suffix not in _TAKEN_FURTHER)
        return path.is_file() and ledger.digest(path) in {e[name].digest for e in self._ledgers if name in e}

    def check(self, name: str) -> None:
        path = self._folder / name
        if path.is_dir():
            raise IsADirectoryError(f"{name} there is a folder")
        if is_input(path):
            raise InputError(
                f"{path} is an input, and a result would overwrite it; give --out another folder"
            )
        if name in self.entries and path.exists() and not self.is_result(name):
            raise InputError(
                f"{path} has been changed since it was written, and a result would overwrite it; move or "
                "delete it, or give --out another folder"
            )


def deliver(scratch: Path, folder: Path, command: str, templates: Collection[str]) -> None:
    """Move the results in. All is checked before the first file is touched, and their list goes in last."""
    earlier = Earlier(folder)
    files = {
        path.relative_to(scratch).as_posix(): path for path in sorted(scratch.rglob("*")) if path.is_file()
    }
    new = {name: ledger.Entry(command, ledger.digest(path)) for name, path in files.items()}
    foreign, edited = [], []
    for name in (name for name in files if os.path.lexists(folder / name)):
        if (folder / name).is_file() and ledger.digest(folder / name) == new[name].digest:
            continue
        if name in templates and not earlier.is_result(name):
            edited.append(name)
        else:
            earlier.check(name)
            foreign += [] if earlier.is_result(name) else [folder / name]
    for parent in {(folder / name).parent for name in files}:
        parent.mkdir(parents=True, exist_ok=True)

    others = {name: e for name, e in earlier.entries.items() if name not in new and (folder / name).is_file()}
    stale = [
        name
        for name, entry in others.items()
        if entry.command == command
        and ("/" in name or Path(name).suffix not in _TAKEN_FURTHER)
        and earlier.is_result(name)
        and not is_input(folder / name)
    ]
    listed = {name: entry for name, entry in (others | new).items() if name != ledger.REPORT}
    for name in (*stale, *edited):
        del listed[name]
    last = ledger.write_ledger(scratch, listed)

    for name in edited:
        _log.warning("%s is yours or has been edited, so it is left as it is", folder / name)
    if kept := [set_aside(path) for path in foreign]:
        more = f"; so are {len(kept) - 1} more, under such names" * (len(kept) > 1)
        _log.warning("%s was in the way of a result, and is kept as %s%s", foreign[0], kept[0].name, more)
    _remove(folder, stale)
    for name, path in files.items():
        if name not in edited and path != last:
            path.replace(folder / name)
    last.replace(folder / last.name)
    if last.name != ledger.HIDDEN:
        (folder / ledger.HIDDEN).unlink(missing_ok=True)
    _tell_of_strays(folder, listed)


def set_aside(path: Path) -> Path:
    """Give a file the first free name NAME.k.SUFFIX."""
    return path.rename(
        next(p for k in count(1) if not os.path.lexists(p := path.with_stem(f"{path.stem}.{k}")))
    )


def _remove(folder: Path, names: list[str]) -> None:
    """These files, and the folders that they leave empty."""
    for name in names:
        (folder / name).unlink()
    for parent in sorted({p for name in names for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


def _tell_of_strays(folder: Path, listed: Collection[str]) -> None:
    """Files among a set of results, such as labels/*.png, that look like one of them."""
    for parent, suffix in sorted({(Path(name).parent, Path(name).suffix) for name in listed if "/" in name}):
        found = (path.relative_to(folder).as_posix() for path in (folder / parent).glob(f"*{suffix}"))
        if strays := sorted(name for name in found if name not in listed):
            more = f" and {len(strays) - 1} more beside it are" if len(strays) > 1 else " is"
            _log.warning("%s%s not of this result", folder / strays[0], more)
