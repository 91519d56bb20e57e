"""What is refused when it is compiled, and what fails when it runs: each with its line and its cause."""

import re
import textwrap
from concurrent.futures import ThreadPoolExecutor

import pytest

from controllers.compiler.bench import Bench, Compiled, data, module
from sidestep_controllers.compiler import read_only
from sidestep_description import InputError

HEAD = """
import collections, functools, random, numpy as np, scipy.linalg
from dataclasses import dataclass
from numpy.lib.stride_tricks import as_strided
from sidestep_controllers.compiler import read_only
from sidestep_description.linalg import kernel, store

@kernel
@dataclass
class Arm:
    _data: object

    @property
    def position(self):
        return read_only(self._data.u[:6])

OPTIONS, MATRIX, MASKED = {}, np.eye(2).view(np.matrix), np.ma.array([1, 2], mask=[0, 1])

@dataclass
class Gains:
    gain: float = 1.0

    @functools.cached_property
    def is_set(self):
        return False

    def __iter__(self):
        yield self.gain

class Positive(collections.namedtuple("Positive", "size")):
    def __new__(cls, size):
        return super().__new__(cls, abs(size))

@kernel
def entry(r):
    law(r, Arm(r), read_only(r.A))

def law(r, arm, A):
"""

REFUSED = {
    "print(r.x)": "print is not supported; log a signal",
    "x = np.random.rand(3)": "np.random.rand is not supported; use a constant table",
    "x = random.random()": "random.random is not supported; use a constant table",
    "x = scipy.linalg.expm(A)": "scipy.linalg.expm is not supported; use np.linalg",
    "x = np.einsum('ii', A)": "np.einsum is not supported; use @",
    "x = as_strided(A, (99,), (8,))": "as_strided is not supported; use slices",
    "x = A.ctypes.data": ".ctypes of a 2-D array of float64 is not supported",
    "x = A.view(np.int8)": ".view of",
    "x = open('a')": "open is not supported",
    "x = []; x.append(1)": "a list cannot grow",
    "x = {'a': 1}": "a dict is not supported; use a tuple",
    "x = [y := e for e in (1, 2)]": ":= is not supported in a comprehension",
    "x = len({r.k, r.n})": "a set is not supported; use a tuple",
    "x = 1 if OPTIONS else 0": "the truth of a dict is not supported",
    "x = Gains() == Gains()": "a Gains cannot be compared as a whole",
    "x = [e for e in r.u if e > 0] == []": "a list cannot be compared as a whole",
    "x = r.u is r.u": "cannot be compared as a whole",
    "x = Gains().is_set": "Gains.is_set is a cached_property; use a field",
    "x = [e for e in Gains()]": "__iter__ is not supported",
    "x = Positive(-1)": "the __new__ of Positive is not supported",
    "import math": "import at the top",
    "law(r, arm, A)": "may not call itself; use a loop",
    "x = arm.positon": "Arm has no 'positon'; did you mean 'position'",
    "x = r.singel": "has no 'singel'; did you mean 'single'",
    "x = np.zeroes(3)": "did you mean 'zeros'",
    "x = amr": "amr is not defined; did you mean 'arm'",
    "x = arm._data": "_data is private to Arm",
    "x = Arm(r)": "_data is private to Arm",
    "arm.position = 1": "Arm.position is read-only",
    "arm.position[0] = 1": r"arm.position is read-only; write arm.position.copy\(\)",
    "q = arm.position; q += 1": "q is read-only",
    "A.T[1:][0, 0] = 1": "is read-only",
    "A.reshape(-1)[A.ravel() > 0] = 1": "is read-only",
    "np.add(A, 1, out=A)": "is read-only",
    "A.sort()": "is read-only",
    "store(A[0], (1, 2, 3))": "is read-only",
    "(A if r.x else r.B)[0] = 1": "is read-only",
    "read_only(r).points[0].distance = 1": "distance is read-only",
    "x = r.u[r.x]": "a float cannot be an index",
    "x = r.u[r.x > 0]": "one truth value as an index",
    "x = np.reshape(r.u, (3, 6), 'F')": "reshape takes no order",
    "x = MATRIX * MATRIX": "a matrix has its own arithmetic",
    "x = MASKED.sum()": "a MaskedArray has its own arithmetic",
    "x = r.u[0, 0]": "is given 2 indexes",
    "r.i += 0.5": "cannot hold float64 numbers",
    "r.x = r.u": "give one number",
    "x = r.u if r.x else 0": "a 1-D array of float64 on one path and an int on another",
    "x = A.sum(axis=r.k)": "an axis must be a constant",
    "x = np.linalg.solve(r.u, r.u)": "give a 2-D array",
    "x = np.sum(A, where=A > 0)": "unexpected keyword argument 'where'",
}


@pytest.mark.parametrize("line", REFUSED)
def test_what_cannot_compile_is_refused_with_its_line_and_advice(tmp_path, line):
    path, number = tmp_path / "law.py", HEAD.count("\n") + 2
    with pytest.raises(InputError, match=REFUSED[line]) as refusal:
        Compiled(module(path, f"{HEAD}    r.y = 0\n    {line}\n")["entry"])
    assert re.fullmatch(rf"{path}, line {number}: cannot compile: .{{10,160}}", str(refusal.value))


PREAMBLE = """
@kernel
def clear(out, count):
    for j in range(count):
        out[j] = 0.0

@kernel
def body(r, k):
    for _ in range(1):
        if k > 5:
            raise IndexError("body is out of range")
    return r.u[k]

def helper(u, k):
    for _ in range(1):
        e = u[k]  # in a helper
    return e
"""
# Each marks the line that is to blame.
FAILING = {
    "return u[k + 10**9]  # far": "IndexError: index 1000000002 is out of range for length 6",
    "u[np.array([0, n])] = 1  # picked\nreturn 0": "IndexError: index 6",
    "assert k > 9  # asserted\nreturn 0": "AssertionError",
    "return (1, 2)[k]  # tuple": "IndexError",
    "return body(r, k + 9)  # kernel": "IndexError: body is out of range",
    "clear(u[:2], n)  # short\nreturn 0": "IndexError: index 2 is out of range for length 2",
    "return helper(u, n) or '# in a helper' == ''": "IndexError: index 6",
    "return u + w  # shapes": "ValueError: arrays of lengths 6 and 4 cannot be broadcast together",
    "return np.zeros((1000 * k, 1000))  # large": "MemoryError: .* more than 4 MB",
    "return np.zeros((k << 22, k << 22, k << 22))  # overflow": "MemoryError",
    "return np.zeros(k << 61)  # overflow too": "ValueError",
    "return np.ones((k << 20, k << 20)).sum()  # never stored": "MemoryError",
    "while True:  # endless\n    r.x += 1\nreturn 0": "TimeoutError: still running after 20 ms",
    "for j in range(k << 60):  # long\n    r.x += j\nreturn 0": "TimeoutError",
    "while k:  # heavy\n    r.x += np.sin(np.arange(200_000 * k)).sum()\nreturn 0": "TimeoutError",
    "return np.linalg.eigh(np.cos(np.arange(160_000)).reshape(400, -1))[0]  # one call": "TimeoutError",
}
REUSING = "for j in range(300):\n    a = np.zeros(n * 500)\n    r.x += a[j]\nreturn 0"
WORKING = "a = np.full(n * 100, x)\nfor _ in range(200):\n    a = a + 1\nreturn a.sum() / len(a) - x"


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("guards"), [*FAILING, REUSING, WORKING], PREAMBLE)


@pytest.mark.parametrize("case", FAILING, ids=range(len(FAILING)))
def test_a_call_fails_with_its_line_and_the_next_is_unharmed(bench, case):
    mark, lines = re.search(r"# [\w ]+", case)[0], bench.path.read_text().splitlines()
    number = next(k for k, line in enumerate(lines, 1) if line.endswith(mark))
    record, failed = bench.run(case)
    assert re.match(rf"{bench.path}, line {number}: {FAILING[case]}", failed)
    assert (record.u[6:] == data().u[6:]).all()
    bench.agree(WORKING)


def test_each_turn_of_a_loop_gives_its_arrays_back(bench):
    assert bench.run(REUSING)[1] is None


def test_two_threads_share_the_code_and_nothing_else(bench):
    def work(x):
        own = Compiled(bench.compiled.function)
        records = [data(case=bench.cases.index(WORKING), x=x) for _ in range(100)]
        return {own(record) or record.out[3] for record in records}

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, (1.0, 1000.0))) == [{200.0}, {200.0}]


def test_read_only_holds_in_plain_python_too():
    record = data()
    for view in (read_only(record.A).T[0], read_only(record).u, read_only(record).points["distance"]):
        with pytest.raises(ValueError, match="read-only"):
            view[0] = 1
    view = read_only(record)
    record.x = 7
    assert view.x == 7


def test_a_refusal_names_the_line_in_a_file_beside_the_law(tmp_path):
    beside = module(tmp_path / "beside.py", "def helper(r):\n    r.x = 1\n    print(r.x)\n")
    law = module(tmp_path / "law.py", textwrap.dedent("def law(r):\n    helper(r)\n"))
    law["helper"] = beside["helper"]
    with pytest.raises(InputError, match=r"beside\.py, line 3: cannot compile"):
        Compiled(law["law"])
