"""The tutorials that need no ROS, with the files and commands on their pages."""

import csv
import json
import re

import numpy as np

from manual.pages import ROOT, run, tutorial
from sidestep_bringup import change, load_scenario, simulate


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_bare_arm_strikes_and_the_shielded_one_waits(tmp_path):
    _, commands = tutorial("simulation", tmp_path)
    verdict, _, reason = (run(command, tmp_path) for command in commands)
    bare, shielded = summary(tmp_path / "out/bare"), summary(tmp_path / "out/shield")
    assert bare["strikes"] and "strike" in verdict.lower() and (tmp_path / "out/bare/report.html").is_file()
    assert shielded["completed"] and not shielded["strikes"] and shielded["delay_s"] > 1
    assert "a person is within the protective distance" in reason


def test_the_tutorial_s_law_passes_its_test_backs_away_and_has_a_reference(tmp_path):
    _, commands = tutorial("write-a-law", tmp_path)
    *_, parameters = [run(command, tmp_path) for command in commands]
    assert "| `v_max` | 3 |  | 0 to 10 | m/s |" in parameters
    result = summary(tmp_path / "out/field")
    assert result["contacts"] == 0 and result["max_excursion_m"] > 0.1
    with (tmp_path / "out/field/log.csv").open() as file:
        log = list(csv.DictReader(file))
    assert max(float(row["signal.risk"]) for row in log) > 0.1
    assert abs(float(log[-1]["tool.x"]) - float(log[0]["tool.x"])) < 0.01


def test_the_readme_s_law_keeps_clear_of_a_ball_that_hits_the_follower(tmp_path):
    (source,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    (tmp_path / "my_law.py").write_text(source, "utf-8")
    tutorial("write-a-law", tmp_path)
    scenario = load_scenario(tmp_path / "ball.yaml")
    assert simulate(change(scenario, law="follower")).summary.contacts
    assert np.min(simulate(change(scenario, law=str(tmp_path / "my_law.py"))).clearance) > 0.1
