"""Python itself, compiled against plain: numbers, control flow, functions and dataclasses."""

import os
import subprocess
import sys

import pytest

from controllers.compiler.bench import Bench

PREAMBLE = """
import cmath, dataclasses, enum, numba, operator, sys
from typing import NamedTuple

TABLE = np.array([[1.0, 2.0], [3.0, 4.0]])
LONG = tuple(0.5 * k for k in range(20))

class Mode(enum.IntEnum):
    FREE = 0
    HELD = 3

class Side(enum.Enum):
    LEFT = "left"
    RIGHT = "right"

class Pair(NamedTuple):
    low: float
    high: float = 9.0

@dataclass
class Command:
    velocity: np.ndarray
    pace: float = 1.0
    hold: bool = False
    mode: Mode = Mode.FREE
    extra: object = None

    @property
    def speed(self):
        return np.abs(self.velocity).sum() * self.pace

    def scaled(self, by=2.0, *, pace=0.5):
        return Command(self.velocity * by, pace=pace)

@dataclass
class Filter:
    gain: float
    memory: np.ndarray = field(default_factory=lambda: np.zeros(2))

    def __post_init__(self):
        for _ in range(3):
            self.gain *= 2

    @property
    def counted(self):
        self.memory[:] += 1
        return self.memory

    def __call__(self, x):
        self.memory[:] += self.gain * x
        return self.memory[0]

GAINS = Command(np.ones(2), 0.25)

@kernel
@dataclass
class Point:
    _record: object

    @property
    def normal(self):
        return read_only(self._record["normal"])

@kernel
@dataclass
class Points:
    _data: object

    def __len__(self):
        return self._data.k + 1

    def __getitem__(self, k):
        if not 0 <= k < len(self):
            raise IndexError(f"there is no point {k}")
        return Point(self._data.points[k])

def slot(name):
    def get(self):
        return self._record[name]
    def put(self, value):
        self._record[name] = value
    return property(kernel(get), kernel(put))

class Own:
    def bump(self, by=1):
        self.x += by
        return self._twice()

    def _twice(self):
        return 2 * self.x

View = kernel(dataclasses.make_dataclass("View", ["_record"]))
State = type("State", (View, Own), {name: slot(name) for name in ("x", "u")})

@kernel
def views(r):
    return Points(r), State(r)

@numba.njit
def jitted(a):
    total = 0.0
    for j in numba.prange(len(a)):
        total += a[j]
    return total

@numba.extending.register_jitable
def jitable(a, b=2):
    return a * b

def first_over(a, level):
    for j, e in enumerate(a):
        if e > level:
            return j
    return None

def decide(u, x):
    for _ in range(1):
        if x > 0:
            return Command(u * 2)
    return Command(read_only(u)[::-1], pace=0, hold=1 > 0, mode=Mode.HELD, extra=x)

def halves(a, axis):
    for _ in range(2):
        a = a / 2
    return a.sum(axis=axis)

def spoil(a):
    a[:] = 0
    return 1.0

def longer(a, b):
    for _ in range(1):
        a[:1] += 1
    return a if len(a) > len(b) else b

def twice(f, x):
    return f(f(x))

def total(*numbers):
    return sum(numbers)

class Vec(NamedTuple):
    a: float
    b: float

    def __sub__(self, other):
        return Vec(self.a - other.a, self.b - other.b)

    def __gt__(self, other):
        return self.b > other.b

    def __bool__(self):
        return bool(self.a > 0)

@dataclass
class Tally:
    cells: np.ndarray
    count: int = 0
    by: dataclasses.InitVar[float] = 1.0

    def __post_init__(self, by=1.0):
        self.cells = self.cells * by

    def __eq__(self, other):
        return self.count == other.count

    def __add__(self, e):
        return Tally(self.cells + e)

    def __iadd__(self, e):
        self.cells[:] += e
        return self

class Options(enum.Flag):
    NONE = 0
    SOME = 1

type Gain = float

@dataclass
class Box[T]:
    item: T

    def plus[U](self, other: U) -> T:
        return self.item + other

def scaled[T: float](a: T, by: Gain = 2.0) -> T:
    return a * by
"""

NUMBERS = [
    "x + k, k / 4, k // -3, -k % 5, x // 0.3, x % -0.3",
    "k**3, 2**k, x**-2, 2.0**-k, k << 3, k ^ 5, (x > 0) + 1",
    "abs(x), abs(-k), min(x, y, 0.5), max((x, y)), int(x * 9)",
    "float(k), bool(x), round(x * 9), round(x, 2), divmod(k, -3)",
    "math.floor(x), math.ceil(x), math.hypot(x, y, 1)",
    "math.atan2(x, y), math.log(k + 9, 2), math.erf(x), math.tau",
    "math.copysign(1, x), math.isnan(x), math.isclose(x, y)",
    "math.gcd(k, 6), math.dist((x, y), (0, 1)), math.frexp(x)",
    "x < y < 1, not x, x > 0 and y > 0, k or 7, y and x, k in (1, 2), (k, 1) == (2, 1), float('inf')",
    "TABLE[1, k % 2], TABLE @ (x, y), LONG[k]",
    "sum([e * x for e in LONG]), (x, y, 3.0)[k], np.finfo(float).eps",
    "a, *rest = (1, 2) + (x,) * 2; return a, len(rest), rest[-1], total(*rest, k)",
    "int(x * math.inf * 0)",
    "z = (1 - complex(x, y) * 2j) / (3 + 1j) ** 2 + cmath.exp(1j * x); return z.real, z.imag, abs(1 / z)",
    "(k, x) < (1, y), (k, x) >= (k, x, 0), min((x, 1), (y, 2))[1], operator.mul(x, k)",
    "1e16 * sys.float_info.epsilon",
]
FLOW = [
    """
    total = 0
    for j in range(n - 1, -1, -2):
        if u[j] > 1:
            continue
        for e in v:
            if e > 1:
                break
            total += e * j
        else:
            total -= 100
    return total * 1.0
    """,
    """
    a, b, turns = u, v, 0
    while turns < k + 1:
        a, b = b * 2, a
        scratch = np.ones(n) * turns
        turns += int(scratch.sum() >= 0)
    return a, b
    """,
    """
    a, b = np.ones(3), np.zeros(3)
    for j in range(n):
        fresh = a + j
        b, a = a, fresh
    return a, b
    """,
    """
    best = previous = None
    steps = 0.0
    for j, (a, b) in enumerate(zip(u, reversed(v)), 1):
        if j > 1:
            steps += a - previous
        if best is None or a * b < best:
            best = a * b
        previous = a
    return -1.0 if best is None else best, steps
    """,
    """
    for j in range(n):
        last = u[j]
    return last, j
    """,
    """
    if x > 0:
        value = np.ones(2)
    else:
        value = 1
    value = 2
    if y > 0:
        only = 3.0
    return value + only
    """,
    """
    kept = np.zeros(0)
    for e in u:
        if (size := abs(e)) > 0.5:
            kept = np.append(kept, size)
    return kept
    """,
    """
    side, word = (Side.LEFT, "a") if x > 0 else (Side.RIGHT, "b")
    match k:
        case 0 | 1:
            found = 1
        case other if x > 0:
            found = other * 10
        case _:
            found = -1
    return found, side is Side.LEFT, word == "b"
    """,
    "assert x > 0 or math.isnan(x) or True; return first_over(u, 0.5) + 1",
    """
    if x > 0:
        raise ValueError(f"x is {x}")
    return 0
    """,
]
FUNCTIONS = [
    "jitted(u), jitable(x), jitable(u, b=k), halves(A, 0), twice(jitable, x), twice(lambda e: e * y, x)",
    "u * 2 + sum(c.scaled().pace for c in (GAINS, Command(u)))",
    "type Real = float; return scaled(x), Box(x).plus(y), Box[float](y).item",
    "u * 2 + spoil(u), v + (v + 1) * spoil(v)",
    "times = lambda e: e * k; return np.array([times(k) for k in range(3)] + [times(k) for k in (5, 6)]), k",
    "times = lambda e: e * x; return np.array([times(x) for x in u]), np.array([u for u in u]), x",
    "a = np.ones(2); b = longer(a, u); b[:] = b[::-1] * 3; return a, b",
    """
    gain = 1.0
    def push(a, by=k):
        return a * gain + by
    first = push(x)
    gain = y
    return first, push(u, by=1)
    """,
]
VALUES = [
    "c = decide(u, x); return c.velocity, c.pace * 1.0, c.hold, c.extra is None, c.speed, c.mode.value",
    "return dataclasses.replace(Command(u), pace=x).speed",
    "c = Command(u).scaled().scaled(x, pace=0.1); return c.speed, GAINS.speed, isinstance(c, Command)",
    "f = Filter(x); f(1.0); return f(y), f.memory",
    "f = Filter(x); u[:2] = 2 * f.counted + f.counted; f.counted[:] = f.memory * 3; return f.memory",
    "p = Pair(x); low, high = p; return p.low + p[1], low, Pair(high=y, low=0.0).high",
    """
    points, total = views(r)[0], np.zeros(3)
    for point in points:
        total += point.normal
    return total, len(points), points[1].normal
    """,
    "views(r)[0][n].normal",
    "a, b = Vec(x, y), Vec(y, x); return (a - b).a, a > b, a < b, bool(a)",
    "Tally(u, x).count, Tally(u, by=3.0).cells, Tally(u, k) == Tally(v, 1), Tally(u, k) != Tally(v, 1)",
    "t = same = Tally(u); t += 1; return same.cells",
    "complex(x, 0) == x, complex(x, y) != 0, 1j == complex(0, k), (1, 2) == [1, 2], k in {1, 2}",
    "bool(Options.SOME if x > 0 else Options.NONE), bool('a' if x > 0 else '')",
    "close = [e for e in u if e > 1]; return 1 if close else 0, not close",
    "state = views(r)[1]; state.x = y; state.u += 1; state.u[0] = 5; return state.bump(by=2), state.x",
]
CASES = NUMBERS + FLOW + FUNCTIONS + VALUES


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("language"), CASES, PREAMBLE)


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_it_does_what_python_does(bench, case):
    for seed in range(12):
        bench.agree(case, seed=seed, n=(6, 0, 1, 2)[seed % 4], k=seed % 3)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_annotations_may_name_what_only_a_type_checker_imports(tmp_path):
    preamble = """
    from typing import NamedTuple

    @dataclass
    class Push:
        size: Absent

    class Pair(NamedTuple):
        low: Absent

    def double(a: Absent, *, by: Absent = 2) -> Absent:
        return by * a
    """
    case = "double(x), Push(x).size, Pair(y).low"
    Bench(tmp_path, [case], preamble).agree(case)


@pytest.mark.parametrize("options", [[], ["-B", "-X", "no_debug_ranges"]])
def test_lambdas_on_one_line_are_told_apart(tmp_path, options):
    program = f"""
import pathlib
from controllers.compiler.bench import Bench
case = "F[0](x), F[1](x), F[2](x), F[3](x), F[4](x)"
line = "F = (lambda e: 1.0, lambda e: 2.0, lambda e: -e, lambda e: e * e, (lambda g: lambda e: g * e)(3))"
Bench(pathlib.Path({str(tmp_path)!r}), [case], line).agree(case)
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "SIDESTEP_CACHE": str(tmp_path)}
    subprocess.run([sys.executable, *options, "-c", program], check=True, env=environment)
