import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sidestep_bringup
import sidestep_vision
from sidestep_bringup import change, load_scenario
from sidestep_description import InputError

ROOT = Path(__file__).parents[2]
DEMO = load_scenario(ROOT / "bringup" / "scenarios" / "demo.yaml")


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"```python\n(.*?)```", (ROOT / "docs/guides/python.md").read_text(), re.S), {}
    for block in blocks:
        exec(block, names)
    assert len(blocks) >= 3 and "0.25 m" in Path("out/both.html").read_text()
    assert {file.name for file in Path("out/wide").iterdir()} == {"log.csv", "summary.json", "report.html"}


def test_the_packages_import_nothing_slow_until_a_name_is_used():
    code = "import sys, sidestep_bringup.cli, sidestep_vision; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"mujoco", "cv2", "sidestep_controllers", "sidestep_vision.pipeline"}
    for package in (sidestep_bringup, sidestep_vision):
        assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__
        assert not hasattr(package, "absent")


@pytest.mark.parametrize("file", sorted(ROOT.glob("*/scenarios/*.yaml")), ids=lambda file: file.stem)
def test_no_change_gives_the_same_scenario(file):
    assert change(load_scenario(file)) == load_scenario(file)


def test_changes_reach_keys_paths_and_parameters_and_leave_the_original():
    paths = {"cameras.latency": 0.1, "cameras[-1].rate": np.int64(15), "vision.padding": 0.05}
    changed = change(change(DEMO, kp=5), paths, rho=0.6, start=np.zeros(6), floor=None)
    assert [(camera.latency, camera.rate) for camera in changed.cameras] == [(0.1, 30), (0.1, 15)]
    assert changed.parameters == {"kp": 5, "rho": 0.6} and changed.vision.padding == 0.05
    assert (changed.start, changed.floor, changed.moves) == ((0,) * 6, None, DEMO.moves)
    assert DEMO.parameters == {} and DEMO.cameras[0].latency == 0.066


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rhoo": 1}, "nor a parameter of d_apf; did you mean 'rho'?"),
        ({"sead": 1}, "did you mean 'seed'?"),
        ({"rho": 50}, "parameter rho is 50; it must be from"),
        ({"cameras.latncy": 0}, "did you mean 'latency'?"),
        ({"camera.latency": 0}, "did you mean 'cameras'?"),
        ({"cameras[2].rate": 5}, "no entry 2; the scenario gives 2"),
        ({"cameras[0].rate": 0}, "cameras[0].rate is 0"),
        ({"pushes.end": 1}, "empty"),
        ({"robot.name": 1}, "has no key 'name'"),
        ({"a b": 1}, "names nothing"),
        ({"law": "dapf"}, "d_apf"),
    ],
)
def test_a_bad_change_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        change(DEMO, changes)
