import numpy as np
import pytest

from controllers.rig import GOAL, START, Rig, ball, bundled
from sidestep_controllers import ToolGoal, Trajectory
from sidestep_controllers.step.cartesian.paths import path_offset
from sidestep_description import InputError
from sidestep_description.kinematics.forward import sphere_centres, tool_pose
from sidestep_description.linalg.transforms import from_xyz_rpy

UR = bundled("ur10e")
HERE = tool_pose(UR, START)


def reaching(goal, seconds, **parameters):
    rig = Rig("task_priority", **parameters)
    rig.controller.reach(goal)
    return rig.run(seconds)


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        (ToolGoal((0.6, -0.3, 0.6), (3, 0.2, -2)), from_xyz_rpy((0.6, -0.3, 0.6), (3, 0.2, -2))),
        (
            ToolGoal((0.1, 0, -0.1), (0, 0.3, 0.5), relative=True),
            HERE @ from_xyz_rpy((0.1, 0, -0.1), (0, 0.3, 0.5)),
        ),
        (ToolGoal(HERE[:3, 3] + 0.1), from_xyz_rpy((0.1, 0.1, 0.1), (0, 0, 0)) @ HERE),
    ],
    ids=["absolute", "relative", "same orientation"],
)
def test_the_tool_goes_straight_to_its_goal_and_stays(goal, expected):
    rig = reaching(goal, 4)
    assert rig.controller.outcome == "succeeded"
    np.testing.assert_allclose(tool_pose(UR, rig.q), expected, atol=5e-4)
    places, way = tool_pose(UR, rig.motion().q)[:, :3, 3] - HERE[:3, 3], (expected - HERE)[:3, 3]
    assert np.linalg.norm(np.cross(places, way / np.linalg.norm(way)), axis=1).max() < 1e-3
    assert np.linalg.norm(np.diff(places, axis=0), axis=1).max() / 0.002 < 0.2505
    rig.assert_within_limits()


def test_a_goal_for_the_position_alone_leaves_the_orientation_free():
    rig = reaching(ToolGoal((0.5, 0, 0.7), (0, 0, 0), position_only=True), 5)
    assert rig.controller.outcome == "succeeded" and tool_pose(UR, rig.q)[2, 2] < 0
    assert tool_pose(UR, rig.q)[:3, 3] == pytest.approx((0.5, 0, 0.7), abs=5e-4)


def test_a_named_start_comes_first_and_a_relative_goal_counts_from_there():
    rig = reaching(ToolGoal((0, 0, -0.1), relative=True, start="home"), 5)
    assert rig.controller.outcome == "succeeded"
    assert abs(rig.motion().q - UR.starts["home"]).max(axis=1).min() < 1e-3
    assert tool_pose(UR, rig.q)[:3, 3] == pytest.approx(
        (tool_pose(UR, UR.starts["home"]) @ [0, 0, -0.1, 1])[:3], abs=5e-4
    )


def test_a_goal_outside_the_sphere_is_moved_onto_it():
    sphere = {"goal_centre": [0.3, 0, 0.5], "goal_radius": 0.5}
    for goal, expected in (((0.9, 0.8, 0.5), (0.6, 0.4, 0.5)), ((0.5, -0.3, 0.6), (0.5, -0.3, 0.6))):
        assert reaching(ToolGoal(goal), 0.002, **sphere).controller._cycle.goal.end == pytest.approx(expected)


def test_the_line_and_the_circle():
    for t in np.linspace(0, 5, 11):
        assert path_offset(1, 0.3, 10, 0, t)[0] == pytest.approx((0, 0, 0.036 * t**2 - 0.0048 * t**3))
    later = [path_offset(2, 0.3, 10, 0, 10 + t)[0][1:] for t in (0, 1.25, 2.5, 5, 7.5)]
    expected = [(0, 0.55), (-0.103125, 0.596875), (-0.15, 0.70), (0, 0.85), (0.15, 0.70)]
    np.testing.assert_allclose(np.add(later, (0, 0.55)), expected, atol=1e-12)

    times = np.arange(0, 31, 0.005)
    offsets, velocities = np.transpose([path_offset(2, 0.3, 10, 3, t) for t in times], (1, 0, 2))
    radii = np.linalg.norm(offsets[2000:4000] - (0, 0, 0.15), axis=1)
    assert (radii.min(), radii.max()) == pytest.approx((0.14584, 0.15), abs=1e-5)
    np.testing.assert_allclose(
        np.gradient(offsets, times, axis=0), velocities, atol=5e-4
    )  # so it has no jump
    assert not offsets[-1].any()


def test_a_path_runs_its_laps_and_one_with_no_end_runs_until_it_is_cancelled():
    rig = reaching(ToolGoal(relative=True, path="circle", path_size=0.1, path_period=2, laps=2), 3.9)
    assert rig.controller.outcome == "running" and rig.run(0.3).controller.outcome == "succeeded"
    assert np.ptp(tool_pose(UR, rig.motion().q)[:, :3, 3], axis=0) == pytest.approx((0, 0.1, 0.1), abs=1e-3)
    rig.controller.reach(ToolGoal(relative=True, path="line", path_size=0.1, path_period=2, laps=0))
    assert rig.run(4.5).controller.outcome == "running"
    rig.controller.cancel()
    rig.run(0.5).assert_at_rest()


@pytest.mark.parametrize("limits", [{"wait_timeout": 0.5}, {"timeout": 3.0}])
def test_a_goal_out_of_reach_ends_at_rest_and_says_how_far_it_is(limits):
    rig = reaching(ToolGoal((1.5, -1.0, 0.5), timeout=limits.pop("timeout", 0)), 9, **limits)
    assert rig.controller.outcome == "aborted" and "the tool is 0." in rig.controller.reason
    rig.assert_at_rest()
    rig.assert_within_limits()


def test_the_cell_keeps_the_arm_off_the_floor_on_the_way_to_a_goal_under_it():
    rig = reaching(ToolGoal((0.7, -0.5, -0.2)), 6, floor=0.0)
    lowest = sphere_centres(UR, rig.motion().q[::10])[..., 2] - UR.control_points.radii
    assert 0.015 < lowest[:, UR.control_points.bodies > 1].min() < 0.03


def test_a_blind_arm_stops_and_then_goes_on():
    rig = reaching(ToolGoal((0, 0.3, 0), relative=True), 0).run(0.8, ball).run(0.8)
    rig.assert_at_rest()
    assert "camera" in rig.controller.reason
    assert rig.run(3, ball).controller.outcome == "succeeded"


def test_a_trajectory_takes_over_from_a_tool_goal_with_no_step():
    rig = reaching(ToolGoal((0, 0.4, 0), relative=True), 1.2)
    rest = np.zeros((1, 6))
    rig.controller.follow(Trajectory(UR.joint_names, np.array([3.0]), GOAL[None], rest, rest))
    assert rig.run(3.2).controller.outcome == "succeeded" and rig.q == pytest.approx(GOAL, abs=1e-3)
    assert abs(rig.motion().a).max() < 3


@pytest.mark.parametrize(
    ("law", "goal", "words"),
    [
        ("follower", ToolGoal(), "follower takes no tool goals"),
        ("task_priority", ToolGoal((0, np.nan, 0)), "position is"),
        ("task_priority", ToolGoal(rpy=(0, 0)), "rpy is"),
        ("task_priority", ToolGoal(start="hom"), "did you mean 'home'"),
        ("task_priority", ToolGoal(path="circel"), "did you mean 'circle'"),
        ("task_priority", ToolGoal(path="line", path_period=0), "path_period is 0"),
    ],
)
def test_a_bad_goal_is_refused_and_the_plan_goes_on(law, goal, words):
    rig = Rig(law).move(duration=1.5).run(0.2)
    with pytest.raises(InputError, match=words):
        rig.controller.reach(goal)
    assert rig.run(1.5).controller.outcome == "succeeded"


@pytest.mark.parametrize(
    ("way", "ahead"),
    [({"position": (0.4, 0, 0)}, (0.3, 0, 0, 1)), ({"path": "line", "laps": 0}, (0, 0, -0.5, 1))],
    ids=["pose", "path"],
)
def test_a_goal_that_the_shield_holds_back_ends_after_wait_timeout(way, ahead):
    def sees(t):
        return ball(t, (HERE @ ahead)[:3])

    rig = reaching(ToolGoal(relative=True, **way), 0, order=["pose"], shield=True, wait_timeout=1.0)
    assert rig.run(0.1, ball).run(0.9, sees).controller.outcome == "running"
    assert any("protective distance" in reason for reason in rig.reasons)
    assert rig.run(1.6, sees).controller.outcome == "aborted"
    rig.assert_at_rest()
