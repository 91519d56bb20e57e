"""The second promise: what users stored with release 0.1.0 opens whole."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest

from sidestep_bringup import load_scenario, simulate
from sidestep_bringup.cli import main
from sidestep_bringup.recordings import Choices, read_pose, read_recording
from sidestep_bringup.research.learning.search import load_costs
from sidestep_bringup.ros.cameras import load_cameras
from sidestep_bringup.scenario import read_job
from sidestep_controllers import load_law
from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_description import load_robot
from sidestep_description.common import read_table, read_yaml
from sidestep_description.kinematics import sphere_centres
from sidestep_description.linalg import move_points
from sidestep_vision.segmentation import ROBOT
from sidestep_vision.segmentation.background import Background
from sidestep_vision.segmentation.scene_map import SceneMap

UR10E = load_robot("ur10e")
SCENARIOS = sorted(path.name for path in (Path(__file__).parent / "stored/scenarios").iterdir())


def sidestep(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    return stop.value.code


def like(now, then):
    """`now` without the keys that have been added since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: like(value, then[key]) for key, value in now.items() if key in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [like(*pair) for pair in zip(now, then, strict=True)]
    return now


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_means_the_same_and_is_accepted(expected, name):
    scenario, then = load_scenario(Path("scenarios", name)), expected["scenarios"][name]
    assert like(scenario.model_dump(mode="json"), then) == then
    load_law(scenario.law).parameters.check(scenario.parameters)
    read_job(scenario, load_robot(scenario.robot, tool=scenario.tool))


def test_a_scenario_with_a_plan_and_a_capture_runs(expected):
    run = simulate(load_scenario("scenarios/from_files.yaml"))
    assert run.summary.completed and run.position[-1, 0] == pytest.approx(0.01, abs=1e-3)


def test_a_capture_is_labelled_as_it_was(expected):
    """But for the floor behind the arm's padding, which the release took for the arm."""
    assert sidestep("segment", "capture", "--robot", "ur10e", "--out", "out") == 0
    counts = read_table("out/frames.csv").numbers(["nothing", "robot", "scene", "workpiece", "obstacle"])
    then = np.array(expected["labels"])
    corrected = then + np.outer(np.maximum(then[:, 1] - counts[:, 1], 0), [0, -1, 0, 0, 1])
    assert counts == pytest.approx(corrected, abs=0.02 * 64 * 48)
    for shot, frame in read_recording(Path("capture"), UR10E, Choices()).frames():
        (v, u), lens = np.indices(frame.depth.shape), frame.camera
        rays = np.dstack([(u - lens.cx) / lens.fx, (v - lens.cy) / lens.fy, np.ones(u.shape)])
        points = move_points(lens.root_from_optical, rays * frame.depth[..., None])
        gaps = np.linalg.norm(points[:, :, None] - sphere_centres(UR10E, shot.q), axis=3)
        within = (gaps < UR10E.control_points.radii).any(axis=2) & (points[..., 2] > 0.05)
        arm = cv2.imread(f"out/labels/{shot.name}.png", -1)[within]
        assert len(arm) > 20 and (arm == ROBOT).all()


def test_a_calibration_a_background_and_a_map_hold_what_they_held(expected):
    pose = read_pose(Path("capture/camera_pose.yaml"), UR10E).parent_from_optical
    assert pose == pytest.approx(np.array(expected["pose"]), abs=1e-5)
    camera = next(read_recording(Path("capture"), UR10E, Choices()).shots()).camera
    depth = Background.load(Path("background.npz"), camera).mean_depth
    assert depth[np.isfinite(depth)].mean() == pytest.approx(expected["background"])
    SceneMap.load(Path("scene_map.npz")).save(Path("again.npz"))
    with np.load("scene_map.npz") as then, np.load("again.npz") as now:
        assert then["hits"].any() and all(np.array_equal(then[key], now[key]) for key in ("cell", "hits"))


def test_a_cameras_file_means_the_same(expected):
    now, then = load_cameras(Path("cameras.yaml"), UR10E).model_dump(mode="json"), expected["cameras"]
    for key in ("pose", "background"):
        assert Path(now["cameras"]["left"].pop(key)).samefile(then["cameras"]["left"].pop(key))
    assert like(now, then) == then and len(now["vision"]["attachments"]) == 1


def test_a_task_stack_sets_the_same_parameters(expected):
    now = load_law("task_priority").parameters.check({"stack": "stacks/careful.yaml"}).model_dump(mode="json")
    assert like(now, expected["stack"]) == expected["stack"]


def test_each_controller_of_a_controllers_file_is_configured(expected):
    def flat(keys, prefix=""):
        for key, value in keys.items():
            yield from flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]

    given = [dict(flat(node["ros__parameters"])) for node in read_yaml("controllers.yaml").values()]
    laws = [Configuration(own | {"joints": list(UR10E.joint_names)}, {}).law for own in given if "law" in own]
    assert len(laws) >= 4


def test_results_can_be_tracked_and_are_written_again_with_all_that_they_had(expected):
    log, summary = read_table("results/log.csv"), json.loads(Path("results/summary.json").read_text())
    assert (
        sidestep("track", "results/log.csv", "--robot", "ur10e", "--law", "follower", "--out", "again") == 0
    )
    assert sidestep("track", "plan.csv", "--robot", "ur10e", "--law", "follower", "--out", "results") == 0
    assert sorted(path.name for path in Path("results").iterdir()) == [
        "log.csv",
        "report.html",
        "summary.json",
    ]
    now = read_table("results/log.csv")
    assert now.header[: len(log.header)] == log.header
    motion = [name for name in log.header if name == "t" or name.endswith((".reference", ".position"))]
    assert now.numbers(motion)[: len(log.rows)] == pytest.approx(log.numbers(motion), abs=1e-3)
    again = like(json.loads(Path("results/summary.json").read_text()), summary)
    assert again.pop("step_us").keys() == summary.pop("step_us").keys()
    assert again == pytest.approx(summary, abs=0.02)


def test_an_unfinished_search_starts_afresh_and_its_file_is_kept(tmp_path, caplog):
    saved = '{"version": 1, "problem": "9f", "runs": [{"genome": [["pose", true, [4.0]]], "cost": 0.5}]}'
    (tmp_path / "progress.json").write_text(saved)
    assert load_costs(tmp_path / "progress.json", None) == {}
    assert (tmp_path / "progress.1.json").read_text() == saved and "afresh" in caplog.text
