import subprocess
import sys
from pathlib import Path

from sidestep_bringup.commands._announcing import announcing
from sidestep_bringup.run import compiling
from sidestep_bringup.scenario import load_scenario
from sidestep_description.caching import cached

VISITOR = Path(__file__).parents[2] / "examples/scenarios/visitor.yaml"

COUNTING = f"""
from pathlib import Path
from sidestep_bringup.run.compiling import parts_for
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.run.warming import warm
from sidestep_bringup.scenario import load_scenario
from sidestep_description import jit

loaded, cached = [], jit.cached
jit.cached = lambda *given: loaded.append(given[-1]) or cached(*given)
scenario = load_scenario(Path({str(VISITOR)!r}))
warm(parts_for([scenario]))
ahead = len(loaded)
simulate(scenario, until=lambda state, *_: state.stamp > 1)
assert len(loaded) - ahead < ahead / 4, loaded[ahead:]
"""


def test_the_toys_compile_most_of_what_a_real_run_uses():
    subprocess.run([sys.executable, "-c", COUNTING], check=True)


EVERY_KERNEL = """
import gc
from sidestep_description import jit
from sidestep_description.caching import functions_reached
from sidestep_vision import pipeline
from sidestep_vision.camera import compressed
from sidestep_vision.settings import Settings
from sidestep_vision.warming import warm_camera, warm_fusion, warm_space

warm_camera(), warm_fusion(Settings()), warm_space()
kernels = [each for each in gc.get_objects() if isinstance(each, jit._Kernel)]
run = [each.py_func for each in kernels if each.overloads]
ready = {*run, *(callee for each in run for callee in functions_reached(each))}
cold = [each.py_func for each in kernels if each.py_func not in ready]
assert len(run) > 20 and not cold, cold
"""


def test_the_nodes_leave_no_kernel_of_the_vision_to_compile_while_the_arm_works():
    subprocess.run([sys.executable, "-c", EVERY_KERNEL], check=True)


def test_helpers_start_with_the_first_compilation_and_end_with_the_run(tmp_path, monkeypatch):
    helpers, start = [], compiling._helper
    monkeypatch.setenv("SIDESTEP_CACHE", str(tmp_path))
    monkeypatch.setattr(compiling, "cores", lambda: 3)
    monkeypatch.setattr(compiling, "_helper", lambda parts: helpers.append(start(parts)) or helpers[-1])
    (tmp_path / "kernels").mkdir()
    cached(tmp_path / "kernels/old.nbc", lambda: b"code", "vision.old")
    with compiling.compiling_ahead([load_scenario(VISITOR)]):
        cached(tmp_path / "kernels/old.nbc", lambda: b"code", "vision.old")
        cached(tmp_path / "edited.object", lambda: b"code", "controllers.law")
        assert not helpers
        for name in ("one", "two"):
            cached(tmp_path / f"{name}.nbc", lambda: b"code", f"vision.{name}")
    assert len(helpers) == 2 and all(helper.returncode is not None for helper in helpers)


def test_each_part_that_compiles_is_named_once(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("SIDESTEP_QUIET")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with announcing():
        for name in ("controllers.law", "vision.tracking.one", "vision.tracking.two", "controllers.law"):
            cached(tmp_path / f"{name}.nbc", lambda: b"code", name)
    assert capsys.readouterr().err.splitlines() == [
        "sidestep: compiling the law (first use only)",
        "sidestep: compiling the obstacle tracker",
    ]


GIVING_WAY = """
import os, pathlib
from sidestep_bringup.ros.start_sidecar import giving_way

def priorities(group=pathlib.Path("/proc/self/autogroup")):
    return os.nice(0), int(group.read_text().split()[-1]) if group.exists() else None

before, loading, after = priorities(), giving_way(priorities), priorities()
assert after == before and loading[0] == min(before[0] + 10, 19) and loading[1] in (10, None), loading
"""


def test_a_standby_sidecar_loads_at_a_low_priority_and_then_has_its_own_again():
    subprocess.run([sys.executable, "-c", GIVING_WAY], check=True, start_new_session=True)
