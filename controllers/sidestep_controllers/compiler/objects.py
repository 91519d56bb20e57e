"""Object files and shared libraries, cached on disk. Damaged machine code must never run."""

import functools
import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sidestep_controllers.compiler import machine
from sidestep_controllers.compiler.reach import fingerprint, reached
from sidestep_description import InputError
from sidestep_description.common import cache_folder, write_whole

_DIGEST = 32  # bytes of SHA-256 at the end of each cached file, where a loader does not look


def _stored(path: Path) -> bytes:
    stored = path.read_bytes() if path.is_file() else b""
    return stored[:-_DIGEST] if hashlib.sha256(stored[:-_DIGEST]).digest() == stored[-_DIGEST:] else b""


def _cached(path: Path, make: Callable[[], bytes]) -> bytes:
    if content := _stored(path):
        return content
    from filelock import FileLock

    # Controllers that start together share one compilation.
    with FileLock(path.with_suffix(".lock")):
        if not (content := _stored(path)):
            content = make()
            write_whole(path, content + hashlib.sha256(content).digest())
    return content


@functools.cache
def _own_source() -> bytes:
    folder = Path(__file__).parent
    files = [
        *sorted(folder.glob("*/*.py")),
        *(folder / f"{name}.py" for name in ("machine", "reach", "runtime")),
    ]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def compile_object(function: Any, records: Sequence[np.dtype[Any]], symbol: str) -> bytes:
    """An object file with the C function `int symbol(void* runtime, void* record, ...)`.

    That calls `function` with the records, and returns 0, or 1 if it failed. What cannot compile raises
    InputError.
    """

    def make() -> bytes:
        from sidestep_controllers.compiler.syntax import translate

        text = translate(function, records, symbol)
        try:
            return machine.assemble(text)
        except RuntimeError as error:
            raise InputError(
                f"cannot compile: LLVM refuses the translation ({' '.join(str(error).split())[:80]})"
            ) from error

    key = fingerprint([*reached(function), *records, _own_source(), np.__version__, *machine.toolchain()])
    return _cached(cache_folder("laws") / f"{symbol}-{key}.object", make)


def link(objects: Mapping[str, bytes]) -> Path:
    """The objects, by their symbols, as a library that needs only libm and libc. They decide its name."""

    def make() -> bytes:
        linker = shutil.which(os.environ.get("CC", "cc"))
        if linker is None:
            raise InputError(
                "a law for ros2_control is linked with cc, which is missing; install build-essential"
            )
        with tempfile.TemporaryDirectory() as folder:
            for symbol, code in objects.items():
                Path(folder, f"{symbol}.o").write_bytes(code)
            command = [linker, "-shared", "-Wl,--no-undefined", "-Wl,-z,now", "-o", "law.so"]
            command += [*(f"{symbol}.o" for symbol in objects), "-lm"]
            linked = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
            if linked.returncode:
                raise InputError(f"cannot link the law: {' '.join(linked.stderr.split())}")
            return Path(folder, "law.so").read_bytes()

    path = cache_folder("laws") / f"{hashlib.sha256(b''.join(objects.values())).hexdigest()[:32]}.so"
    _cached(path, make)
    return path
