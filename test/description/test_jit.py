import importlib.util
import sys
import threading

import numba
import numpy as np
import pytest

from sidestep_description.caching import cached, watching
from sidestep_description.linalg import kernel

CALLEE = """
from sidestep_description.jit import compiled
from sidestep_description.linalg import kernel

GAIN = 2.0

@kernel
def plain(x):
    return GAIN * x

@compiled
def nested(x):
    return plain(x) + 1.0
"""
CALLER = """
from jit_callee import nested
from sidestep_description.jit import compiled

@compiled
def outer(x):
    return nested(x) + 100.0
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Imports both files afresh. Gives `outer(3)`, and whether that had to compile."""
    monkeypatch.setenv("SIDESTEP_CACHE", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def call(callee=CALLEE):
        for name, text in (("jit_callee", callee), ("jit_caller", CALLER)):
            (path := tmp_path / f"{name}.py").write_text(text)
            spec = importlib.util.spec_from_file_location(name, path)
            monkeypatch.setitem(sys.modules, name, module := importlib.util.module_from_spec(spec))
            spec.loader.exec_module(module)
        made = []
        with watching(made.append):
            return module.outer(3.0), bool(made)

    return call


def test_a_kernel_is_compiled_once_and_again_when_a_callee_in_another_file_changes(call):
    assert [call(), call()] == [(107, True), (107, False)]
    assert call(CALLEE.replace("2.0", "3.0")) == (110, True)
    assert sys.modules["jit_callee"].nested(3.0) == 10  # Python can call what was only a callee so far


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda code: code[:-900], lambda code: code[:900] + bytes(64) + code[964:]]
)
def test_a_damaged_kernel_is_compiled_again(call, tmp_path, damage):
    call()
    (file,) = tmp_path.glob("kernels/*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [call(), call()] == [(107, True), (107, False)]


def test_a_users_own_numba_code_can_call_a_kernel():
    def double(a):
        return 2 * a[0]

    double.__qualname__ = double.__name__  # as at the top of a file
    kernel(double)
    assert numba.njit(lambda a: double(a))(np.array([4.0])) == 8


def test_what_cannot_be_kept_is_still_given(tmp_path):
    (tmp_path / "taken.nbc").mkdir()
    assert cached(tmp_path / "taken.nbc", lambda: b"code", "") == b"code"


def test_who_comes_second_waits_for_the_first_and_makes_nothing(tmp_path):
    path, waiting, got = tmp_path / "one.nbc", threading.Event(), []
    second = threading.Thread(target=lambda: got.append(cached(path, lambda: b"second", "")))

    def make():
        with watching(lambda _: waiting.set()):
            second.start()
            waiting.wait()
        return b"first"

    got.append(cached(path, make, ""))
    second.join()
    assert got == [b"first", b"first"]
