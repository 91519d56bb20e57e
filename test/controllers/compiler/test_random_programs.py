"""Seeded random programs, for what no list of cases foresees: aliases, reused memory and merging paths."""

import random

from controllers.compiler.bench import Bench

# Their loops keep these from being written out in place.
HELPERS = """
def same(a, b, s):
    for _ in range(2):
        a, b = b, a
    return a if s > 0 else b[::-1]

def fresh(a, b, s):
    for _ in range(2):
        b = np.sin(b) + a
        if b[0] > s:
            return b
    return a

def changing(a, b, s):
    for _ in range(1):
        a[:] = np.cos(b[::-1] + s)
    return b * 0.5
"""
ARRAYS, NUMBERS = "abc", "st"


def number(rng, depth):
    forms = ["{n}", "{n}", "0.5", "{v}[1]", "{v}[-1]"]
    forms += ["math.sin({a} @ {b})", "({a}).max()", "({s} if {t} > 0 else 1)", "{s} - {t}"] * (depth > 0)
    return filled(rng.choice(forms), rng, depth)


def array(rng, depth):
    forms = ["{v}", "{v}", "{v}[::-1]", "r.u[:3]", "r.u[1:4]", "r.A[:3, k]", "np.ones(k + 1)"]
    if depth > 0:
        forms += [
            "({a} - {b})",
            "np.sin({a} * ({s}))",
            "np.array([{s}, {t}, 1.0])",
            "np.cross({a}, np.sin({b}))",
        ]
        forms += [f"{helper}({{a}}, {{b}}, {{s}})" for helper in ("same", "fresh", "changing")]
        forms += ["({a} if {s} > 0 else {b})", "(r.C[0] @ {a})", "{a}[r.i[:3] % 3]"]
    return filled(rng.choice(forms), rng, depth)


def filled(form, rng, depth):
    for names, make in (("ab", array), ("st", number)):
        for name in names:
            if f"{{{name}}}" in form:
                form = form.replace(f"{{{name}}}", make(rng, depth - 1))
    return form.replace("{v}", rng.choice(ARRAYS)).replace("{n}", rng.choice(NUMBERS))


def block(rng, depth, looping):
    lines = []
    for _ in range(rng.randint(2, 4)):
        forms = ["{v} = {a}", "{v} = {a}", "{v} += {a}", "{v}[:] = {a}", "{v}[1:] = {a}[:2]", "{v}[0] = {s}"]
        forms += ["{n} = 1.0 * ({s})", "a, b, c = b, c, a"]
        forms += ["if {s} > 0.5: break", "if {s} > 0.5: continue"] * looping
        forms += ["if {s} > 0:", "for _ in range(k + 1):", "for s in (0.25, t):"] * (depth > 0)
        lines.append(filled(rng.choice(forms), rng, 2))
        if lines[-1].endswith(":"):
            inner = block(rng, depth - 1, looping or lines[-1].startswith("for"))
            lines += [f"    {line}" for line in inner]
    return lines


def program(seed):
    rng = random.Random(seed)
    lines = ["a, b, c, s, t = np.array([x, y, 1.0]), r.u[:3], v[:3] * 2, x, y", *block(rng, 2, False)]
    return "\n".join([*lines, *block(rng, 2, False), "return a, b, c, s, t"])


def test_they_do_what_python_does(tmp_path):
    bench = Bench(tmp_path, map(program, range(12)), HELPERS)
    for case in bench.cases:
        for seed in range(6):
            bench.agree(case, 1e-8, seed=seed)
