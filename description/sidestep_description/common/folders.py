"""Where the files that are not Python live: those that ship with a package, and those that are cached."""

import hashlib
import logging
import os
import stat
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


def bundled_folder(package: str | Path, name: str) -> Path:
    """The data folder `name` of the package in the folder `package`.

    It lies inside the package once installed, and beside it in a checkout.
    """
    inside = Path(package) / name
    return inside if inside.is_dir() else Path(package).resolve().parent / name


def cache_home() -> Path:
    """$SIDESTEP_CACHE, or a folder in the user's cache."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("SIDESTEP_CACHE") or home / "sidestep")


def cache_folder(name: str) -> Path:
    """A folder for results that can be made again. Replace its files; never write into one.

    A cache that is read-only, as in a container's image, is stood in for by a temporary one with links to it.
    """
    folder = cache_home() / name
    return folder if is_writable(folder) else _stand_in(folder)


def is_writable(folder: Path) -> bool:
    """It is made if it is missing."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK) and folder.is_dir()


@cache
def _stand_in(folder: Path) -> Path:
    """One for all of the user's processes, unless another user could have put machine code in it."""
    own = Path(tempfile.gettempdir(), f"sidestep-{os.getuid()}")
    with suppress(OSError):
        own.mkdir(0o700)
    found = own.lstat() if os.path.lexists(own) else None
    if not (found and found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700):
        own = Path(tempfile.mkdtemp(prefix="sidestep-"))
    files = [file for file in folder.glob("*") if file.suffix != ".lock"]
    stand_in = own / hashlib.sha256(os.fsencode(folder.absolute())).hexdigest()[:16]
    if not stand_in.exists():
        logging.getLogger(__name__).warning(
            "The cache %s is read-only. What `sidestep warm` has not put in it is kept in %s", folder, own
        )
    stand_in.mkdir(exist_ok=True)
    for file in files:
        with suppress(FileExistsError):
            (stand_in / file.name).symlink_to(file.absolute())
    return stand_in


def write_whole(path: Path, content: bytes, durable: bool = False) -> None:
    """Write a file so that a reader, or a crash, finds either the old content or all of the new.

    If it is `durable`, so does a power cut.
    """
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
