import json

import numpy as np
import pytest

from sidestep_bringup.cli import main
from sidestep_bringup.research.bench import dls_law
from sidestep_bringup.research.bench.scene import GOAL, START, person
from sidestep_controllers import ask_law, load_law
from sidestep_description import load_robot


def test_the_benchmark_prints_one_object_whose_ratios_are_those_of_its_times(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["bench", "--json", "--rounds", "1"])
    results = json.loads(capsys.readouterr().out)
    speedups, times = results["speedups"], results["times_us"]
    assert stop.value.code == 0 and all(0 < each["p50"] <= each["p99"] for each in times.values())
    assert speedups["barrier_vs_pink"] == times["pink"]["p50"] / times["barrier"]["p50"]
    assert {"d_apf_vs_numpy", "d_apf_vs_pink", "segment_vs_raycast", "task_priority_vs_pink"} < set(speedups)
    assert speedups["compiled_vs_plain"] == times["dls_law_plain"]["p50"] / times["dls_law"]["p50"]
    assert (speedups["barrier_vs_cbfpy"] is None) == ("cbfpy" not in times)


def test_cbfpy_is_given_the_problem_that_barrier_solves():
    peers = pytest.importorskip("sidestep_bringup.research.bench.cbfpy_law", reason="needs the extra [cbfpy]")
    robot, law, seen = load_robot("ur10e"), load_law("barrier"), person(16)
    alone = {"slack_weight": 1e6, "sidestep": 0, "smoothing": 0, "cell": False, "wait_distance": 0, "rho": 3}
    peer, changed = peers.CbfpyBarrier(robot, law.parameters.check(alone), seen), 0
    for q in np.linspace(START - (0.8, 0, 0, 0, 0, 0), GOAL, 24):
        ours = ask_law(law, robot, q, v_ref=GOAL - START, obstacles=seen, parameters=alone | {"stand_off": 0})
        if ours.command.risk.max() < 1:  # outside d_safe, the constraints can all be met
            assert peer.velocity(0.0, q, GOAL - START) == pytest.approx(ours.command.velocity, abs=0.01)
            changed += np.abs(ours.command.velocity - (GOAL - START)).max() > 0.1
    assert changed


def test_the_law_of_thirteen_solves_answers_the_same_compiled_and_plain():
    robot = load_robot("ur10e")
    compiled, plain = (ask_law(load_law(dls_law.__file__, compiled=c), robot, START) for c in (True, False))
    assert compiled.command.velocity == pytest.approx(plain.command.velocity, abs=1e-9)
    assert np.abs(plain.command.velocity).max() > 1
