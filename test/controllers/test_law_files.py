import ctypes
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from controllers.rig import GOAL, START, Rig, ball, law_of
from sidestep_controllers import build, load_law
from sidestep_description import InputError

EXAMPLES = Path(__file__).parents[2] / "examples" / "laws"
DRIFT = """
from sidestep_controllers import Parameters, parameter
import beside_drift

class Drift(Parameters):
    speed: float = parameter(0.1, "rad/s", "How fast.", 0, 1)

def times(a, b):
    return a * b

def law(cycle, p, velocity):
    for j in range(cycle.joints):
        velocity[j] = times(p.speed, beside_drift.FACTOR)
"""


def near_the_path(t):
    return ball(t, (1.05, 0.2, 0.55))


def write(tmp_path, text, name="mine.py"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_a_user_s_law_is_compiled_once_and_again_after_any_edit(tmp_path, monkeypatch):
    def speed(**parameters):
        return Rig(load_law(path), **parameters).run(0.2).motion().v[-1, 0]

    path = write(tmp_path, DRIFT)
    write(tmp_path, "FACTOR = 1.0", "beside_drift.py")
    assert speed() == pytest.approx(0.1)
    with monkeypatch.context() as patch:
        patch.setattr("sidestep_controllers.compiler.syntax.translate", None)
        assert speed(speed=0.3) == pytest.approx(0.3)
    write(tmp_path, "FACTOR = 2.00", "beside_drift.py")
    assert speed() == pytest.approx(0.2)
    write(tmp_path, DRIFT.replace("a * b", "-a * b"))
    assert speed() == pytest.approx(-0.2)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("cycle.q[0] = 1.0", "line 4: cannot compile: .*read-only"),
        ("p.max_acceleration[0] = 1e9", "line 4: cannot compile: .*read-only"),
        ("cycle.dt = 1.0", "line 4: cannot compile: .*dt"),
        ("cycle._cycle.fault = 0", "line 4: cannot compile: .*_cycle"),
        ("x = cycle.nothing", "line 4: cannot compile: .*nothing"),
        ("x = open('a')", "line 4: cannot compile: .*open"),
        ("print(cycle.t)", "line 4: cannot compile"),
        ("x = = 1", "line 4: invalid syntax"),
    ],
)
def test_a_law_that_cannot_compile_is_refused_with_its_line(tmp_path, body, words):
    path = write(
        tmp_path, f"import numpy as np\ndef law(cycle, p, velocity):\n    velocity[0] = 0.0\n    {body}\n"
    )
    with pytest.raises(InputError, match=words) as refusal:
        Rig(load_law(path))
    assert len(str(refusal.value)) < 450


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("import nowhere", "line 1: ModuleNotFoundError"),
        ("def law(cycle): pass", r"must define the function law\(cycle, p, velocity\)"),
        ("def law(a, b, c): pass\ndef setup(robot): pass", "only a plain law"),
    ],
)
def test_a_file_that_is_no_law_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        load_law(write(tmp_path, text))


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'd_apf'"):
        load_law("dapf")


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"rhoo": 1}, "no parameter 'rhoo'; did you mean 'rho'"),
        ({"rho": -1}, "rho is -1; it must be from 0.05 to 3 m"),
        ({"rho": float("nan")}, "rho is nan"),
        ({"rho": "far"}, "rho is 'far'"),
        ({"rho": True}, "not a switch"),
        ({"preset": "theses"}, "did you mean 'thesis'"),
        ({"max_jerk": [100, 100]}, "has 2 values; give 1 or 6"),
        ({"fixtures": [1, 1, 1, 0, 0, 0]}, "least corner first"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(parameters, words):
    with pytest.raises(InputError, match=words):
        Rig("d_apf", **parameters)


def test_a_preset_yields_to_what_is_given():
    values = law_of("d_apf").parameters.check({"preset": "thesis", "governor": True})
    assert (values.governor, values.prediction, values.whole_body, values.decoupled) == (
        True,
        False,
        False,
        True,
    )


def test_plain_and_compiled_give_the_same_motion():
    start = (START + GOAL) / 2
    compiled, plain = (
        Rig(load_law("d_apf", compiled=choice), start=start, deadline=60).run(0.1, near_the_path).motion().q
        for choice in (True, False)
    )
    assert abs(compiled[-1] - start).max() > 0.01
    np.testing.assert_allclose(plain, compiled, atol=1e-9)


def test_the_shared_object_needs_only_libm_and_libc_and_gives_the_same_numbers():
    path = build.shared_object(law_of("d_apf"))
    needed = subprocess.run(["nm", "-Du", path], capture_output=True, text=True, check=True).stdout
    assert all("GLIBC" in line or line.split()[0] == "w" for line in needed.splitlines())
    assert "alloc" not in needed
    embedded, linked, library = Rig("d_apf"), Rig("d_apf"), ctypes.CDLL(str(path))
    functions = (library[f"sidestep_{name}"] for name in build.Stages._fields)
    linked.controller._stages = build.Stages(*functions)
    for rig in (embedded, linked):
        rig.move().run(1.5, near_the_path)
    np.testing.assert_array_equal(linked.motion().q, embedded.motion().q)


def test_the_example_that_slows_stops_on_its_path():
    rig = Rig(load_law(EXAMPLES / "slow_and_stop.py")).move().run(6, near_the_path)
    assert rig.controller.clearance == pytest.approx(0.3, abs=0.02)
    assert abs(rig.motion().q[:, 1:] - START[1:]).max() < 1e-6
    assert rig.run(3, ball).controller.outcome == "succeeded"


def test_the_plain_example_lifts_the_tool():
    start = (START + GOAL) / 2
    rig = Rig(load_law(EXAMPLES / "lift_tool.py"), start=start, deadline=60).run(0.01)
    height = rig.controller._cycle.pose.tool[2]
    assert rig.run(0.4, near_the_path).controller._cycle.pose.tool[2] > height + 0.03


def test_a_law_s_annotations_are_not_evaluated_where_python_does_not(tmp_path):
    text = "def law(cycle: Unknown, p, velocity):\n    velocity[0] = 0.0\n"
    lazy = "" if sys.version_info >= (3, 14) else "from __future__ import annotations\n"
    assert load_law(write(tmp_path, lazy + text)).name == "mine"
