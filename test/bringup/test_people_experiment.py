import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from sidestep_bringup.cli import main
from sidestep_bringup.people import body, build_person
from sidestep_bringup.research.experiments.kit import beside_people
from sidestep_bringup.research.experiments.kit.estimates import exact_share, ratio
from sidestep_bringup.research.experiments.kit.visits import SIDES, draw_visits, find_clips
from sidestep_bringup.research.reference_cell import presence, reference_cell, visited
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.file import Scenario, load_scenario

POSTURE = [-1.25, 1.75, -2.07, -1.57, 0]


def people(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["experiment", "people", "--jobs", "1", *map(str, arguments)])
    return stop.value.code


def test_a_law_that_stops_is_set_beside_the_baseline_and_each_run_is_kept(tmp_path, capsys):
    assert people("--out", tmp_path, "--size", 1, "--sensing", "ideal", "--law", "slow_and_stop") == 0
    baseline, stopping = json.loads((tmp_path / "summary.json").read_text())["laws"].values()
    first, second = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    assert first["law"] == "follower+shield" and baseline["finished"] == stopping["finished"] == 1
    assert second["faults"] == "" and stopping["strikes"] == 0
    # The plan's quintics: a peak of 1 m/s at the tool, and an rms jerk of √720·Δq/T³.
    assert float(first["planned_tool_speed_m_s"]) == pytest.approx(1.0, abs=0.01)
    assert float(first["jerk_rms_rad_s3"]) > 0.9 * 720**0.5 * 1.6 / 2.5**3
    kept = load_scenario(tmp_path / second["scenario"])
    lost = stopping["time_lost_share"]["value"]
    assert kept.law.endswith("slow_and_stop.py") and 0.5 < lost < 1
    assert lost == pytest.approx(float(second["delay_s"]) / presence(kept), abs=1e-3)
    assert 0 < stopping["time_stood_share"]["value"] <= lost
    assert f"time lost {lost:.0%}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--people", "nowhere"), "give a folder"),
        (("--split", "test"), "tuning or held-out"),
        (("--sides", "front"), "give degrees"),
        (("--sides", "0,nan"), "give degrees"),
        (("--set", "contact_sped=1"), "contact_sped"),
        (("--scenario", "a.yaml", "--robot", "supsi"), "leave out --robot"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, capsys, arguments, words):
    assert people("--out", tmp_path / "out", "--size", 1, *arguments) == 2
    assert words in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_splits_share_no_clip_and_every_clip_comes_from_every_side(data):
    (every, others), (tuning, _), (held, _) = (
        find_clips(data / "people", split) for split in ("all", "tuning", "held-out")
    )
    assert [path.name for path in others] == ["SOURCES.csv"]
    assert sorted(tuning + held) == every and min(len(tuning), len(held)) > 4
    visits = [draw_visits(k, 0, "tuning", tuning) for k in range(5 * len(tuning))]
    assert {(v[0].motion, v[0].side) for v in visits} == {(clip, side) for clip in tuning for side in SIDES}
    assert {v[0].motion for v in visits if len(v) == 2} == set(tuning)


def test_scripted_people_repeat_with_their_seed_and_can_make_their_reaches():
    assert draw_visits(4, 1) == draw_visits(4, 1)
    draws = [draw_visits(k, 0, split) for split in ("tuning", "held-out") for k in range(6)]
    assert len({visit.seed for visits in draws for visit in visits}) == 16
    assert {visit.side for k in range(6) for visit in draw_visits(k, 0, sides=[20.0])} == {20.0}
    assert 6 < presence(reference_cell(draws[2])) < 20


def test_visitors_to_another_cell_keep_off_its_boxes_and_its_job_outlasts_them():
    moves = [{"to": [pan, *POSTURE], "duration": 2} for pan in (3.0, 2.0)]
    box = {"min": [-1.5, 0.6, 0], "max": [-1.0, 1.2, 1]}
    own = Scenario.model_validate(
        {"robot": "ur10e", "start": [2.0, *POSTURE], "moves": moves, "scenery": [box]}
    )
    cell = visited(own, draw_visits(0, 0))
    person = build_person(cell.people[0], cell.floor)
    hips = person.poses[:, body.HIPS, :2].mean(axis=1)
    assert body.length(hips - hips.clip(box["min"][:2], box["max"][:2])).min() > 0.15
    assert np.arctan2(hips[0, 1], hips[0, 0]) == pytest.approx(2.7, abs=0.05)
    assert 2 * len(cell.moves) >= person.times[-1]


def test_intervals():
    assert exact_share([False] * 1000)["ci95"] == pytest.approx([0, 1 - 0.025**0.001], abs=1e-6)
    assert ratio([1, 2, 4], [2, 4, 8]) == {"value": 0.5, "ci95": [0.5, 0.5]}  # the pairs are kept
    above = np.random.default_rng(0).normal(5, 1, 400)
    low, high = ratio(above.tolist(), [2.0] * 400)["ci95"]
    assert high - low == pytest.approx(1.96 * above.std() / 20, rel=0.1)
    assert ratio([1.0], [0.0]) is None


@pytest.mark.parametrize(("excursion", "faults"), [(0.002, ""), (0.3, "excursion")])
def test_a_bound_of_zero_is_a_bound(monkeypatch, excursion, faults):
    def strayed(*arguments, **keys):
        run = simulate(*arguments, **keys)
        return replace(run, summary=replace(run.summary, max_excursion_m=excursion))

    monkeypatch.setattr(beside_people, "simulate", strayed)
    far = [{"at": [5, 0], "does": [{"stay": 0.5}]}]
    cell = reference_cell(parameters={"max_excursion": 0}, swings=1, sensing="ideal", people=far)
    assert beside_people.meet(cell).faults == faults
