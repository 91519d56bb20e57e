import csv
import json
import re
import tracemalloc
from functools import cache
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import yaml

from sidestep_bringup.commands.segment import segment
from sidestep_bringup.recordings.files import read_recording
from sidestep_bringup.recordings.recording import Choices
from sidestep_bringup.report import write_report
from sidestep_bringup.run.sensing import recorded_sensing
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.file import Scenario, load_scenario
from sidestep_description import InputError
from sidestep_description.kinematics.forward import body_poses, link_pose, tool_pose
from sidestep_description.linalg.transforms import from_xyz_rpy, move_points
from sidestep_vision.segmentation.labels import OBSTACLE, ROBOT
from vision.recorded import EPOCH, BagWriter, millimetres, write_capture, write_pose
from vision.rig import HOME, Rig, arm, camera

LENS = camera(size=(212, 120))
TIMES = (0.105, 0.305)  # of the images; joint states come every 10 ms
BALL, AWAY = (1.2, 0.3, 0.9), (9, 9, 9)
WORLD_FROM_ROOT = from_xyz_rpy([1, 2, 0.5], [0, 0, 2.0])


def joints_at(t):
    return HOME + t * np.array([1.0, 0.5, -1.0, 0, 0, 0])


@cache
def depth(t, ball=BALL):
    return Rig(LENS, radii=[0.15]).render(joints_at(t), ball).depth


def record(folder, kind="sqlite3", encoding="16UC1", tf=True, skew=0.0, ball=BALL, more=lambda bag: None):
    """The joints are in reverse order beside a gripper's, and tf goes by way of a frame outside the URDF."""
    robot = arm("ur10e")
    with BagWriter(folder, kind) as bag:
        bag.info(LENS)
        if tf:
            bag.tf(0, "/room", robot.root, WORLD_FROM_ROOT)
            bag.tf(0, "room", "optical", WORLD_FROM_ROOT @ LENS.root_from_optical, sign=-1)
        for t in np.arange(0, 0.4, 0.01):
            bag.joints(t, robot.joint_names[::-1], joints_at(t)[::-1], skew=skew)
            bag.joints(t, ["finger"], [0.02], skew=skew)
        for t in TIMES:
            image = depth(t, ball) if encoding == "32FC1" else millimetres(depth(t, ball))
            if "compressed" in encoding:
                content = bytes(12) + cv2.imencode(".png", image)[1].tobytes()
                bag.image(t, content, encoding, "/camera/depth/image_raw/compressedDepth")
            else:
                bag.image(t, image, encoding)
        more(bag)
    return bag.path


def labels(folder):
    return np.array([cv2.imread(str(path), -1) for path in sorted((folder / "labels").iterdir())])


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """The labels of the same frames as a capture."""
    folder, robot = tmp_path_factory.mktemp("capture"), arm("ur10e")
    write_capture(folder, robot, LENS, map(joints_at, TIMES), map(depth, TIMES))
    write_pose(folder / "camera_pose.yaml", robot.root, LENS.root_from_optical)
    segment(folder, "ur10e", folder)
    assert np.count_nonzero(labels(folder) == ROBOT) > 1000
    return labels(folder)


@pytest.mark.parametrize(
    ("kind", "encoding"),
    [("ros1", "16UC1"), ("sqlite3", "32FC1"), ("mcap", "16UC1; compressedDepth png")],
)
def test_a_bag_is_labelled_as_its_capture_is(tmp_path, expected, kind, encoding):
    path = record(tmp_path, kind, encoding)
    segment(next(path.glob("*.mcap")) if kind == "mcap" else path, "ur10e", tmp_path)
    assert np.mean(labels(tmp_path) == expected) > 0.998
    rows = list(csv.DictReader((tmp_path / "frames.csv").read_text().splitlines()))
    assert [float(row["t"]) - EPOCH for row in rows] == pytest.approx(TIMES, abs=1e-5)
    assert [int(row["robot"]) for row in rows] == (labels(tmp_path) == ROBOT).sum((1, 2)).tolist()


def test_a_pose_file_stands_in_for_tf_and_a_bag_serves_as_background(tmp_path):
    path, empty = record(tmp_path, tf=False), record(tmp_path / "empty", tf=False, ball=AWAY)
    with pytest.raises(InputError, match=r"tf does not lead from .* --camera-pose"):
        segment(path, "ur10e", tmp_path)
    write_pose(tmp_path / "pose.yaml", arm("ur10e").root, LENS.root_from_optical)
    segment(path, "ur10e", tmp_path, background=empty, camera_pose=tmp_path / "pose.yaml")
    ball = np.count_nonzero(depth(TIMES[0]) < depth(TIMES[0], AWAY) - 0.2)
    assert np.count_nonzero(labels(tmp_path)[0] == OBSTACLE) == pytest.approx(ball, rel=0.15)


def test_a_settings_file_can_declare_a_tool(tmp_path, expected):
    (tmp_path / "vision.yaml").write_text("attachments: [{radius: 0.5}]")  # it reaches the floor
    segment(record(tmp_path), "ur10e", tmp_path, settings=tmp_path / "vision.yaml", padding=0.03)
    assert np.count_nonzero(labels(tmp_path) == ROBOT) > np.count_nonzero(expected == ROBOT) + 500


def test_a_camera_on_the_arm_follows_the_joints_and_a_moving_transform(tmp_path):
    robot = arm("ur10e")

    def pan(t):
        return from_xyz_rpy([0.1, 0, t], [0, 0, t])

    def mount(bag):
        bag.tf(0, "head", "optical", WORLD_FROM_ROOT)
        for k in range(5):
            bag.tf(k / 10, robot.tool, "head", pan(k / 10), "/tf", sign=(-1) ** k)

    recording = read_recording(record(tmp_path, "mcap", tf=False, more=mount), robot, Choices())
    assert not recording.fixed
    for t, shot in zip(TIMES, recording.shots(), strict=True):
        assert np.allclose(shot.q, joints_at(t), atol=1e-5)
        truth = link_pose(robot, joints_at(t), robot.tool) @ pan(t) @ WORLD_FROM_ROOT
        assert np.allclose(shot.camera.root_from_optical, truth, atol=1e-4)


def test_a_second_camera_needs_a_choice_but_colour_does_not(tmp_path):
    def others(bag):
        bag.image(0.2, np.zeros((4, 4, 3), np.uint8), "rgb8", "/camera/color/image_raw")
        bag.info(camera(size=(32, 24)), "/other/depth/camera_info")
        bag.image(0.2, np.ones((24, 32), np.uint16), "16UC1", "/other/depth/image_raw")

    path, robot = record(tmp_path, more=others), arm("ur10e")
    with pytest.raises(
        InputError, match=r"2 topics .*--topic .*/camera/depth/image_raw or /other/depth/image_raw"
    ):
        read_recording(path, robot, Choices())
    assert read_recording(path, robot, Choices(images="other/depth/image_raw")).camera.width == 32


def test_an_image_with_no_joint_state_is_left_out_and_reported(tmp_path, caplog):
    segment(record(tmp_path, more=lambda bag: bag.image(0.6, depth(0.105), "32FC1")), "ur10e", tmp_path)
    assert len(labels(tmp_path)) == 2
    assert "1 of 3 images are left out" in caplog.text


def test_bad_bags_are_refused_and_leave_no_labels(tmp_path):
    cut = record(tmp_path, "ros1")
    cut.write_bytes(cut.read_bytes()[:50_000])
    resized = record(tmp_path / "a", more=lambda bag: bag.image(0.35, np.ones((4, 4), np.uint16), "16UC1"))
    for path, message in (
        (cut, "cannot be read as a ROS bag"),
        (resized, "image 000002 .* size"),
        (record(tmp_path / "b", skew=-1000.0), "use_sim_time"),
        (tmp_path / "nowhere", "there is no"),
    ):
        with pytest.raises(InputError, match=message):
            segment(path, "ur10e", tmp_path / "out")
        assert not list(tmp_path.glob("out/**/*.*"))


def test_memory_and_the_report_stay_flat_at_ten_times_the_length(tmp_path, monkeypatch, expected):
    monkeypatch.setattr("sidestep_bringup.report.frames._MOST_PICTURES", 5)
    monkeypatch.setattr(
        "sidestep_bringup.report.page.Page.plots", lambda *_: None
    )  # Plotly would hide growth

    def peak(count):
        with BagWriter(tmp_path / str(count), "sqlite3") as bag:
            bag.info(LENS)
            bag.tf(0, arm("ur10e").root, "optical", LENS.root_from_optical)
            for k in range(count):
                bag.joints(k / 30, arm("ur10e").joint_names, joints_at(0.105))
                bag.image(k / 30, depth(0.105, BALL if k == 13 else AWAY).clip(0, 3), "32FC1")
        tracemalloc.start()
        segment(bag.path, "ur10e", bag.path.parent)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    short, long = peak(10), peak(100)
    assert long - short < 10 * depth(0.105).nbytes
    slides = re.search(r'id="frames">(.*?)</script>', (tmp_path / "100/report.html").read_text())[1]
    assert len(json.loads(slides)) == 5


def test_obstacles_arrive_late_and_rest_after_the_last_image(tmp_path):
    robot, keys = arm("ur10e"), {"file": record(tmp_path), "latency": 0.05}
    scenario = Scenario(robot="ur10e", start=HOME.tolist(), recording=keys)
    playback, news = recorded_sensing(scenario, robot), {}
    for t in np.arange(0.004, 0.5, 0.01):
        state = SimpleNamespace(stamp=t, position=HOME)
        if obstacles := playback.sense(None, state):
            news[round(t, 3)] = obstacles
    assert list(news)[:2] == [0.004, 0.254]
    assert news[0.254].seen_at == pytest.approx(0.2, abs=1e-5)
    last = news[max(news)]
    assert (last.seen_at > 0.45, last.velocities.any()) == (True, False)
    assert np.linalg.norm(last.points - BALL, axis=1) == pytest.approx(0.15, abs=0.06)
    poses = body_poses(robot, HOME)
    vertices = np.vstack([move_points(poses[shape.body], shape.vertices) for shape in robot.shapes])
    true_gap = np.linalg.norm(vertices - BALL, axis=1).min() - 0.15
    assert true_gap - 0.05 < playback.clearance(state)[0] < true_gap + 0.15  # its far side is not seen


def run(folder, **keys):
    (folder / "scenario.yaml").write_text(yaml.safe_dump({"robot": "ur10e", "start": HOME.tolist(), **keys}))
    return simulate(load_scenario(folder / "scenario.yaml"), arm("ur10e"))


def test_a_law_dodges_a_recorded_ball_but_not_the_recorded_arm(tmp_path):
    robot, rig, times = arm("ur10e"), Rig(LENS, radii=[0.1]), np.arange(0, 2.6, 1 / 15)
    tool = tool_pose(robot, HOME)[:3, 3]
    # The recorded arm swings through the simulated one. Later, a ball comes to where the simulated tool is.
    poses = [HOME + np.array([0.5 - min(t, 0.8) * 2, 0, 0, 0, 0, 0]) for t in times]
    balls = [tool + np.array([0.8, 0.3, 0]) * np.interp(t, [0.6, 2.6], [1.3, 0]) for t in times]
    images = [rig.render(q, ball).depth.clip(0, 9) for q, ball in zip(poses, balls, strict=True)]
    write_capture(tmp_path / "cell", robot, LENS, poses, images, period=1 / 15)
    write_pose(tmp_path / "cell/camera_pose.yaml", robot.root, LENS.root_from_optical)
    blind, dodging = (run(tmp_path, law=law, recording="cell") for law in ("follower", "d_apf"))
    assert blind.summary.contacts > 0
    assert blind.clearance[0] == pytest.approx(0.95, abs=0.12)
    assert (dodging.summary.contacts, dodging.summary.completed) == (0, True)
    assert np.abs(dodging.position - HOME)[dodging.t < 0.6].max() < 1e-3
    assert np.abs(dodging.position - HOME).max() > 0.1
    write_report(tmp_path / "report.html", [blind, dodging], "Recorded")
    assert 'data-layer="seen" checked' in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"recording": {"file": "cell", "start": 5}}, "lasts"),
        ({"recording": {"file": "cell", "topic": "/depth"}}, "no topic '/depth'"),
        ({"recording": "cell", "sensing": "ideal"}, "brings its own obstacles"),
    ],
)
def test_a_bad_recording_key_is_refused(tmp_path, keys, message):
    record(tmp_path)
    with pytest.raises(InputError, match=message):
        run(tmp_path, **keys)


def test_a_captures_row_may_be_repeated_but_not_contradicted(tmp_path, caplog):
    robot = arm("ur10e")
    write_capture(tmp_path, robot, LENS, map(joints_at, TIMES), map(depth, TIMES))
    write_pose(tmp_path / "camera_pose.yaml", robot.root, LENS.root_from_optical)
    rows = (tmp_path / "joints.csv").read_text().splitlines()
    (tmp_path / "joints.csv").write_text("\n".join([*rows, rows[-1]]))
    recording = read_recording(tmp_path, robot, Choices())
    assert recording.count == 2 and "line 4 repeats" in caplog.text
    (tmp_path / "joints.csv").write_text("\n".join([*rows, "1" + rows[1][1:]]))
    with pytest.raises(InputError, match="line 4: frame '1' is listed twice"):
        read_recording(tmp_path, robot, Choices())
