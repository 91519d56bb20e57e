"""The first promise: a program written against release 0.1.0 keeps working."""

import json
import runpy
from pathlib import Path

import pytest

from released import names
from sidestep_controllers.sidecar.settings import GAINS, JOINT_SETTINGS, SETTINGS, for_joints

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "names.json").read_text())


def test_the_program_finds_what_it_found(expected, capsys):
    runpy.run_path(str(HERE / "program.py"))
    found = json.loads(capsys.readouterr().out)
    assert found.keys() == expected["program"].keys()
    for name, value in expected["program"].items():
        assert found[name] == pytest.approx(value, abs=1e-3), name


def test_python_names_stay_and_new_arguments_come_last():
    present = names.python()
    kept = {name: present[name][: len(then)] for name, then in RELEASED["python"].items() if name in present}
    assert kept == RELEASED["python"]


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_flags_stay_and_no_more_must_be_given(command):
    then, now = RELEASED["commands"][command], names.commands()[command]
    assert {flag.rstrip("!") for flag in then} <= {flag.rstrip("!") for flag in now}
    assert {flag for flag in now if flag.endswith("!")} <= set(then)


def test_the_parameters_of_the_laws_the_vision_and_the_launch_files_stay():
    present = names.parameters(HERE.parents[1])
    lost = {owner: set(then) - set(present[owner]) for owner, then in RELEASED["parameters"].items()}
    assert not any(lost.values()), lost


def test_the_controllers_settings_stay_and_keep_their_types():
    present = SETTINGS | for_joints(JOINT_SETTINGS | GAINS, ["shoulder_pan_joint"])
    assert {name: type(present[name].default).__name__ for name in RELEASED["controller"]} == RELEASED[
        "controller"
    ]
