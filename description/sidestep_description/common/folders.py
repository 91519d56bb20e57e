"""Where the files that are not Python live: those that ship with a package, and those that are cached."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path


def bundled_folder(package: str | Path, name: str) -> Path:
    """The data folder `name` of the package in the folder `package`.

    It lies inside the package once installed, and beside it in a checkout.
    """
    inside = Path(package) / name
    return inside if inside.is_dir() else Path(package).resolve().parent / name


def cache_folder(name: str) -> Path:
    """A folder for results that can be made again, under $SIDESTEP_CACHE or the user's cache."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = Path(os.environ.get("SIDESTEP_CACHE") or home / "sidestep") / name
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="sidestep-"))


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
