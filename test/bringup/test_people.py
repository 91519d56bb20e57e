"""Scripted people, and a scenario's people, pose errors, keep-out boxes and workpieces in a run."""

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from bringup.test_people_files import POSES, table
from sidestep_bringup.cell import simulate
from sidestep_bringup.people import body
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.scenario.file import Scenario, load_scenario
from sidestep_description import InputError, load_robot
from sidestep_description.kinematics import tool_pose
from sidestep_hardware.simulation.stage import Stage

START = [0.0, -1.25, 1.75, -2.07, -1.57, 0]
CELL = {"robot": "ur10e", "start": START, "floor": -0.8}
CAMERA = {
    "at": [0.9, 1.9, 1.9],
    "look_at": [0.7, 0, 0.2],
    "size": [160, 96],
    "noise": 0,
    "dropouts": 0,
    "latency": 0,
}


def person(folder, **keys):
    (folder / "lean.csv").write_text("\n".join(map(",".join, table())))
    (folder / "cell.yaml").write_text(yaml.safe_dump(CELL | {"people": [keys]}))
    return build_world(load_scenario(folder / "cell.yaml")).people[0]


def speeds(someone):
    return body.length(np.diff(someone.poses, axis=0)) / np.diff(someone.times)[:, None]


def test_a_clip_is_put_on_the_floor_turned_and_held_before_and_after(tmp_path):
    someone = person(tmp_path, motion="lean.csv", at=[2, 1], heading=90, start=1)
    expected = POSES @ Rotation.from_euler("z", 90, degrees=True).as_matrix().T + (2, 1, -0.8)
    assert someone.at(np.array([0, 1, 1.5, 2, 9])) == pytest.approx(expected[[0, 0, 15, 30, 30]], abs=1e-5)


def test_a_walk_comes_from_afar_at_its_speed_on_alternate_feet(tmp_path):
    someone = person(tmp_path, does=[{"walk": [1.2, 0], "speed": 0.8}])
    assert someone.poses[[0, -1], body.PELVIS, :2] == pytest.approx(np.array([[3.2, 0], [1.2, 0]]))
    assert speeds(someone)[:, body.PELVIS].max() == pytest.approx(0.8, abs=0.01)
    assert speeds(someone)[[0, -1]].max() < 0.02
    stride = np.subtract(*someone.poses[:, body.ANKLES, 0].T)
    assert stride.max() > 0.3 and stride.min() < -0.3
    assert someone.poses[:, body.ANKLES, 2].min() == pytest.approx(-0.8 + 0.077)


@pytest.mark.parametrize("target", [(0.7, 0.1, 0.2), (0.7, 0.3, -0.6), (1.3, 0.9, 0.9)])
def test_a_reach_is_straight_and_of_minimum_jerk(tmp_path, target):
    someone = person(tmp_path, at=[1.2, 0.3], does=[{"reach": list(target), "time": 0.7, "hand": "left"}])
    hand, u = someone.poses[:, body.HANDS[0]], someone.times[:, None] / 0.7
    assert hand == pytest.approx(hand[0] + (target - hand[0]) * (10 * u**3 - 15 * u**4 + 6 * u**5))


def test_whatever_the_steps_nobody_jumps_or_comes_apart(tmp_path):
    random = np.random.default_rng(0)
    for _ in range(6):
        steps = []
        for place in random.uniform(-3, 3, (3, 2)).tolist():
            near = [*(place + random.uniform(-0.35, 0.35, 2)).tolist(), random.uniform(-0.4, 0.8)]
            clip = {"motion": "lean.csv", "heading": random.uniform(-180, 180)}
            steps += [{"walk": place}, {"reach": near, "time": 1}, {"stay": 1}, clip]
        someone = person(tmp_path, does=steps)
        assert speeds(someone).max() < 5
        for first, second, share in ((body.SHOULDERS, body.ELBOWS, 0.17), (body.KNEES, body.ANKLES, 0.243)):
            bones = body.length(someone.poses[:, first] - someone.poses[:, second])
            assert np.abs(bones / (share * someone.height) - 1).max() < 0.15


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"motion": "lean.csv"}, r"people\[0\]: 'at' is missing"),
        ({"motion": "none.csv", "at": [2, 0]}, r"people\[0\]: .*none.csv"),
        ({"motion": "lean.csv", "at": [2, 0], "span": [5, 6]}, "no motion from 5 to 6 s"),
        ({"motion": "lean.csv", "at": [2, 0], "does": [{"stay": 1}]}, "not both"),
        ({"does": [{"walk": [2, 0], "stay": 1}]}, r"does\[0\]: give one of"),
        ({"does": [{"walk": [2, 0], "time": 1}]}, "'time' goes with 'reach'"),
        ({"does": [{"walk": [2, 0]}, {"reach": [0, 0, 0]}]}, r"does\[1\]: the place is 0.\d+ m out of reach"),
        ({"at": [2, 0], "does": [{"walk": [900, 0], "speed": 0.1}]}, "the longest run is 3600 s"),
        ({"at": [2, 0], "height": 175}, "height is 175"),
    ],
)
def test_a_bad_person_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        person(tmp_path, **keys)


def test_each_person_who_walks_through_the_arm_is_one_contact_and_the_run_waits():
    people = [
        {"at": [0.6, y], "start": t, "does": [{"walk": [0.6, -y], "speed": 2}]}
        for y, t in ((1, 0), (-1, 0.1))
    ]
    run = simulate(Scenario(**CELL, law="follower", people=people))
    assert run.summary.contacts == 2 and run.t[-1] > 1.8


def test_ideal_sensing_gives_the_law_the_capsules():
    people = [{"at": [1.6, 0.3], "does": [{"reach": [0.95, 0.2, 0.5], "time": 0.3}]}]
    run = simulate(Scenario(**CELL, people=people, timeout=0.4))
    near = run.clearance < 0.35
    assert np.ptp(run.clearance[near]) > 0.1
    assert run.sensed_clearance[near] == pytest.approx(run.clearance[near], abs=0.06)


def test_a_camera_renders_from_its_true_pose_and_tells_the_nominal_one():
    robot, people = load_robot("ur10e"), [{"at": [1.5, 0]}]

    def frame(camera):
        world = build_world(Scenario(**CELL, people=people, cameras=[CAMERA | camera]))
        return Stage(robot, world, np.array(START)).frames(0.0)[0]

    nominal, wrong = frame({}), frame({"pose_error": {"xyz": [0, 0.03, 0], "rpy": [0, 0, 0.1]}})
    sight = Rotation.from_euler("z", 0.1).apply(np.subtract(CAMERA["look_at"], CAMERA["at"]))
    there = frame({"at": [0.9, 1.93, 1.9], "look_at": np.add(sight, (0.9, 1.93, 1.9)).tolist()})
    assert np.array_equal(wrong.camera.root_from_optical, nominal.camera.root_from_optical)
    assert np.allclose(wrong.depth, there.depth, atol=0.0011) and not np.allclose(wrong.depth, nominal.depth)


def test_cameras_see_a_person_through_a_keep_out_box():
    box = {"min": [0.5, 1.0, -0.8], "max": [2.0, 1.2, 2.0]}
    run = simulate(Scenario(**CELL, people=[{"at": [1.4, 0]}], cameras=[CAMERA], keep_out=[box], timeout=0.1))
    assert run.sensed_clearance[-1] == pytest.approx(run.clearance[-1], abs=0.1)


def test_a_run_tells_where_a_workpiece_was():
    at = tool_pose(load_robot("ur10e"), np.array(START))[:3, 3] - (0, 0, 0.05)
    moves = [{"hold": 0.1}, {"to": [0.5, *START[1:]], "duration": 0.8}, {"to": START, "duration": 0.8}]
    piece = {"at": at.tolist(), "size": [0.1] * 3, "picked": 0.05, "placed": 0.9}
    run = simulate(Scenario(**CELL, law="follower", moves=moves, workpieces=[piece]))
    pan = np.where(run.t < 0.9, run.position[:, 0], 0.5)
    centres = run.workpieces[0].poses(run.robot, run.t, run.position)[:, :3, 3]
    assert centres == pytest.approx(Rotation.from_rotvec(np.outer(pan, (0, 0, 1))).apply(at), abs=1e-3)


@pytest.mark.parametrize(
    ("drive", "message"),
    [
        ("kuka", "there is no drive 'kuka'"),
        ({"lag": 34}, "drive.lag is 34"),
        ({"friction": {"dry": -1}}, "dry"),
    ],
)
def test_a_bad_drive_is_refused(tmp_path, drive, message):
    (tmp_path / "cell.yaml").write_text(yaml.safe_dump(CELL | {"drive": drive}))
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "cell.yaml")


@pytest.mark.parametrize("drive", ["ur", {"friction": {"dry": 2}}])
def test_a_scenario_with_a_drive_and_people_is_written_and_read_back(drive):
    scenario = Scenario(**CELL, drive=drive, people=[{"does": [{"walk": [2, 0]}, {"motion": "a.csv"}]}])
    assert Scenario.model_validate_json(scenario.model_dump_json(exclude_unset=True)) == scenario
