import math
from itertools import cycle

import numpy as np
import pytest

from sidestep_bringup.research.experiments.kit.request import workspace
from sidestep_bringup.research.experiments.kit.trials import judged, play
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.encounters import FAMILIES, draw, encounters
from sidestep_bringup.scenario.job import read_job
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import tool_pose
from sidestep_description.kinematics.singularity import singularity_angles


def test_encounters_are_seeded_and_do_not_depend_on_their_number():
    three = encounters("ur10e", 3, seed=5)
    assert encounters("ur10e", 2, seed=5) == three[:2]
    assert encounters("ur10e", 1, seed=6)[0].start != three[0].start


@pytest.mark.parametrize("name", ["ur10e", "supsi", "xarm7", "kr150r3100_2"])
def test_the_ball_comes_stays_a_second_and_leaves_and_hits_the_follower(name, request):
    if name not in ("ur10e", "supsi"):
        name = str(next(request.getfixturevalue("data").glob(f"robots/*/urdf/{name}.urdf")))
    robot, scenarios = load_robot(name), encounters(name, 4)
    for scenario in scenarios:
        read_job(scenario, robot)
        (ball,) = scenario.obstacles
        rest, arrived, leaving, back = ball.path
        assert 0.3 <= math.dist(rest.at, arrived.at) / (arrived.t - rest.t) <= 1.0
        assert (leaving.t - arrived.t, back.at, ball.radius) == (pytest.approx(1, abs=1e-3), rest.at, 0.1)
        assert min(rest.at[2], arrived.at[2]) >= 0.1
        assert len(scenario.cameras) == 2
    run = simulate(scenarios[0].model_copy(update={"law": "follower", "sensing": "ideal"}), robot)
    assert np.interp(scenarios[0].obstacles[0].path[1].t, run.t, run.clearance) < 0
    assert min(run.clearance[0], run.clearance[-1]) > 0.45


def drawn(family, index=0, robot="ur10e", **changes):
    return draw(workspace(robot), FAMILIES[family], 0, index).model_copy(update=changes)


def speed(ball):
    return math.dist(ball.path[0].at, ball.path[1].at) / (ball.path[1].t - ball.path[0].t)


def test_through_two_cameras_the_follower_is_hit_and_d_apf_is_not():
    scenarios = [drawn("one_ball", index) for index in range(10)]
    assert all(scenario.sensing == "depth" and len(scenario.cameras) == 2 for scenario in scenarios)
    dodged = [judged(scenario.model_copy(update={"law": "d_apf"})) for scenario in scenarios]
    assert sum(each.contacts > 0 for each in dodged) <= 1
    # The next test shows that the follower needs no images.
    followed = [judged(each.model_copy(update={"law": "follower", "sensing": "ideal"})) for each in scenarios]
    assert sum(each.contacts > 0 for each in followed) >= 9
    assert all(each.finished and each.within_limits and each.above_floor for each in dodged + followed)


def test_images_do_not_change_the_followers_motion():
    seeing, blind = (play(drawn("fast", law="follower", sensing=how)) for how in ("depth", "ideal"))
    assert np.isfinite(seeing.sensed_clearance).any()
    np.testing.assert_allclose(seeing.position, blind.position, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("family", "robot"), list(zip(list(FAMILIES)[1:], cycle(["ur10e", "supsi"]))))
def test_each_harder_family_begins_clear_and_hits_the_follower(family, robot):
    scenario = drawn(family, robot=robot, law="follower", sensing="ideal")
    low, high = (1.59, 1.61) if family == "fast" else (0.3, 1.0)
    assert low <= max(map(speed, scenario.obstacles)) <= high
    run = play(scenario, to_contact=True)
    assert run.clearance[0] > 0.45
    assert run.clearance[-1] <= 0 < run.clearance[:-1].min()


def test_the_families_are_what_their_names_say():
    assert len(drawn("two_balls").obstacles) == 2
    staying = drawn("staying")
    assert staying.moves[-1].to is not None
    assert staying.obstacles[0].path[2].t - staying.obstacles[0].path[1].t == pytest.approx(5, abs=1e-3)
    *body, hand = drawn("person").obstacles
    assert max(ball.path[0].at[2] + ball.radius for ball in body[:4]) > 0.9
    reaches = [math.dist(hand.path[k].at, body[4].path[k].at) for k in (0, 1)]
    assert reaches[0] < 0.55 < reaches[1] == pytest.approx(0.7, abs=1e-3)


@pytest.mark.parametrize("family", ["singularity", "joint_limit"])
def test_a_push_drives_a_yielding_arm_towards_the_danger(family):
    run = play(drawn(family, law="dls_apf", sensing="ideal"))
    robot = run.robot
    poses = run.position[::10]
    room, least = {
        "singularity": (singularity_angles(robot, poses)[1].min(axis=1), 0.1),
        "joint_limit": (robot.joints[0].upper - np.abs(poses[:, 0]), 0.03),
    }[family]
    assert room.min() < room[0] - least


def test_the_floor_family_comes_down_through_a_low_arm():
    for scenario in (drawn("floor", index) for index in range(3)):
        rest, target = (np.array(stop.at) for stop in scenario.obstacles[0].path[:2])
        assert (rest - target)[2] > 0.8 * np.linalg.norm(rest - target)
        assert 0 <= target[2] - 0.1 < tool_pose(workspace("ur10e").robot, scenario.start)[2, 3] < 0.6
