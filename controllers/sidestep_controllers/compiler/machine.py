"""LLVM: from its assembly language to an object file, and from that to a function of this process."""

import ctypes
import functools
from typing import Any

import llvmlite
import llvmlite.binding as llvm


def _machine() -> Any:
    """This processor, for position-independent code."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=llvm.get_host_cpu_features().flatten(),
        opt=2,
        reloc="pic",
        codemodel="small",
    )


def toolchain() -> list[str]:
    """What else decides the machine code, for a cache's key."""
    llvm.initialize_native_target()
    return [llvmlite.__version__, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()]


def assemble(text: str) -> bytes:
    machine, module = _machine(), llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


@functools.cache
def _engine(code: bytes) -> Any:
    """It is kept for good, as it owns the machine code's memory."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def load(code: bytes, symbol: str, arguments: int) -> Any:
    """An object's function, which takes this many addresses, the runtime's among them. It needs no linker."""
    address = _engine(code).get_function_address(symbol)
    if not address:
        raise LookupError(f"the object has no function {symbol}")
    return ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * arguments)(address)
