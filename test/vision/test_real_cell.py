"""Whole cells in simulation, with noise that grows with range."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.file import load_scenario
from sidestep_description.kinematics.forward import link_pose
from sidestep_hardware.simulation.camera import Renderer, cast_rays
from sidestep_hardware.simulation.model import MOVING
from sidestep_vision.pipeline import Pipeline
from sidestep_vision.segmentation.labels import OBSTACLE, SCENE
from sidestep_vision.segmentation.segmenter import Segmenter
from sidestep_vision.settings import Settings
from vision.rig import HOME, Rig, arm, camera

SCENARIO = Path(__file__).parents[2] / "bringup/scenarios/pick_and_place.yaml"
SHELF = [[(1.2, -0.5, 0), (1.4, 0.1, 0.5)]]
AWAY = (9, 9, 9)


def test_a_pick_and_place_with_nobody_near_is_never_slowed_and_reaches_the_workpiece():
    scenario = load_scenario(SCENARIO)
    run = simulate(scenario, arm("ur10e"))
    (part,) = run.workpieces
    assert (set(run.reason), run.risk.max()) == ({""}, 0)
    assert (run.summary.duration_s, part.picked, part.placed) == pytest.approx((7.4, 1.4, 6.0), abs=0.005)
    assert part.at == pytest.approx([0.75, 0.45, 0.04], abs=0.002)
    wary = {"vision": scenario.vision.model_copy(update={"workpiece_size": 0.0}), "timeout": 1.6}
    assert simulate(scenario.model_copy(update=wary), arm("ur10e")).workpieces[0].picked is None


def test_someone_who_stands_still_for_five_minutes_is_still_an_obstacle():
    body = [(1.3, 0.6, z) for z in np.arange(0.2, 1.6, 0.2)]
    rig = Rig(camera((2.4, 1.8, 1.8), size=(212, 120)), radii=[0.2] * len(body), fixtures=SHELF)
    rig.pipeline, counts = Pipeline(rig.robot, ["one"], floor=None), []
    for k in range(305):  # a frame a second
        rig.t, q = float(k), HOME + 0.5 * np.sin(k) * np.eye(6)[0]
        rig.pipeline.add_joint_state(rig.t, q)
        if k < 5:
            rig.pipeline.learn_background(rig.render(q, [AWAY] * len(body)))
        else:
            counts.append((rig.pipeline.add_frame(rig.render(q, body)) == OBSTACLE).sum())
    assert min(counts) > 0.95 * counts[0] > 1000
    assert np.linalg.norm(rig.pipeline.obstacles().points[:, :2] - (1.3, 0.6), axis=1).max() < 0.35


def test_a_camera_on_the_arm_learns_the_cell_and_still_sees_a_hand(tmp_path):
    rig = Rig(camera((1.0, 0.1, 0.9), (1.3, -0.1, 0.3), size=(212, 120)), radii=[0.06], fixtures=SHELF)
    mount = np.linalg.inv(link_pose(rig.robot, HOME, "wrist_1_link")) @ rig.cameras[0].root_from_optical

    def frame(turn, ball=AWAY):
        q = HOME + turn * np.eye(6)[0]
        lens = replace(rig.cameras[0], root_from_optical=link_pose(rig.robot, q, "wrist_1_link") @ mount)
        rig.cameras, rig.renderers = [lens], [Renderer(lens, rig.model, rig.data)]
        return rig.render(q, ball), q

    learner, user = (Segmenter(rig.robot, 0.0, Settings()) for _ in range(2))
    assert (user.segment(*frame(0.1)).labels == OBSTACLE).mean() > 0.1
    for turn in np.linspace(-0.3, 0.3, 5):
        learner.learn(*frame(turn))
    learner.backgrounds["one"].save(tmp_path / "wrist.npz")
    user.load_background(tmp_path / "wrist.npz", rig.cameras[0])
    assert OBSTACLE not in user.segment(*frame(0.1)).labels
    assert (user.segment(*frame(-0.1, (1.25, -0.1, 0.62))).labels == OBSTACLE).sum() > 500


def test_what_the_arm_hid_while_the_background_was_learned_is_bridged_and_hides_nobody():
    rig = Rig(camera((0.6, 0.3, 2.6), (0.6, 0.1, 0)), radii=[0.08])
    segmenter, aside = Segmenter(rig.robot, None, Settings()), HOME + np.eye(6)[0]
    for _ in range(3):
        segmenter.learn(rig.render(HOME, AWAY), HOME)
    labels = segmenter.segment(rig.render(aside, AWAY), aside).labels
    assert OBSTACLE not in labels
    assert SCENE in labels
    assert (segmenter.segment(rig.render(aside, (0.6, 0.05, 0.1)), aside).labels == OBSTACLE).sum() > 100


@pytest.mark.parametrize("shift", [(0, 0, 0.06), (0.06, 0.06, 0), (-0.05, -0.06, -0.06)])
def test_a_camera_that_has_moved_is_warned_of_and_a_person_in_the_way_is_not(shift):
    rig = Rig(radii=[0.25])
    for _ in range(25):
        rig.step(balls=(1.0, 0.6, 0.9))
    assert rig.pipeline.warnings == []
    moved = camera(np.add((1.8, 1.5, 1.8), shift), np.add((0.6, 0, 0.5), shift))
    rig.renderers = [Renderer(moved, rig.model, rig.data)]
    for _ in range(25):
        rig.step(balls=AWAY)
    assert "'one' does not see the arm where the model has it" in rig.pipeline.warnings[0]


@pytest.mark.parametrize(
    "urdf",
    [
        "ur_description/urdf/ur10e.urdf",
        "xarm_description/urdf/xarm7.urdf",
        "lbr_description/urdf/med7.urdf",
        "kuka_kr150_support/urdf/kr150r3100_2.urdf",
    ],
)
def test_an_empty_cell_has_no_obstacle_and_no_warning_with_a_makers_meshes(data, urdf):
    robot = arm(str(data / "robots" / urdf))
    size = np.linalg.norm(
        np.ptp([link_pose(robot, np.zeros(len(robot.joints)), n)[:3, 3] for n in robot.frames], axis=0)
    )
    rig = Rig(camera(size * np.array([1.2, 1.0, 1.1]), (0, 0, 0.4 * size)), robot=data / "robots" / urdf)
    lower, upper = np.clip([(joint.lower, joint.upper) for joint in robot.joints], -1.5, 1.5).T
    for q in np.random.default_rng(0).uniform(lower, upper, (25, len(lower))):
        obstacles = rig.step(q)
        assert (len(obstacles.radii), obstacles.trouble, rig.pipeline.warnings) == (0, "", [])


@pytest.mark.parametrize("at", [(1.8, 1.5, 1.8), (0.5, 0.25, 0.75)])
def test_the_simulated_camera_draws_what_mujoco_casts(at):
    rig = Rig(camera(at, (0.9, 0.1, 0.5), size=(106, 60)), radii=[0.15], floor=None, noise=0)
    drawn = rig.render(HOME, (1.1, 0.4, 0.6)).depth
    cast = cast_rays(rig.cameras[0], rig.model, rig.data, MOVING)
    hit = np.isfinite(cast) & np.isfinite(drawn)
    assert hit.sum() > 100
    assert (
        np.isclose(drawn[hit], cast[hit], atol=1e-4).mean() > 0.98
    )  # the rest is the base, which stands still
