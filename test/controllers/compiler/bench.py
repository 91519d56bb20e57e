"""Compiles many small cases as one function, and runs each both compiled and as plain Python."""

import textwrap
import warnings

import numpy as np

from sidestep_controllers.compiler import RUNTIME, compile_object, failure, load

POINT = np.dtype([("distance", "f8"), ("normal", "f8", (3,)), ("body", "i2")], align=True)
DATA = np.dtype(
    [
        *((name, "i8") for name in ("case", "m", "n", "k", "used")),
        ("x", "f8"),
        ("y", "f8"),
        ("u", "f8", (18,)),
        ("v", "f8", (18,)),
        ("i", "i8", (18,)),
        ("small", "u1", (4,)),
        ("single", "f4", (4,)),
        ("A", "f8", (18, 18)),
        ("B", "f8", (18, 18)),
        ("C", "f8", (4, 3, 3)),
        ("points", POINT, (5,)),
        ("out", "f8", (2000,)),
    ],
    align=True,
)

# A case has the record r; x, y and k; u, v and i of length n; w of length m; and A and B, of m by n.
_HEAD = """
import math
from dataclasses import dataclass, field
import numpy as np
from sidestep_controllers.compiler import read_only
from sidestep_description.linalg import kernel

def put(r, value, ndim, kind):
    for number in (ndim, kind, *value.shape):
        r.out[r.used] = number
        r.used += 1
    for index in np.ndindex(value.shape):
        r.out[r.used] = value[index]
        r.used += 1

def give(r, result):
    for part in result if isinstance(result, tuple) else (result,):
        value = np.asarray(part)
        kind = value.dtype.kind
        put(r, np.atleast_1d(value), value.ndim, (kind == "f") + 2 * (kind == "b"))
"""
_ARGUMENTS = (
    "r.x, r.y, r.k, r.m, r.n, r.u[:r.n], r.v[:r.n], r.i[:r.n], r.v[:r.m], r.A[:r.m, :r.n], r.B[:r.m, :r.n]"
)


def data(m=4, n=6, seed=0, **fields):
    rng, record = np.random.default_rng(seed), np.zeros(1, DATA).view(np.recarray)[0]
    for name in ("x", "y", "u", "v", "A", "B", "C", "single"):
        record[name] = rng.normal(size=DATA[name].shape)
    record.m, record.n, record.k, record.small = m, n, 2, (200, 100, 3, 0)
    record.i = rng.integers(-n, max(n, 1), 18)
    record.points["distance"], record.points["normal"] = rng.random(5), rng.normal(size=(5, 3))
    for name, value in fields.items():
        if np.ndim(value):
            record[name][tuple(map(slice, np.shape(value)))] = value
        else:
            record[name] = value
    return record


def module(path, text):
    path.write_text(text)
    names = {"__name__": path.stem}
    exec(compile(text, str(path), "exec"), names)
    return names


class Compiled:
    """A function of one record."""

    def __init__(self, function, dtype=DATA):
        self.function, self.runtime = function, np.zeros(1, RUNTIME)
        self.code = compile_object(function, [dtype], "case")
        self._call = load(self.code, "case", 2)

    def __call__(self, record):
        """Why it failed, or None."""
        failed = self._call(self.runtime.ctypes.data, record.base.ctypes.data)
        return failure(self.function, self.runtime[0]) if failed else None


class Bench:
    """Each case is an expression, or statements that end in `return`."""

    def __init__(self, folder, cases, preamble=""):
        self.cases, self.path = list(cases), folder / "cases.py"
        text = _HEAD + textwrap.dedent(preamble)
        for number, case in enumerate(self.cases):
            body = textwrap.dedent(case).strip() if "return" in case else f"return {case}"
            text += (
                f"\ndef case{number}(r, x, y, k, m, n, u, v, i, w, A, B):\n{textwrap.indent(body, '    ')}\n"
            )
        text += f"\nCASES = ({''.join(f'case{number}, ' for number in range(len(self.cases)))})\n"
        text += f"def run(r):\n    given = {_ARGUMENTS}\n    for number, case in enumerate(CASES):\n"
        text += "        if number == r.case:\n            give(r, case(r, *given))\n"
        self.compiled = Compiled(module(self.path, text)["run"])

    def run(self, case, **given):
        """The record after the compiled case, and why it failed."""
        record = data(case=self.cases.index(case), **given)
        return record, self.compiled(record)

    def agree(self, case, tolerance=1e-11, **given):
        """Compiled and plain must give the same, leave the same in the record, or fail in the same way."""
        try:
            self._agree(case, tolerance, given)
        except AssertionError as error:
            error.add_note(f"{case}\ngiven {given}")
            raise

    def _agree(self, case, tolerance, given):
        record, failed = self.run(case, **given)
        plain = data(case=self.cases.index(case), **given)
        try:
            with warnings.catch_warnings(action="ignore"):
                self.compiled.function(plain)
        except (ArithmeticError, ValueError, IndexError, TypeError, NameError) as error:
            assert failed, f"plain raises {error!r}"
            assert f": {type(error).__name__}" in failed
            return
        assert failed is None
        for name in ("used", "out", "x", "k", "u", "v", "i", "A", "B", "C"):
            np.testing.assert_allclose(record[name], plain[name], tolerance, tolerance, err_msg=name)
        assert record.points.tobytes() == plain.points.tobytes()
