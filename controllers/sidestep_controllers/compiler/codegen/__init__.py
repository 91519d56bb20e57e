"""Numbers, arrays and records at compile time, and the LLVM instructions that work on them."""
