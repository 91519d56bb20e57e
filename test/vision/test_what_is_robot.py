"""Only what is known to be the robot is erased: not a second arm's reach, and not what is behind the arm."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from sidestep_bringup.commands.segment import segment
from sidestep_bringup.recordings import Choices, Mount, read_recording
from sidestep_description import InputError, forward_kinematics
from sidestep_vision import DepthFrame, Pipeline, Settings
from sidestep_vision.camera import JointHistory
from sidestep_vision.segmentation import OBSTACLE, ROBOT, Segmenter
from vision.recorded import BagWriter, write_capture, write_pose
from vision.rig import HOME, Rig, arm, camera
from vision.two_arms import LEFT, LENS, OTHERS, TEXT, left_arm, picture, whole


def watch(others):
    pipeline = Pipeline(left_arm(), ["one"], floor=None)
    pipeline.add_joint_state(0.0, LEFT, others)
    return pipeline.add_frame(DepthFrame(LENS, 0.0, picture()[0])), pipeline


def test_every_known_joint_is_posed_and_blinds_nothing():
    (labels, pipeline), (_, left, right, ball) = watch(OTHERS), picture()
    assert (labels[left | right] == ROBOT).all() and (labels[ball] == OBSTACLE).all() and ball.sum() > 100
    assert (pipeline.warnings, pipeline.obstacles().trouble) == ([], "")
    moved = watch(OTHERS | {"finger": -0.08})[0]
    assert (moved[left] != ROBOT).sum() > 10


@pytest.mark.parametrize("known", [{}, {"right_turn": 2.0}, {"right_lift": 0.8}])
def test_an_unknown_joint_is_named_and_only_a_finger_counts_as_the_arm(known):
    (labels, pipeline), (_, left, right, ball) = watch(known), picture()
    assert (labels[left] == ROBOT).all() and (labels[ball] == OBSTACLE).all()
    assert (labels[right] == OBSTACLE).mean() > (0.25 if "right_turn" in known else 0.99)
    assert f"no state of {', '.join(name for name in OTHERS if name not in known)}:" in pipeline.warnings[0]


def test_a_simulated_camera_is_not_blinded_by_a_second_arms_reach():
    rig = Rig(LENS, robot=left_arm(), radii=[0.08], floor=None, noise=0)
    assert np.abs(rig.step(LEFT, (0.75, -0.1, 0.75)).points - (0.75, -0.1, 0.75)).max() < 0.09


def labelled(folder, path):
    (folder / "arms.urdf").write_text(TEXT)
    segment(path, str(folder / "arms.urdf"), folder / "out", tool="left_boom")
    return [cv2.imread(str(file), -1) for file in sorted(folder.glob("out/labels/*.png"))]


def capture(folder, robot, poses, period=1.0):
    path = write_capture(folder / "capture", robot, LENS, poses, [picture()[0]] * len(poses), period=period)
    write_pose(path / "camera_pose.yaml", "base", LENS.root_from_optical)
    return path


def bag(folder, stray=(), others=True):
    """Ten images; the other arm has a topic of its own. At the `stray` times a second node sends zeros."""
    with BagWriter(folder, "mcap") as writer:
        writer.tf(0, "base", "optical", LENS.root_from_optical)
        writer.info(LENS)
        for k in range(100):
            writer.joints(k / 20, [f"ns_{name}" for name in left_arm().joint_names], LEFT)
            if k in stray:
                writer.joints(k / 20 + 0.01, [f"ns_{name}" for name in left_arm().joint_names], [0, 0])
            if k % 4 == 0 and others:
                writer.joints(
                    k / 20, [f"ns_{name}" for name in OTHERS], list(OTHERS.values()), "/right/states"
                )
            if k % 10 == 0:
                writer.image(k / 20 + 0.015, picture()[0], "32FC1", late=0)
    return writer.path


@pytest.mark.parametrize("kind", ["capture", "bag"])
@pytest.mark.parametrize("recorded", [True, False])
def test_a_recording_poses_the_other_arm_or_says_that_it_cannot(tmp_path, caplog, kind, recorded):
    robot, q = (whole().robot, [*LEFT, *OTHERS.values()]) if recorded else (left_arm(), LEFT)
    path = capture(tmp_path, robot, [q]) if kind == "capture" else bag(tmp_path, others=recorded)
    _, left, right, ball = picture()
    frames = list(labelled(tmp_path, path))
    assert frames
    for labels in frames:
        assert (labels[left] == ROBOT).all() and (labels[ball] == OBSTACLE).all()
        assert (labels[right] == (ROBOT if recorded else OBSTACLE)).all()
    assert ("no state of finger, right_turn, right_lift" in caplog.text) != recorded


def test_a_camera_on_the_other_arm_goes_with_it(tmp_path):
    recording = read_recording(bag(tmp_path), left_arm(), Choices(mount=Mount("right_boom", np.eye(4))))
    truth = forward_kinematics(whole().robot, [*LEFT, *OTHERS.values()], "right_boom")
    np.testing.assert_allclose(next(recording.shots()).camera.root_from_optical, truth, atol=1e-9)


@pytest.mark.parametrize("padding", [0.03, 0.1])
def test_a_wall_behind_the_arm_is_not_the_arm_even_where_the_model_has_one(padding):
    rig = Rig(camera((0.6, 1.6, 0.7), (0.6, 0, 0.7)), floor=None, noise=0)
    frame, segmenter = rig.render(), Segmenter(rig.robot, None, Settings(padding=padding))
    shown = np.isfinite(frame.depth)
    wall = np.full_like(frame.depth, frame.depth[shown].max() + 0.2 + padding)
    labels = segmenter.segment(replace(frame, depth=np.minimum(frame.depth, wall)), HOME).labels
    assert (labels[shown] == ROBOT).all() and ROBOT not in labels[~shown]
    assert (labels[~shown] == OBSTACLE).mean() > 0.99
    assert ROBOT not in segmenter.segment(replace(frame, depth=wall), HOME).labels


def test_a_second_publisher_in_a_bag_is_named_and_makes_no_obstacle(tmp_path, caplog):
    for name in ("all", "once"):
        (tmp_path / name).mkdir()
    with pytest.raises(InputError, match=r"'left_turn' jumps to and fro.*second publisher"):
        labelled(tmp_path, bag(tmp_path / "all", range(0, 100, 10)))
    frames = labelled(tmp_path, bag(tmp_path / "once", [90]))
    assert 5 < len(frames) < 10 and all((labels[picture()[1]] == ROBOT).all() for labels in frames)
    assert "second publisher" in caplog.text


def test_a_second_publisher_in_a_capture_is_named(tmp_path, caplog):
    labelled(tmp_path, capture(tmp_path, left_arm(), [LEFT, 0 * LEFT, LEFT], period=1 / 30))
    assert "frame 2: 'left_turn' jumps to and fro" in caplog.text and "second publisher" in caplog.text


def test_a_second_publisher_stops_the_arm_until_it_has_gone():
    rig = Rig(camera(size=(212, 120)))
    for _ in range(5):
        rig.pipeline.add_joint_state(rig.t + 0.02, np.zeros(6))
        obstacles = rig.step()
    assert "second publisher" in obstacles.trouble and len(obstacles.radii) == 0 and obstacles.seen_at < 0.05
    rig.t += 2
    assert rig.step().trouble == ""


def test_quick_motion_a_wrap_and_one_reset_are_no_second_publisher():
    joints = [replace(arm("ur10e").joints[0], kind="continuous", velocity=2.0)]
    history, random = JointHistory(joints), np.random.default_rng(0)
    for t in np.arange(0, 5, 0.002):  # at the limit, through ±π, with stamps that bunch
        history.add(
            t // 0.02 * 0.02 + random.uniform(0, 1e-4), np.array([(2 * t + np.pi) % (2 * np.pi) - np.pi])
        )
    assert history.jumps.message == ""
    for t in (5.0, 5.02):
        history.add(t, np.array([1.0]))
    assert history.at(4.99, 0.05) is None and "jumps by" in history.fault(4.99)
    assert history.at(5.01, 0.05) == [1.0]
