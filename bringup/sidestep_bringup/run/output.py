"""The folder that a command writes to. Results go through `staged`, and arrive whole or not at all."""

import fcntl
import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from sidestep_bringup.run.delivery import SCRATCH, Earlier, deliver
from sidestep_description.common import InputError, is_input, noting_inputs

_COMMAND = ContextVar("command", default="")


@contextmanager
def writing_as(command: str) -> Iterator[None]:
    """Within this, results replace those of the same command, and spare every file that has been read."""
    token = _COMMAND.set(command)
    try:
        with noting_inputs():
            yield
    finally:
        _COMMAND.reset(token)


def check_folder(folder: Path, *files: str) -> None:
    """Refuse a folder in which `files` could not be written, before the work. Nothing is left behind."""
    with _writing_to(folder):
        for each in {folder, *((folder / name).parent for name in files)}:
            nearest = next(p for p in (each, *each.absolute().parents) if p.exists() or p.is_symlink())
            tempfile.TemporaryDirectory(dir=nearest, prefix=SCRATCH, ignore_cleanup_errors=True).cleanup()
        if present := [name for name in files if os.path.lexists(folder / name)]:
            earlier = Earlier(folder)
            for name in present:
                earlier.check(name)


def prepare_folder(folder: Path) -> None:
    """Make a folder, or refuse it if it cannot be written."""
    check_folder(folder)
    with _writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def staged(folder: Path, templates: Collection[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files take the place of the command's earlier results, once all are written.

    `templates` are files for the user to edit. One that has been edited stays as it is.
    """
    with _scratch(folder) as scratch:
        yield scratch
        deliver(scratch, folder, _COMMAND.get(), templates)
        _sweep(folder)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A scratch file that then replaces `path`, which the user has named for it."""
    with _scratch(path.parent) as scratch:
        yield scratch / path.name
        if is_input(path):
            raise InputError(f"{path} is an input, and the result would overwrite it; give another name")
        (scratch / path.name).replace(path)
        _sweep(path.parent)


def _sweep(folder: Path) -> None:
    """Remove the scratch folders of commands that were killed. One that runs holds a lock on its own."""
    for path in folder.glob(f"{SCRATCH}*"):
        if re.fullmatch(rf"\{SCRATCH}\w+", path.name):
            with _locked(path) as free:
                if free:
                    shutil.rmtree(path, ignore_errors=True)


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """A folder within `folder` for the time being. If the work fails, no new folder stays."""
    new = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    prepare_folder(folder)
    try:
        with (
            _writing_to(folder),
            tempfile.TemporaryDirectory(dir=folder, prefix=SCRATCH) as name,
            _locked(Path(name)),
        ):
            yield Path(name)
    except BaseException:
        with suppress(OSError):
            for path in new:
                path.rmdir()
        raise


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Whether the lock was had; some file systems have none. It ends with the process, even at a kill."""
    with ExitStack() as stack:
        try:
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            had = True
        except OSError:
            had = False
        yield had


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror or error}; give --out a folder that can be written"
        ) from None
