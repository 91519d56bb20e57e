"""Numba, for the kernels that Python calls: the vision's, the simulator's and the score's.

Two things differ from `numba.njit(cache=True)`:
- Machine code is kept in sidestep's cache. Numba's own fails on a damaged file, misses an edit to a callee in
  another file, and lets two processes compile the same function.
- A function that a kernel calls is only translated. Numba would optimise it, wrap it for Python and emit its
  machine code, and then do the first and the last again inside each caller.
"""

import functools
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numba
import numpy as np
from numba.core import caching, codegen, compiler, registry, serialize

from sidestep_description.caching import cached, fingerprint, functions_reached, reached
from sidestep_description.common import cache_folder

# No fast maths: NaN and infinity carry meaning.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_TOOLCHAIN = Path(__file__).read_bytes(), sys.version, numba.__version__, np.__version__


def compiled[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile on first use. The function may call others like it, and any that is marked as a `kernel`."""
    return function if numba.config.DISABLE_JIT else cast(Function, _Kernel(function))


def inlined[Function: Callable[..., Any]](function: Function) -> Function:
    """For a small function that kernels call once a point: a call would count references to its arrays."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


@functools.cache
def make_callable(function: Callable[..., Any]) -> None:
    """Let compiled code call a plain function."""
    numba.extending.register_jitable(pipeline_class=_Translator, **_OPTIONS)(function)


class _Translation(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A callee's LLVM module, which is only ever linked into its callers'."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Translator(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _Translation(state.targetctx.codegen(), function.__qualname__)
        state.flags.no_compile = state.flags.no_cpython_wrapper = True
        # Callers find it by its entry point, which must be a built-in function. Nothing calls that.
        result = super().compile_extra(function)._replace(entry_point=object().__sizeof__)
        state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class _Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions={"nopython": True, "nogil": True, **_OPTIONS})
        self._cache = _Cache(self)
        self._as_callee = numba.njit(pipeline_class=_Translator, **_OPTIONS)(function)

    @property
    def _numba_type_(self) -> Any:
        return self._as_callee._numba_type_


class _Cache(caching.NullCache):  # type: ignore[misc]
    """It never misses: it compiles what it lacks, so as to hold the file's lock meanwhile."""

    def __init__(self, kernel: _Kernel) -> None:
        self._kernel = kernel

    def load_overload(self, types: Any, context: Any) -> Any:
        function, fresh = self._kernel.py_func, []

        def make() -> bytes:
            for callee in functions_reached(function):
                if "__kernel__" in vars(callee):
                    make_callable(callee)
            fresh.append(result := self._kernel._compiler.compile(types, None))
            # Code that holds an address of this process is of no use to another.
            return b"" if result.library.has_dynamic_globals else bytes(serialize.dumps(result._reduce()))

        context.refresh()
        settings = context.codegen().magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = fingerprint([*reached(function), repr((types, settings, _TOOLCHAIN))])
        name = f"{function.__module__}.{function.__name__}"
        content = cached(cache_folder("kernels") / f"{name}-{key}.nbc", make, name.removeprefix("sidestep_"))
        return fresh[0] if fresh else compiler.CompileResult._rebuild(context, *pickle.loads(content))
