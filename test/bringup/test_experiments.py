import csv
import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from sidestep_bringup.cli import main
from sidestep_bringup.research.experiments import battery_cell, encounters
from sidestep_bringup.research.experiments.kit import estimates
from sidestep_bringup.research.experiments.kit.contenders import contenders
from sidestep_bringup.research.experiments.kit.request import Request, workspace
from sidestep_bringup.research.experiments.kit.trials import Outcome, judged, outcome, play
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.encounters import FAMILIES, draw
from sidestep_bringup.scenario.file import Scenario, load_scenario
from sidestep_description.kinematics.forward import tool_jacobian, tool_pose

START = [-0.8, -1.2, 1.5, -1.87, -1.57, 0]
PLAIN = "compiled = False\ndef law(cycle, p, velocity):\n    velocity[:] = {}\n"


def sidestep(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["experiment", *map(str, arguments)])
    return stop.value.code


def experiment(name, out, size, *laws, more=("--jobs", 1)):
    chosen = [word for law in laws for word in ("--law", law)]
    assert sidestep(name, "--out", out, "--size", size, "--sensing", "ideal", *chosen, *more) == 0
    assert "Beside the thesis" in (out / "report.html").read_text()
    return json.loads((out / "summary.json").read_text(), parse_constant=pytest.fail)


def test_singularities_reproduce_the_thesis_and_the_exact_factor_mends_it(tmp_path):
    summary = experiment("singularities", tmp_path, 4000)
    # det J = a2·a3·d5 · s3·s5·s234 there, and each sine has a mean square of one half.
    assert summary["shoulder_det_std"] == pytest.approx(0.6127 * 0.57155 * 0.11985 / 8**0.5, rel=0.05)
    assert summary["shoulder_match_share"] == pytest.approx(0.027, abs=0.008)
    for tables in summary["by_robot"].values():
        assert tables["elbow"]["all_singular_share"] == tables["wrist"]["all_singular_share"] == 1
        assert tables["exact_shoulder"]["models"]["urdf"]["singular_share"] == 1
        assert tables["shoulder"]["models"]["decoupled"]["singular_share"] == 1
    models = summary["by_robot"]["ur10e"]["shoulder"]["models"]
    assert models["dh"] == pytest.approx(models["urdf"], abs=1e-6)
    assert "We disagree with the thesis: Table 8.1, boundary" in (tmp_path / "report.html").read_text()


def test_encounters_in_two_processes_with_a_users_law_that_fails(tmp_path, capsys):
    (tmp_path / "=broken.py").write_text(PLAIN.format("0.0 if cycle.t < 0.1 else float('nan')"))
    laws = "follower", "d_apf", tmp_path / "=broken.py"
    summary = experiment("encounters", tmp_path, 2, *laws, more=("--jobs", 2))
    broken, follower, d_apf = summary["laws"].values()
    assert (follower["contacts"], d_apf["contacts"], d_apf["finished"], broken["finished"]) == (2, 0, 2, 0)
    assert list(d_apf["by_robot"]) == ["ur10e", "supsi"]
    assert [target["met"] for target in summary["targets"]] == [True]
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert rows[0]["law"] == "'=broken"
    assert capsys.readouterr().out.startswith("=broken. All encounters: Hit (%): ")
    report = (tmp_path / "report.html").read_text()
    assert report.index("<td>=broken") < report.index("<h2>Targets")
    # The saved scenario, run to its own end in this process, gives the same figures.
    again = simulate(load_scenario(tmp_path / "scenarios" / "0-one_ball.yaml")).summary
    assert (rows[2]["law"], float(rows[2]["duration_s"])) == (again.law, again.duration_s)
    assert float(rows[2]["clearance_m"]) == pytest.approx(again.min_clearance_m, abs=1e-4)


def test_the_full_schedule_has_every_family_on_both_arms():
    drawn, _ = encounters.draw_all(Request(["ur10e", "supsi"], [], encounters.SIZE))
    counts = Counter((each.robot, each.family) for each in drawn)
    assert counts == {(r, f): 44 if f == "one_ball" else 8 for r in ("ur10e", "supsi") for f in FAMILIES}


def test_a_family_that_does_not_fit_the_arm_gives_its_turns_to_one_ball_and_says_so(tmp_path, capsys):
    pan = '<joint name="shoulder_pan_joint" type="{}"'
    urdf = workspace("ur10e").robot.urdf.replace(pan.format("revolute"), pan.format("continuous"))
    (arm := tmp_path / "endless.urdf").write_text(urdf)
    drawn, _ = encounters.draw_all(Request([str(arm)], [], 25))
    kept = dict.fromkeys(FAMILIES.keys() - {"joint_limit"}, 2)
    assert Counter(each.family for each in drawn) == kept | {"one_ball": 13}
    assert len({scenario.seed for scenario in drawn.values()}) == 25

    summary = experiment("encounters", tmp_path, 7, "follower", more=("--jobs", 1, "--robot", arm))
    reason = "shoulder_pan_joint has no limit to be pushed to"
    assert summary["left_out"] == [{"robot": str(arm), "family": "joint_limit", "reason": reason}]
    assert reason in capsys.readouterr().out and reason in (tmp_path / "report.html").read_text()


def test_a_target_is_missed_by_one_contact():
    good = judged(draw(workspace("ur10e"), FAMILIES["fast"], 0, 0).model_copy(update={"sensing": "ideal"}))
    good = replace(good, contacts=0, clearance_m=0.2, delay_s=1.0)
    hit = replace(good, contacts=1, clearance_m=-0.001, finished=False, delay_s=None)
    for outcomes, met in (([good] * 9, [True] * 4), ([good] * 3 + [hit] * 2, [False, False, False, True])):
        laws = {"barrier": {"up_to_1_m_s": encounters.figures(outcomes)}}
        assert [target.met for target in encounters._targets(laws, None)] == met


def test_an_encounter_is_kept_if_the_arm_is_hit_after_its_move_has_finished(monkeypatch):
    hit = Outcome(1, 0.0, -0.001, True, None, 2.0, 0.0, 20.0, 10.0, True, True, 0)
    monkeypatch.setattr(Request, "run", lambda _, __, trials: [hit] * len(trials))
    assert list(encounters.run(Request(["ur10e"], contenders(["barrier"]), 1)).replays) == ["0-one_ball"]


def test_the_battery_cell_always_compares_with_slowing_and_stopping(tmp_path):
    summary = experiment("battery-cell", tmp_path, 2, "d_apf", more=("--jobs", 1, "--robot", "supsi"))
    ours, usual = summary["laws"]["d_apf"], summary["laws"]["slow_and_stop"]
    for law in (ours, usual):
        assert law["no_ball"]["mean_cycle_s"]["value"] == pytest.approx(summary["planned_cycle_s"], abs=0.05)
    saved = usual["moving_ball"]["mean_cycle_s"]["value"] - ours["moving_ball"]["mean_cycle_s"]["value"]
    assert ours["moving_ball"]["saved_over_slow_and_stop_s"]["value"] == pytest.approx(saved, abs=1e-5)
    assert saved > 0
    assert summary["targets"][0]["met"]


def test_half_of_the_battery_cycles_have_a_ball():
    request = Request(["ur10e", "supsi"], [], 16)
    cycles = [battery_cell._cycle(request, k) for k in range(16)]
    assert Counter(kind for kind, _ in cycles) == {"no_ball": 8, "standing_ball": 4, "moving_ball": 4}
    assert all(bool(scenario.obstacles) == (kind != "no_ball") for kind, scenario in cycles)


def test_hold_tries_pivoting_and_the_arm_returns(tmp_path):
    laws = experiment("hold", tmp_path, 1, "d_apf")["laws"]
    assert list(laws) == ["d_apf", "d_apf+pivot"]
    assert all(
        (law["contacts"], law["returned"]) == (0, 1) and law["mean_yield_m"] > 0.1 for law in laws.values()
    )
    assert laws["d_apf"]["mean_path_m"] != laws["d_apf+pivot"]["mean_path_m"]


def test_tracking_at_full_speed_is_within_a_milliradian(tmp_path):
    summary = experiment("tracking", tmp_path, 1, "barrier")
    cases = summary["laws"]["barrier"]
    assert list(cases) == ["speed_30", "speed_100", "speed_30_repelled", "speed_100_repelled"]
    assert cases["speed_30"]["max_error_rad"] < summary["max_error_at_full_speed_rad"] <= 0.001
    assert cases["speed_30_repelled"]["delay_s"] > 0.1


def test_real_time_times_every_step_of_a_compiled_and_a_plain_law(tmp_path):
    (tmp_path / "d_apf.py").write_text(PLAIN.format("cycle.v_ref[: cycle.joints]"))
    laws = experiment("real-time", tmp_path, 501, "d_apf", tmp_path / "d_apf.py")["laws"]
    assert [(law["steps"], law["compiled"]) for law in laws.values()] == [(501, False), (501, True)]
    assert all(law["min_us"] <= law["p50_us"] <= law["p99_us"] <= law["max_us"] > 0 for law in laws.values())


def test_the_speed_at_contact_is_the_arms_own_towards_the_ball():
    robot, middle = workspace("ur10e").robot, [0, *START[1:]]
    ball = {"path": [{"t": 0, "at": tool_pose(robot, middle)[:3, 3] + (0, 0.1, 0)}]}
    moves = [{"to": [0.8, *START[1:]], "duration": 2}]
    scenario = Scenario(robot="ur10e", law="follower", start=START, moves=moves, obstacles=[ball])
    run = play(scenario, to_contact=True)
    found, tool_speed = (
        outcome(scenario, run),
        (tool_jacobian(robot, run.position[-1]) @ run.velocity[-1])[:3],
    )
    assert 0.7 < found.contact_speed_m_s / np.linalg.norm(tool_speed) < 1.1
    assert (found.finished, found.delay_s, found.within_limits, found.above_floor) == (
        False,
        None,
        True,
        True,
    )
    assert not outcome(scenario, replace(run, floor=0.5)).above_floor
    assert not outcome(scenario, replace(run, velocity=10 * run.velocity)).within_limits


def test_intervals_agree_with_theory():
    for hits, count in ((0, 200), (7, 200), (3, 3)):
        ours = estimates.share([True] * hits + [False] * (count - hits))["ci95"]
        # Wilson's bounds are the roots of (k − n·p)² = z²·n·p·(1 − p).
        n, zz = count, 1.959964**2
        assert ours == pytest.approx(
            sorted(np.roots([n * n + zz * n, -2 * hits * n - zz * n, hits**2])), abs=1e-6
        )
    values = np.random.default_rng(1).normal(size=400)
    low, high = estimates.mean([None, *values])["ci95"]
    assert high - low == pytest.approx(2 * 1.96 * values.std() / 20, rel=0.1)
    assert estimates.percentile([None], 5) is None


def test_a_law_given_twice_runs_once():
    assert [law.name for law in contenders(["d_apf", "d_apf:default", "d_apf:thesis"])] == [
        "d_apf",
        "d_apf:thesis",
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["encounter"], "did you mean 'encounters'"),
        (["hold", "--law", "slow_and_stopp"], "did you mean 'slow_and_stop'"),
        (["hold", "--law", "d_apf:tesis"], "did you mean 'thesis'"),
        (["hold", "--law", "missing.py"], "missing.py"),
        (["hold", "--robot", "ur10"], "did you mean 'ur10e'"),
        (["hold", "--sensing", "lidar"], "depth or ideal"),
        (["hold", "--size", 10**9], "the most for hold is 400"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(arguments, words, tmp_path, capsys):
    assert sidestep(*arguments, "--out", tmp_path / "out") == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
