from dataclasses import replace

import cv2
import numpy as np
import pytest

from sidestep_description import InputError
from sidestep_vision.segmentation.background import Background
from sidestep_vision.segmentation.labels import OBSTACLE, ROBOT, SCENE
from sidestep_vision.segmentation.robot_filter import RobotFilter
from sidestep_vision.segmentation.segmenter import Segmenter
from sidestep_vision.settings import Settings
from vision.rig import HOME, Rig, camera


@pytest.mark.parametrize("at", [(1.8, 1.5, 1.8), (0.9, 0.5, 0.9), (-3, 2, 2)])
def test_the_padded_rendering_lies_just_outside_the_ray_cast_arm(at):
    rig = Rig(camera(at), floor=None, noise=0)
    for q in HOME + np.random.default_rng(0).uniform(-0.7, 0.7, (3, 6)):
        frame = rig.render(q)
        front, hit = RobotFilter(rig.robot, 0.03).apply(frame, q).front, np.isfinite(frame.depth)
        ahead = frame.depth[hit] - front[hit]
        assert ahead.min() > 0.01
        assert 0.025 < np.median(ahead) < 0.08
        pixels = cv2.distanceTransform((~hit).astype(np.uint8), cv2.DIST_L2, 5)[np.isfinite(front)]
        assert np.percentile((pixels - 3) * front[np.isfinite(front)] / frame.camera.fx, 99) < 0.06


def test_padding_takes_the_strip_that_a_wrong_pose_leaves_and_keeps_what_is_in_front():
    rig = Rig(camera((0.6, 1.4, 0.7), size=(848, 480)), floor=None, noise=0)
    frame = rig.render()
    hit = np.isfinite(frame.depth)
    v, u = np.unravel_index(cv2.distanceTransform(hit.astype(np.uint8), cv2.DIST_L2, 5).argmax(), hit.shape)
    hand = np.zeros_like(hit)
    hand[v - 15 : v + 15, u - 15 : u + 15] = True
    frame.depth[hand] = frame.depth[hand].min() - 0.1
    off = camera((0.605, 1.4, 0.7), (0.605, 0, 0.5), size=(848, 480))
    labels = (
        Segmenter(rig.robot, None, Settings(padding=0.02)).segment(replace(frame, camera=off), HOME).labels
    )
    assert (labels[hit & ~hand] == ROBOT).all()
    assert (labels[hand] == OBSTACLE).all()


def test_a_background_learned_round_a_moving_arm_is_saved_and_absorbs_nobody(tmp_path):
    rig, far, near = Rig(radii=[0.2]), (9, 9, 9), (1.2, 0.5, 0.5)
    learner, user = (Segmenter(rig.robot, None, Settings()) for _ in range(2))
    for turn in np.linspace(-1, 1, 5):
        learner.learn(rig.render(HOME + turn * np.eye(6)[0], far), HOME + turn * np.eye(6)[0])
    learner.backgrounds["one"].save(tmp_path / "cell.npz")
    user.backgrounds["one"] = Background.load(tmp_path / "cell.npz", camera())
    empty = user.segment(rig.render(HOME + 0.2, far), HOME + 0.2).labels
    assert OBSTACLE not in empty
    assert (empty == SCENE).mean() > 0.7
    assert all((user.segment(rig.render(HOME, near), HOME).labels == OBSTACLE).sum() > 1500 for _ in range(5))
    with pytest.raises(InputError, match="another size, lens or pose"):
        Background.load(tmp_path / "cell.npz", camera((1.8, 1.5, 1.7)))
