import ctypes
import os
import subprocess
import sys

import numpy as np
import pytest

from controllers.compiler.bench import DATA, Compiled, data, module
from sidestep_controllers.compiler import RUNTIME, link, machine
from sidestep_description import InputError
from sidestep_description.caching import functions_reached

LAW = """
import enum, types
import numpy as np
from dataclasses import dataclass

TABLE, NESTED, SETTINGS = np.array([1.0]), ((2.0,),), types.SimpleNamespace(gain=3.0)

class Mode(enum.IntEnum):
    ON = 4

@dataclass
class Base:
    @property
    def inherited(self):
        return 5.0

@dataclass
class Gains(Base):
    default: float = 6.0
    shared = 7.0

def task(*, keyword=8.0):
    return keyword

TASKS = (task,)

def law(r):
    gains = Gains()
    r.x = TABLE[0] + NESTED[0][0] + SETTINGS.gain + Mode.ON + gains.inherited + gains.default + gains.shared
    r.x += TASKS[0]() + np.linalg.det(np.eye(r.n) * r.y) + r.u[r.k]
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SIDESTEP_CACHE", str(tmp_path))
    return tmp_path / "laws"


def result(path, text):
    record = data(y=0.0, u=np.zeros(6))
    assert Compiled(module(path, text)["law"])(record) is None
    return record.x


def test_every_edit_counts(tmp_path):
    assert result(tmp_path / "law.py", LAW) == 36
    for old in ("[1.0]", "(2.0,", "=3.0", "= 4", "return 5.0", "= 6.0", "= 7.0", "=8.0"):
        new = "".join(f"1{letter}" if letter in "12345678" else letter for letter in old)
        assert result(tmp_path / "law.py", LAW.replace(old, new)) == 46, old


@pytest.mark.parametrize(
    "text",
    [
        "class Gains(typing.NamedTuple):\n    gain: float = 1.0",
        "Gains = collections.namedtuple('Gains', 'gain', defaults=[1.0])",
        "Gains = collections.namedtuple('Gains', 'gain')\nGains.__new__.__defaults__ = (1.0,)",
    ],
)
def test_an_edit_to_a_named_tuples_default_counts(tmp_path, text):
    text = f"import collections, typing\n{text}\ndef law(r):\n    r.x = Gains().gain\n"
    assert [result(tmp_path / "law.py", text.replace("1.0", gain)) for gain in ("1.0", "2.0")] == [1, 2]


@pytest.mark.parametrize("gain", ["settings().GAIN", "read(Holder)", "of(gains)"])
def test_a_module_that_the_key_would_not_follow_is_refused(tmp_path, gain):
    text = f"""
import types
gains = types.ModuleType("gains")
gains.GAIN = 1.0
class Holder:
    inner = gains
def settings():
    return gains
def read(holder):
    return holder.inner.GAIN
def of(module):
    return module.GAIN
def law(r):
    r.x = {gain}
"""
    with pytest.raises(InputError, match="a module cannot be passed on"):
        result(tmp_path / "law.py", text)


def test_annotations_are_no_code_that_a_law_reaches(tmp_path):
    law = module(tmp_path / "law.py", LAW)["law"]
    assert [each.__name__ for each in functions_reached(law)] == ["law", "inherited", "task"]


def test_a_variable_that_a_closure_never_got_is_refused_with_its_line(tmp_path):
    text = "def make():\n    def law(r):\n        r.x = gain\n    return law\n    gain = 1\n"
    with pytest.raises(InputError, match="line 3: cannot compile: gain is not defined"):
        Compiled(module(tmp_path / "law.py", text)["make"]())


def test_a_law_that_only_moved_is_not_compiled_again_and_is_blamed_where_it_is(tmp_path, monkeypatch):
    result(tmp_path / "law.py", LAW)
    monkeypatch.setattr(machine, "assemble", None)
    moved = Compiled(module(tmp_path / "moved.py", f"# A comment.\n{LAW}")["law"])
    assert moved(data(k=99)).startswith(f"{tmp_path / 'moved.py'}, line {LAW.count(chr(10)) + 1}: IndexError")


def test_a_file_that_changed_after_it_was_loaded_is_not_compiled(tmp_path):
    law = module(tmp_path / "law.py", LAW)["law"]
    (tmp_path / "law.py").write_text(LAW.replace("r.x +=", "r.x -="))
    with pytest.raises(InputError, match="has changed since it was loaded"):
        Compiled(law)


def test_a_library_needs_only_libm_and_libc_and_damage_is_mended(tmp_path, cache):
    law = module(tmp_path / "law.py", LAW)["law"]
    code = Compiled(law).code
    path = link({"case": code})
    for file in (path, *cache.glob("*.object")):
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 0xFF
        file.write_bytes(content)
    damaged = path.read_bytes()
    assert link({"case": Compiled(law).code}) == path
    assert path.read_bytes() != damaged

    symbols = subprocess.run(["nm", "-Du", path], capture_output=True, text=True, check=True).stdout
    assert all("GLIBC" in line or line.split()[0] == "w" for line in symbols.splitlines())
    assert "alloc" not in symbols
    runtime, record = np.zeros(1, RUNTIME), np.zeros(1, DATA)
    assert (
        ctypes.CDLL(str(path)).case(*(ctypes.c_void_p(each.ctypes.data) for each in (runtime, record))) == 0
    )
    assert record["x"] == 37


def test_a_cache_hit_in_another_process_loads_no_compiler(tmp_path):
    result(tmp_path / "law.py", LAW)
    program = f"""
import pathlib, sys
from controllers.compiler.bench import Compiled, module
Compiled(module(pathlib.Path({str(tmp_path / "law.py")!r}), {LAW!r})["law"])
assert "sidestep_controllers.compiler.syntax" not in sys.modules
"""
    subprocess.run(
        [sys.executable, "-c", program],
        check=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
