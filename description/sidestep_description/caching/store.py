"""Cached files. Each is made once, however many processes want it, and a damaged one is made again."""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sidestep_description.common import write_whole

_DIGEST = 32  # bytes of SHA-256 at the end of each file, where a loader does not look
_WATCHERS: list[Callable[[str | None], None]] = []


def cached(path: Path, make: Callable[[], bytes], what: str) -> bytes:
    """The content kept at `path`, or else what `make` gives. It is kept there if the disk allows."""
    if content := _stored(path):
        return content
    from filelock import FileLock

    with ExitStack() as held:
        _tell(what)
        held.callback(_tell, None)
        with suppress(OSError):
            held.enter_context(FileLock(path.with_suffix(".lock")))
        if not (content := _stored(path)):
            if gc.isenabled():  # sifting a compiler's millions of objects would take a sixth of its time
                gc.disable()
                held.callback(gc.enable)
            content = make()
            with suppress(OSError):
                write_whole(path, content + hashlib.sha256(content).digest())
    return content


@contextmanager
def watching(watcher: Callable[[str | None], None]) -> Iterator[None]:
    """`watcher` is told what this process has to make or wait for, and None when that is over."""
    _WATCHERS.append(watcher)
    try:
        yield
    finally:
        _WATCHERS.remove(watcher)


def _tell(what: str | None) -> None:
    for watcher in _WATCHERS:
        watcher(what)


def _stored(path: Path) -> bytes:
    try:
        stored = path.read_bytes()
    except OSError:
        return b""
    return stored[:-_DIGEST] if hashlib.sha256(stored[:-_DIGEST]).digest() == stored[-_DIGEST:] else b""
