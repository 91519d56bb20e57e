"""Counting what controllers allocate inside update()."""

import subprocess
from pathlib import Path

import numpy as np


def allocation_counter(folder):
    """The environment for controller_manager, and a function that gives its updates and allocations."""
    source, counter = Path(__file__).with_name("count_allocations.cpp"), folder / "counter.so"
    subprocess.run(["c++", "-std=c++17", "-shared", "-fPIC", "-o", counter, source], check=True)
    (folder / "counts").write_bytes(bytes(16))
    preload = {"LD_PRELOAD": str(counter), "ALLOCATIONS": str(folder / "counts")}
    return preload, lambda: np.fromfile(folder / "counts", np.uint64)
