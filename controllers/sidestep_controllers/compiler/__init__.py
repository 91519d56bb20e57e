"""From Python functions to machine code that needs only libm and libc."""
