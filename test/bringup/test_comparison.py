import csv
import json

import pytest

from bringup.test_run_commands import scenario, sidestep, summary
from sidestep_bringup import load_scenario
from sidestep_bringup.research.comparison.variants import read_sweeps, variants

BALL = [{"path": [{"t": 0, "at": [0.95, -0.35, 0.5]}]}]


def rows(folder):
    return list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))


def test_laws_and_a_sweep_in_two_processes_give_what_each_gives_alone(tmp_path, capsys):
    file, out = scenario(tmp_path, obstacles=BALL, timeout=1), tmp_path / "out"
    laws = "--law", "follower", "--law", "slow_and_stop"
    assert sidestep("run", file, *laws, "--set", "stop_distance=0,0.5", "--jobs", 2, "--out", out) == 0
    assert "follower has no parameter stop_distance" in capsys.readouterr().out
    table = rows(out)
    assert [(row["law"], row["set.stop_distance"]) for row in table] == [
        ("follower", ""),
        ("slow_and_stop", "0"),
        ("slow_and_stop", "0.5"),
    ]
    assert len({row["min_clearance_m"] for row in table}) == 3
    assert (out / "report.html").read_text().count('class="card run"') == 3

    assert sidestep("run", file, *laws[2:], "--set", "stop_distance=0", "--out", tmp_path / "one") == 0
    assert summary(tmp_path / "one")["min_clearance_m"] == float(table[1]["min_clearance_m"])
    assert (tmp_path / "one" / "log.csv").read_text() == (out / table[1]["folder"] / "log.csv").read_text()


def test_a_long_sweep_is_plotted_and_not_replayed(tmp_path):
    durations = [0.3 + k / 100 for k in range(13)]
    swept = "moves[0].duration=" + json.dumps(durations)[1:-1]
    file = scenario(tmp_path, law="follower", moves=[{"to": "here", "duration": 1}], start="here")
    start = "starts.here=[0, -1.2, 1.5, 0, 0, 0]"
    assert sidestep("run", file, "--set", swept, "--set", start, "--jobs", 1, "--out", tmp_path) == 0
    assert [float(row["duration_s"]) for row in rows(tmp_path)] == pytest.approx(durations, abs=0.02)
    report = (tmp_path / "report.html").read_text()
    assert "Against moves[0].duration" in report and 'class="card run"' not in report
    assert "<th>Contacts</th>" in report


def test_each_law_gets_its_preset_and_the_scenarios_parameters_that_it_has(tmp_path):
    loaded = load_scenario(scenario(tmp_path, law="barrier", parameters={"d_safe": 0.2, "kp": 5}))
    found, notes = variants(loaded, ["follower", "d_apf:thesis"], read_sweeps(["floor=none, -1,-1"]))
    assert [(each.name, each.scenario.floor, each.scenario.parameters) for each in found[1:3]] == [
        ("follower floor=-1", -1, {"kp": 5}),
        ("d_apf:thesis floor=null", None, {"kp": 5, "preset": "thesis"}),
    ]
    assert len(found) == 4 and notes[0] == "follower has no parameter d_safe, and runs without."


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "rho"], "has no value"),
        (["--set", "rho=[1"], "not valid YAML"),
        (["--set", "rho=1", "--set", "parameters.rho=2"], "given twice"),
        (["--set", "rho=0.5,50"], "parameter rho is 50"),
        (["--set", "law=barrier"], "give --law"),
        (["--set", "floor=0,0.5"], "d_apf floor=0.5: start puts"),
        (["--set", "max_jerk=10,[10,10]"], "has 2 values"),
        (["--law", "follower", "--law", "barrier", "--set", "d_save=1"], "'d_save' is neither"),
        (["--law", "follower", "--law", "d_apf:theses"], "did you mean 'thesis'?"),
        ([f"--set={name}=1,2,3,4,5,6" for name in ("seed", "kp", "ki", "timeout")], "1,296 runs"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(tmp_path, capsys, words, message):
    assert sidestep("run", scenario(tmp_path), *words, "--jobs", 1, "--out", tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not (tmp_path / "out").exists()
