"""Object files and shared libraries, cached on disk. Damaged machine code must never run."""

import functools
import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sidestep_controllers.compiler import machine
from sidestep_description import InputError
from sidestep_description.caching import cached, fingerprint, reached
from sidestep_description.common import cache_folder


@functools.cache
def _own_source() -> bytes:
    folder = Path(__file__).parent
    files = [
        *sorted(folder.glob("*/*.py")),
        *(folder / f"{name}.py" for name in ("machine", "runtime")),
        Path(reached.__code__.co_filename),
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
    what = f"controllers.{symbol.removeprefix('sidestep_')}"
    return cached(cache_folder("laws") / f"{symbol}-{key}.object", make, what)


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
    code = cached(path, make, "controllers.library")
    if not (path.is_file() and path.read_bytes().startswith(code)):
        raise InputError(f"cannot write {path}; free some space there, or set SIDESTEP_CACHE")
    return path
