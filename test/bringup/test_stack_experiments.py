"""The experiments and examples of the task stacks and of hand guiding, and scenarios with Cartesian goals."""

import json
from pathlib import Path

import numpy as np
import pytest

from sidestep_bringup.cli import main
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.file import Scenario, load_scenario
from sidestep_bringup.scenario.schema import validate
from sidestep_description import InputError
from sidestep_description.kinematics.forward import tool_pose

EXAMPLES = Path(__file__).parents[2] / "examples" / "scenarios"


def experiment(name, out, size):
    with pytest.raises(SystemExit) as stop:
        main(["experiment", name, "--out", str(out), "--size", str(size), "--jobs", "1"])
    assert stop.value.code == 0
    summary = json.loads((out / "summary.json").read_text(), parse_constant=pytest.fail)
    assert all(target["met"] for target in summary["targets"])
    return summary


def test_task_priority(tmp_path):
    summary = experiment("task-priority", tmp_path, 3)
    assert summary["position_error_m"] < 0.001 and summary["contacts"] == 0
    forms = summary["forms"]
    assert forms["no obstacle task"]["contacts"] == 1
    assert forms["one link, no hysteresis"]["jerks_per_s"] > 3 * summary["jerks_per_s"]
    times = [pair["time_s"] for pair in summary["gain_pairs"]]
    assert times == sorted(set(times))


def test_learn_stack(tmp_path):
    summary = experiment("learn-stack", tmp_path, 10)
    assert summary["order"].index("obstacle") < summary["order"].index("pose")
    assert "distractor" in summary["switched_off"] and summary["pick_and_place"]["place_error_m"] < 0.005


def test_hand_guiding(tmp_path):
    summary = experiment("hand-guiding", tmp_path, 1)
    assert 0 < summary["force_error_share"] < 0.05
    assert (
        summary["travel_m"]["60 N, over a hold_from of 50"] < 0.05 < 0.2 < summary["travel_m"]["60 N, guided"]
    )


@pytest.mark.parametrize("name", ["two_arms", "guide_by_hand"])
def test_the_examples_finish_untouched(name):
    summary = simulate(load_scenario(EXAMPLES / f"{name}.yaml")).summary
    assert (summary.completed, summary.contacts) == (True, 0)


def scenario(**keys):
    return validate(Scenario, {"robot": "ur10e", "law": "task_priority", "start": "home"} | keys, "file", 1)


def test_named_starts_tool_goals_and_a_gripper_in_turn():
    aside = [0.2, -1.2, 1.5, -1.87, -1.57, 0]
    moves = [
        {"tool": [0, 0, 0.05], "relative": True, "grip": "close"},
        {"hold": 0.5},
        {"to": "aside", "duration": 1, "grip": "open"},
    ]
    piece = {"at": [0.888, 0.174, 0.39], "size": [0.05, 0.05, 0.05]}
    run = simulate(scenario(starts={"aside": aside}, moves=moves, workpieces=[piece]))
    (box,) = run.workpieces
    assert run.summary.completed and run.position[-1] == pytest.approx(aside, abs=1e-3)
    assert box.placed - box.picked == pytest.approx(1.5, abs=0.02) and box.placed == run.summary.duration_s
    assert np.linalg.norm(box.at - tool_pose(run.robot, aside)[:3, 3]) == pytest.approx(0.026, abs=0.002)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start": "hom"}, "start: there is no start 'hom'; did you mean 'home'"),
        ({"starts": {"up": [0, 1]}}, "starts.up has 2 values"),
        (
            {"law": "d_apf", "moves": [{"tool": [0.5, 0, 0.5]}]},
            r"moves\[0\]: the law d_apf takes no tool goals",
        ),
        ({"moves": [{"tool": [0.5, 0, 0.5], "duration": 1}]}, "give either"),
        ({"moves": [{"tool": [0.5, 0, 0.5], "laps": 2}]}, "need a 'path'"),
        ({"moves": [{"tool": [0.5, 0, 0.5]}, {"to": "nowhere", "duration": 1}]}, r"moves\[1\].to"),
        ({"sensing": "rays"}, "ur10e has none"),
        (
            {"obstacles": [{"radius": 0.001, "height": 9, "path": [{"t": 0, "at": [2, 0, 0]}]}]},
            "the most is 1,024",
        ),
    ],
)
def test_a_bad_scenario_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        simulate(scenario(**keys))
