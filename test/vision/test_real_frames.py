"""Five RealSense stills of an xArm 7. The masks of the arm are model-labelled."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial import cKDTree

from sidestep_bringup.recordings.capture import read_capture
from sidestep_description.kinematics.forward import body_poses
from sidestep_description.linalg.transforms import from_xyz_rpy, move_points
from sidestep_vision.segmentation.labels import OBSTACLE, ROBOT, WORKPIECE
from sidestep_vision.segmentation.segmenter import Segmenter
from sidestep_vision.settings import Settings
from vision.rig import arm


@pytest.fixture(scope="module")
def robot(data):
    return arm(str(data / "robots/xarm_description/urdf/xarm7.urdf"))


@pytest.fixture(scope="module")
def stills(data, robot):
    """Each frame, its joints and the arm's pixels."""
    folder = data / "captures/xarm7_realsense"
    return [
        (frame, shot.q, (cv2.imread(str(folder / f"robot_mask/{shot.name}.png"), 0) > 0) & (frame.depth > 0))
        for shot, frame in read_capture(folder, robot).frames()
    ]


def taught(robot, stills):
    segmenter = Segmenter(robot, None, Settings())
    for frame, q, _ in stills:
        segmenter.learn(frame, q)
    return segmenter


def gaps_to_arm(robot, frame, q, pixels):
    """From each of the chosen pixels to the nearest vertex of the arm (m)."""
    (v, u), lens, poses = np.nonzero(pixels), frame.camera, body_poses(robot, q)
    optical = np.stack([(u - lens.cx) / lens.fx, (v - lens.cy) / lens.fy, np.ones(len(u))], 1)
    points = move_points(lens.root_from_optical, optical * frame.depth[pixels][:, None])
    vertices = np.concatenate([move_points(poses[shape.body], shape.vertices) for shape in robot.shapes])
    return cKDTree(vertices).query(points, distance_upper_bound=0.5)[0]


def hands(frame, mask, count):
    """Frames with a flat patch of 9 cm, 10 cm in front of the arm at a random place, and its pixels."""
    for v, u in np.random.default_rng(0).choice(
        np.argwhere(cv2.erode(mask.view(np.uint8), np.ones((21, 21)))), count
    ):
        half, depth = int(0.045 * frame.camera.fx / frame.depth[v, u]), frame.depth.copy()
        hand = np.s_[v - half : v + half, u - half : u + half]
        depth[hand] = np.percentile(depth[hand][mask[hand]], 5) - 0.1
        yield replace(frame, depth=depth), hand


def test_the_arm_goes(robot, stills):
    segmenter = Segmenter(robot, None, Settings())
    for frame, q, mask in stills:
        assert (segmenter.segment(frame, q).labels[mask] == ROBOT).mean() >= 0.99


@pytest.mark.parametrize("background", [(0, 1), (1, 2), (3, 4)])
def test_with_other_frames_as_background_nothing_near_the_arm_is_an_obstacle_but_a_hand_is(
    robot, stills, background
):
    segmenter = taught(robot, [stills[k] for k in background])
    for frame, q, mask in (still for k, still in enumerate(stills) if k not in background):
        assert (
            gaps_to_arm(robot, frame, q, segmenter.segment(frame, q).labels == OBSTACLE) < 0.4
        ).sum() <= 200
        for with_hand, hand in hands(frame, mask, 4):
            labels = segmenter.segment(with_hand, q).labels[hand]
            assert (labels == OBSTACLE).mean() >= 0.95
            assert WORKPIECE not in labels


def test_the_arms_edges_in_the_background_leave_no_blind_spot(robot, stills):
    segmenter, (frame, q, mask) = taught(robot, stills[:4]), stills[4]
    for with_hand, hand in hands(frame, mask, 10):
        assert (segmenter.segment(with_hand, q).labels[hand] == OBSTACLE).mean() >= 0.95


def test_the_arm_fits_the_given_pose_and_not_one_that_is_off(robot, stills):
    segmenter = Segmenter(robot, None, Settings())
    for frame, q, _ in stills:
        assert segmenter.segment(frame, q).misfit < 0.7
        for xyz, rpy in (((0, 0.05, 0), (0, 0, 0)), ((0, 0, 0.05), (0, 0, 0)), ((0, 0, 0), (0.05, 0, 0))):
            off = replace(
                frame.camera, root_from_optical=frame.camera.root_from_optical @ from_xyz_rpy(xyz, rpy)
            )
            assert segmenter.segment(replace(frame, camera=off), q).misfit > 1


def test_the_given_pose_is_no_calibration_fault_even_with_a_hand_there_and_one_that_is_off_is(robot, stills):
    segmenter = taught(robot, stills[:2])
    for frame, q, mask in stills:
        for shown in (frame, *(with_hand for with_hand, _ in hands(frame, mask, 3))):
            assert segmenter.segment(shown, q).fault == ""
        for k, xyz in enumerate([*np.eye(3), *-np.eye(3)]):
            pose = frame.camera.root_from_optical @ from_xyz_rpy(0.06 * xyz, (0, 0, 0))
            off = replace(frame.camera, name=f"{frame.stamp} {k}", root_from_optical=pose)
            assert "calibration fault" in segmenter.segment(replace(frame, camera=off), q).fault


def test_what_lies_far_behind_the_arm_is_not_the_arm(robot, stills):
    segmenter = Segmenter(robot, None, Settings())
    for frame, q, _ in stills:
        assert (
            gaps_to_arm(robot, frame, q, segmenter.segment(frame, q).labels == ROBOT) > 0.2
        ).mean() < 0.002
