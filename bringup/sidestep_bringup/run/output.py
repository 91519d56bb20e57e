"""The folder that a command writes to."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sidestep_description.common import InputError


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror or error}; give --out a folder that can be written"
        ) from None


def check_folder(folder: Path, *files: str) -> None:
    """Refuse a folder in which `files` could not be written. Nothing is left behind."""
    with _writing_to(folder):
        nearest = next(p for p in (folder, *folder.absolute().parents) if p.exists() or p.is_symlink())
        tempfile.TemporaryDirectory(dir=nearest).cleanup()
        for name in files:
            if (folder / name).is_dir():
                raise IsADirectoryError(f"{name} there is a folder")


def prepare_folder(folder: Path) -> None:
    """Make a folder, or refuse it if it cannot be written."""
    check_folder(folder)
    with _writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files replace those in `folder` once all of them have been written."""
    new = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    prepare_folder(folder)
    try:
        yield from _scratch(folder)
    except BaseException:
        with suppress(OSError):
            for path in new:
                path.rmdir()
        raise


def _scratch(folder: Path) -> Iterator[Path]:
    with _writing_to(folder), tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as name:
        yield Path(name)
        for file in sorted(path for path in Path(name).rglob("*") if path.is_file()):
            target = folder / file.relative_to(name)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
