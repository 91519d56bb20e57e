"""Emitting an object file with Numba. Numba's private options are named here and nowhere else."""

import ctypes
import ctypes.util
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.errors import NumbaWarning

# Without the runtime (_nrt) any allocation is a compile error. The functions that are called inherit both
# that and NumPy's error model, in which a division by zero gives inf or NaN and does not raise.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class NeedsPythonError(Exception):
    """The code compiles, but calls into Python's or Numba's own runtime."""


def machine() -> Any:
    """This processor, for position-independent code."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=llvm.get_host_cpu_features().flatten(),
        opt=3,
        reloc="pic",
        codemodel="small",
    )


def toolchain() -> list[Any]:
    """What else decides the machine code, for a cache's key."""
    llvm.initialize_native_target()
    return [numba.__version__, _OPTIONS, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()]


def allow_calls(function: Callable[..., Any]) -> None:
    """Let compiled code call a plain function, with its array indexes checked, unless it can already."""
    context = numba.core.registry.cpu_target.typing_context
    context.refresh()
    try:
        context.resolve_value_type(function)
    except ValueError:
        numba.extending.register_jitable(boundscheck="__kernel__" not in vars(function))(function)


def emit(function: Callable[..., Any], records: Sequence[np.dtype[np.void]], symbol: str) -> bytes:
    """An object file with one symbol: `int symbol(void* ret, void** exception, void* record, ...)`.

    It returns 0, or −2 for an explicit None, and anything else if the function raised.
    """
    signature = tuple(numba.from_dtype(record) for record in records)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NumbaWarning)
        compiled = numba.njit(signature, **_OPTIONS)(function).overloads[signature]
    module = llvm.parse_assembly(compiled.library.get_llvm_str())
    for value in [*module.functions, *module.global_variables]:
        if value.name == compiled.fndesc.mangled_name:
            value.name = symbol
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"
    target = machine()
    passes = llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)

    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    for value in [*module.functions, *module.global_variables]:
        if value.is_declaration and not value.name.startswith("llvm.") and not hasattr(libm, value.name):
            raise NeedsPythonError(value.name)
    return bytes(target.emit_object(module))
