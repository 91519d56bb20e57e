"""Results arrive whole, and take the place of nothing but earlier results."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from bringup.report_samples import empty_run
from sidestep_bringup.cli import main
from sidestep_bringup.report.page import Page
from sidestep_bringup.run.output import check_folder, staged, writing_as
from sidestep_description import InputError
from sidestep_description.common import read_text

PAGE = "<title>An earlier run · sidestep</title>"
START = [-0.8, -1.2, 1.5, -1.87, -1.57, 0]


def write(out, files, command="segment", report=True, **options):
    with writing_as(command), staged(out, **options) as folder:
        for name, text in (files | {"report.html": PAGE} if report else files).items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)


def held(out):
    files = (path for path in out.rglob("*") if path.is_file() and path.name != "report.html")
    return {path.relative_to(out).as_posix(): path.read_text() for path in files}


def sidestep(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


def test_a_smaller_result_leaves_nothing_of_the_last_but_what_the_user_has_touched(tmp_path, caplog):
    write(tmp_path, {"runs.csv": "old", "old/log.csv": "old"} | {f"labels/{k}.png": "old" for k in range(5)})
    (tmp_path / "labels/4.png").write_text("painted")
    (tmp_path / "labels/mine.png").write_text("mine")
    write(tmp_path, {"labels/0.png": "new"})
    assert held(tmp_path) == {"labels/0.png": "new", "labels/4.png": "painted", "labels/mine.png": "mine"}
    assert not (tmp_path / "old").exists() and "mine.png is not of this result" in caplog.text


def test_another_commands_results_and_a_calibration_stay(tmp_path):
    write(tmp_path, {"log.csv": "run"}, "run")
    write(tmp_path, {"camera_pose.yaml": "pose"}, "calibrate")
    write(tmp_path, {}, "calibrate")
    assert held(tmp_path) == {"log.csv": "run", "camera_pose.yaml": "pose"}
    write(tmp_path, {"log.csv": "track"}, "track")
    assert held(tmp_path) == {"log.csv": "track", "camera_pose.yaml": "pose"}


@pytest.mark.parametrize("report", [True, False])
def test_an_edited_result_is_refused_before_and_after_the_work(tmp_path, report):
    for text in ("first", "second"):
        write(tmp_path / "a", {"stack.yaml": text, "summary.json": text}, report=report)
    out = (tmp_path / "a").rename(tmp_path / "moved")
    (out / "stack.yaml").write_text("tuned")
    before = held(out)
    with pytest.raises(InputError, match=r"stack\.yaml has been changed"):
        check_folder(out, "stack.yaml")
    with pytest.raises(InputError, match=r"stack\.yaml has been changed"):
        write(out, {"stack.yaml": "third", "summary.json": "third"}, report=report)
    assert held(out) == before and before["summary.json"] == "second"


def test_a_template_is_renewed_until_it_is_edited(tmp_path):
    for text, kept in (("one", "one"), ("two", "two"), ("three", "edited"), ("four", "edited")):
        if text == "three":
            (tmp_path / "scenario.yaml").write_text("edited")
        write(tmp_path, {"scenario.yaml": text, "log.csv": text}, templates=["scenario.yaml"])
        assert held(tmp_path) == {"scenario.yaml": kept, "log.csv": text}


def test_the_users_own_files_are_kept_aside(tmp_path, caplog):
    for name in ("log.csv", "log.1.csv", "report.html"):
        (tmp_path / name).write_text(f"my {name}")
    write(tmp_path, {"log.csv": "new"})
    mine = {"log.2.csv": "my log.csv", "log.1.csv": "my log.1.csv", "report.1.html": "my report.html"}
    assert held(tmp_path) == {"log.csv": "new", **mine} and "kept as log.2.csv" in caplog.text


def test_results_from_before_the_list_are_replaced_but_their_yaml_is_kept(tmp_path):
    Page("A run", "").write(tmp_path / "report.html")
    for name in ("summary.json", "stack.yaml"):
        (tmp_path / name).write_text("old")
    write(tmp_path, {"summary.json": "new", "stack.yaml": "new"})
    assert held(tmp_path) == {"summary.json": "new", "stack.yaml": "new", "stack.1.yaml": "old"}


def test_whatever_a_command_reads_is_neither_replaced_nor_cleared_away(tmp_path):
    out = tmp_path / "out"
    write(out, {"a/log.csv": "old"})
    (tmp_path / "link").symlink_to(out / "a/log.csv")
    with writing_as("segment"):
        read_text(tmp_path / "link", 10)
        with pytest.raises(InputError, match="is an input"), staged(out) as folder:
            (folder / "a").mkdir()
            (folder / "a/log.csv").write_text("new")
        with staged(out) as folder:
            (folder / "report.html").write_text(PAGE)
    assert held(out) == {"a/log.csv": "old"}


KILLED = """
import os, sys, pathlib
from sidestep_bringup.run.output import staged
def replace(path, target, replace=pathlib.Path.replace):
    replace(path, target)
    os.kill(os.getpid(), 9)
pathlib.Path.replace = replace
with staged(pathlib.Path(sys.argv[1])) as folder:
    for name in ("a.csv", "b.csv", "report.html"):
        (folder / name).write_text("killed")
"""


def test_what_a_kill_leaves_goes_with_the_next_result_but_a_running_commands_work_stays(tmp_path):
    write(tmp_path, {"a.csv": "old", "b.csv": "old"})
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=False).returncode == -signal.SIGKILL
    assert (tmp_path / "a.csv").read_text() == "killed" and len(list(tmp_path.glob(".partial-*"))) == 1
    with staged(tmp_path) as running:
        write(tmp_path, {"a.csv": "new", "b.csv": "new"})
        assert list(tmp_path.glob(".partial-*")) == [running]
        (running / "report.html").write_text(PAGE)
    assert held(tmp_path) == {"a.csv": "new", "b.csv": "new"} and len(os.listdir(tmp_path)) == 3  # noqa: PTH208


@pytest.mark.parametrize("how", ["track", "run"])
def test_a_log_is_not_tracked_into_its_own_folder(tmp_path, capsys, monkeypatch, how):
    monkeypatch.chdir(tmp_path)
    write(Path("d"), {"log.csv": "a recording"})
    Path("cell.yaml").write_text("{robot: ur10e, trajectory: d/log.csv}")
    given = ["track", "d/log.csv", "--robot", "ur10e"] if how == "track" else ["run", "cell.yaml"]
    assert sidestep(*given, "--out", tmp_path / "d") == 2
    assert "log.csv is an input" in capsys.readouterr().err and held(tmp_path / "d") == {
        "log.csv": "a recording"
    }


def test_a_run_with_no_move_says_so_and_can_be_repeated(tmp_path, capsys):
    (tmp_path / "cell.yaml").write_text(yaml.safe_dump({"robot": "ur10e", "law": "follower", "start": START}))
    for _ in range(2):
        assert sidestep("run", tmp_path / "cell.yaml", "--out", tmp_path) == 0
        assert "held its start" in capsys.readouterr().out
    assert set(held(tmp_path)) == {"cell.yaml", "log.csv", "summary.json"}


def test_the_demo_leaves_an_edited_scenario(tmp_path, monkeypatch):
    run = empty_run(seconds=0.1)
    monkeypatch.setattr("sidestep_bringup.run.simulator.simulate", lambda *_, **__: run)
    for module in ("compiling", "workers"):
        monkeypatch.setattr(f"sidestep_bringup.run.{module}.cores", lambda: 1)
    assert sidestep("demo", "--out", tmp_path) == 0
    first, edited = held(tmp_path), (tmp_path / "scenario.yaml").read_text() + "seed: 7\n"
    (tmp_path / "scenario.yaml").write_text(edited)
    assert sidestep("demo", "--out", tmp_path) == 0
    assert held(tmp_path) == first | {"scenario.yaml": edited}
