import json
import subprocess
import sys

import numpy as np
import pytest
import yaml

from sidestep_bringup.cli import main
from sidestep_description.common.textfiles import read_table

START = [-0.8, -1.2, 1.5, -1.87, -1.57, 0]
GOOD = {"robot": "ur10e", "start": START, "moves": [{"to": [-0.6, *START[1:]], "duration": 0.5}]}
CAMERA = {"at": [2, 0, 1], "look_at": [0, 0, 0]}


def sidestep(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


def scenario(folder, **changes):
    (folder / "cell.yaml").write_text(yaml.safe_dump({**GOOD, **changes}))
    return folder / "cell.yaml"


def summary(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


def test_run_writes_results_whose_log_can_be_tracked(tmp_path):
    out = tmp_path / "new" / "out"
    assert sidestep("run", scenario(tmp_path, obstacles=None), "--law", "follower", "--out", out) == 0
    assert sorted(file.name for file in out.iterdir()) == ["log.csv", "report.html", "summary.json"]
    expected = {
        "law": "follower",
        "compiled": True,
        "completed": True,
        "contacts": 0,
        "min_clearance_m": None,
    }
    assert expected.items() <= summary(out).items()
    fields = [f"shoulder_pan_joint.{field}" for field in ("reference", "command", "position")]
    log = read_table(out / "log.csv").numbers(["t", *fields])
    assert log[:, 0] == pytest.approx(0.002 * np.arange(len(log)))
    assert log[-1, 1:] == pytest.approx([-0.6] * 3, abs=1e-4)
    assert sidestep("track", out / "log.csv", "--robot", "ur10e", "--out", tmp_path / "again") == 0
    again = read_table(tmp_path / "again" / "log.csv").numbers(fields[-1:])[: len(log), 0]
    assert np.sqrt(np.mean((again - log[:, -1]) ** 2)) < 0.003


def test_in_the_demo_the_follower_is_hit_and_d_apf_dodges(tmp_path):
    assert sidestep("demo", "--out", tmp_path) == 0
    assert summary(tmp_path / "follower")["contacts"] > 0
    assert {"contacts": 0, "completed": True, "compiled": True}.items() <= summary(tmp_path / "d_apf").items()
    assert summary(tmp_path / "follower")["strikes"] and (tmp_path / "report.html").is_file()
    for name in ("follower_shield", "detour", "dls_apf", "d_apf", "barrier"):
        assert {"strikes": [], "collisions": [], "completed": True}.items() <= summary(
            tmp_path / name
        ).items()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"obstacle": []}, "unknown key 'obstacle'; did you mean 'obstacles'?"),
        ({"cameras": [{**CAMERA, "latncy": 0}]}, "cameras[0]: unknown key 'latncy'; did you mean 'latency'?"),
        ({"vision": {"pading": 0.1}}, "did you mean 'padding'?"),
        ({"version": 2, "novelty": 1}, "version 2"),
        ({"start": None}, "'start' is missing"),
        ({"start": [0, 0]}, "start has 2 values"),
        ({"start": [0, -1, 90, 0, 0, 0]}, "start puts elbow_joint at 90"),
        ({"start": [0, 1, 0, 0, 0, 0]}, "below the floor"),
        ({"start": [float("nan"), *START[1:]]}, "start[0] is nan"),
        ({"moves": [{"to": [-0.8, 4.5, *START[2:]], "duration": 9}]}, "the motion, near t ="),
        ({"moves": [{"to": START, "duration": -1}]}, "moves[0].duration is -1"),
        ({"moves": [{"to": START}]}, "'to' and 'duration'"),
        ({"moves": [{"hold": 1000}] * 2}, "longest allowed"),
        ({"fixtures": [{"min": [-1, -1, 0], "max": [1, 1, 1]}]}, "inside fixtures[0]"),
        ({"obstacles": [{"path": [{"t": 1, "at": [1, 1, 1]}] * 2}]}, "must increase"),
        ({"sensing": "depth"}, "needs 'cameras'"),
        ({"cameras": [{**CAMERA, "size": [9999, 9999]}]}, "1280"),
        ({"timeout": True}, "expected a number"),
        ({"law": "dapf"}, "d_apf"),
        ({"parameters": {"presett": "thesis"}}, "did you mean 'preset'"),
        ({"robot": "ur10"}, "ur10e"),
        ({"moves": None, "trajectory": "absent.csv"}, "absent.csv"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(tmp_path, capsys, changes, words):
    assert sidestep("run", scenario(tmp_path, **changes), "--out", tmp_path / "out") == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
    assert not (tmp_path / "out").exists()


def test_an_unwritable_folder_is_found_before_the_run(tmp_path):
    file = scenario(tmp_path)
    command = [sys.executable, "-m", "sidestep_bringup", "run", file, "--out", file / "out"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "cannot write" in result.stderr
