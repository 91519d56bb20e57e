"""What the arm carries, and what a run records of the shield."""

import numpy as np
import pytest

from sidestep_bringup.report.runs import write_results
from sidestep_bringup.run.loads import loads_of
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.file import Scenario
from sidestep_controllers.step.load import with_loads
from sidestep_description import InputError, load_robot
from sidestep_description.kinematics import body_poses, sphere_centres, tool_pose
from sidestep_vision import Attachment
from sidestep_vision.segmentation.attachments import Tube

START, GOAL = ([pan, -1.25, 1.75, -2.07, -1.57, 0.0] for pan in (-1.0, 0.6))
CELL = {
    "robot": "ur10e",
    "law": "follower",
    "start": START,
    "moves": [{"to": GOAL, "duration": 1.5}],
    "floor": None,
}


@pytest.mark.parametrize("stops", [0, 1, 2, 5, 64])
def test_the_spheres_cover_a_ball_or_a_tube_where_the_vision_has_it(stops):
    robot, random = load_robot("ur10e"), np.random.default_rng(stops)
    path = [{"at": random.uniform(0.2, 0.6, 3), "link": (None, "flange")[k % 2]} for k in range(stops)]
    thing = Attachment(radius=0.04, at=(0.1, 0.2, 0.3), path=path)
    loaded, poses = with_loads(robot, loads_of(robot, [thing])), body_poses(robot, np.array(START))
    axis = Tube(robot, thing).axis(poses[:, :3, :3], poses[:, :3, 3], 0.02)
    outwards = random.normal(size=(20, 1, 3))
    skin = (axis + 0.04 * outwards / np.linalg.norm(outwards, axis=-1, keepdims=True)).reshape(-1, 1, 3)
    gaps = (
        np.linalg.norm(skin - sphere_centres(loaded, np.array(START)), axis=-1) - loaded.control_points.radii
    )
    assert gaps.min(axis=1).max() < 1e-9


def test_a_cable_across_a_joint_is_left_out_and_an_unknown_link_refused():
    robot = load_robot("ur10e")
    assert loads_of(robot, [Attachment(radius=0.01, path=[{"link": "forearm_link"}, {}])]) == []
    with pytest.raises(InputError, match="did you mean 'tool0'"):
        loads_of(robot, [Attachment(radius=0.01, link="tool")])


def test_the_shield_holds_a_scenarios_attachment_back_and_the_results_say_so(tmp_path):
    ball = tool_pose(load_robot("ur10e"), np.array(GOAL))[:3, 3] - (0, 0, 0.9)
    keys = {"obstacles": [{"path": [{"t": 0, "at": ball.tolist()}]}], "timeout": 2.5}
    pole = {"attachments": [{"radius": 0.02, "path": [{}, {"at": [0, 0, 0.9]}]}]}
    bare = simulate(Scenario(**CELL, **keys, vision=pole))
    assert bare.summary.completed and bare.protective_distance is None
    keys["parameters"] = {"shield": True}
    assert simulate(Scenario(**CELL, **keys)).summary.completed
    run = simulate(Scenario(**CELL, **keys, vision=pole))
    assert "protective distance" in run.summary.stop_reason
    assert 0.18 < np.linalg.norm(run.held_at[-1] - ball) < 0.6 and np.isnan(run.held_at[0]).all()
    assert run.protective_distance[0] == pytest.approx(0.08 + 1.6 * run.reaction_time[0], abs=1e-3)
    write_results(tmp_path, run)
    log = np.genfromtxt(tmp_path / "log.csv", delimiter=",", names=True, deletechars="")
    assert (
        log["protective_distance"] == pytest.approx(run.protective_distance)
        and log.dtype.names[-1] == "reason"
    )
    assert "held back by the shield" in (tmp_path / "report.html").read_text()
