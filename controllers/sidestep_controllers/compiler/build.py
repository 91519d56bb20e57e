"""Building a law's step, with a cache: as objects for this process, or linked for ros2_control."""

import ctypes
import functools
import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from sidestep_controllers.compiler import emit
from sidestep_controllers.compiler.messages import describe
from sidestep_controllers.compiler.reach import fingerprint, reached
from sidestep_controllers.interface.loading import Law
from sidestep_controllers.interface.parameters import Parameters
from sidestep_controllers.step.records import CLOUD, CYCLE, PLAN
from sidestep_controllers.step.stages import finish, prepare
from sidestep_description import InputError
from sidestep_description.common import cache_folder, write_whole
from sidestep_description.linalg import Record

# int stage(void* ret, void** exception, void* cycle, void* parameters, void* plan, void* cloud)
STAGE = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 6)
RETURNED = (0, -2)  # any other status means that it raised
_DIGEST = 32  # bytes of SHA-256 after each cached object: damaged machine code must never run


def _stored(path: Path) -> bytes:
    stored = path.read_bytes() if path.is_file() else b""
    return stored[:-_DIGEST] if hashlib.sha256(stored[:-_DIGEST]).digest() == stored[-_DIGEST:] else b""


def _cached(function: Any, parameters: np.dtype[np.void], symbol: str) -> bytes:
    records, values = (CYCLE, parameters, PLAN, CLOUD), reached(function)
    key = fingerprint([*values, *records, *emit.toolchain(), emit.emit, emit.machine])
    path = cache_folder("laws") / f"{symbol}-{key}.object"
    if code := _stored(path):
        return code
    from filelock import FileLock

    # Controllers that start together share one compilation.
    with FileLock(path.with_suffix(".lock")):
        if not (code := _stored(path)):
            for value in values:
                if isinstance(value, FunctionType) and value is not function:
                    emit.allow_calls(value)
            code = emit.emit(function, records, symbol)
            write_whole(path, code + hashlib.sha256(code).digest())
    return code


@functools.cache
def _shared_objects() -> dict[str, bytes]:
    stages = {"sidestep_prepare": prepare, "sidestep_finish": finish}
    return {symbol: _cached(stage, Parameters.dtype(), symbol) for symbol, stage in stages.items()}


@functools.lru_cache(maxsize=32)
def _law_object(law: Law) -> bytes:
    function = law.function

    def entry(cycle: Record, p: Record, plan: Record, cloud: Record) -> None:
        function(cycle, p, cycle.velocity[: cycle.joints])

    try:
        return _cached(entry, law.parameters.dtype(), "sidestep_law")
    except OSError:
        raise
    except Exception as error:
        raise InputError(f"{describe(error, law)}. To run it as plain Python, set compiled: false") from None


def objects(law: Law) -> dict[str, bytes]:
    """Object files by their symbol: sidestep_prepare, sidestep_finish and, if compiled, sidestep_law."""
    return ({"sidestep_law": _law_object(law)} if law.compiled else {}) | _shared_objects()


@functools.cache
def _load(symbol: str, code: bytes) -> tuple[Any, int]:
    """The engine is kept with the address, as it owns the memory."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), emit.machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine, engine.get_function_address(symbol)


def load_stages(law: Law) -> dict[str, Callable[..., int]]:
    """The objects as functions of this process. No C compiler is needed."""
    return {symbol: STAGE(_load(symbol, code)[1]) for symbol, code in objects(law).items()}


def shared_object(law: Law) -> Path:
    """The same objects as a library that needs only libm and libc. Its name follows its content."""
    parts = objects(law)
    path = cache_folder("laws") / f"{hashlib.sha256(b''.join(parts.values())).hexdigest()[:32]}.so"
    if path.is_file():
        return path
    linker = shutil.which(os.environ.get("CC", "cc"))
    if linker is None:
        raise InputError(
            "a law for ros2_control is linked with cc, which is missing; install build-essential"
        )
    with tempfile.TemporaryDirectory() as folder:
        for symbol, code in parts.items():
            Path(folder, f"{symbol}.o").write_bytes(code)
        command = [linker, "-shared", "-Wl,--no-undefined", "-Wl,-z,now", "-o", "law.so"]
        command += [*(f"{symbol}.o" for symbol in parts), "-lm"]
        linked = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if linked.returncode:
            raise InputError(f"{law.path}: cannot link: {' '.join(linked.stderr.split())}")
        write_whole(path, Path(folder, "law.so").read_bytes())
    return path
