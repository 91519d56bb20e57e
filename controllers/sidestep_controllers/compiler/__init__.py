"""From Python and NumPy to machine code that needs only libm and libc, and never calls malloc.

`syntax` walks a function's source, `library` stands in for NumPy, and `codegen` writes LLVM's assembly
language for both. None of the three is imported while the cache answers.
"""

from sidestep_controllers.compiler.machine import load
from sidestep_controllers.compiler.objects import compile_object, link
from sidestep_controllers.compiler.runtime import RUNTIME, failure, read_only

__all__ = ["RUNTIME", "compile_object", "failure", "link", "load", "read_only"]
