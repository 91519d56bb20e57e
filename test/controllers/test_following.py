import numpy as np
import pytest
from scipy.interpolate import BPoly

from controllers.rig import DT, GOAL, START, Rig, ball, bundled, linear, quintic, two_joints
from sidestep_controllers import Trajectory
from sidestep_controllers.step.trajectory.plan import write_plan
from sidestep_description import InputError


@pytest.mark.parametrize("fields", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_reference_is_the_spline_through_the_given_fields(fields, seed):
    random = np.random.default_rng(seed)
    times = np.concatenate([[0], np.cumsum(random.uniform(0.05, 0.3, 5))])
    given = random.normal(scale=0.2, size=(6, fields, 2))
    rig = Rig(robot=two_joints(), start=given[0, 0], governor=False)
    rig.controller.follow(Trajectory(("a", "b"), times, *given.transpose(1, 0, 2)))
    rig.run(times[-1] - DT)
    oracle = BPoly.from_derivatives(times, given)(np.arange(len(rig.references)) * DT)
    np.testing.assert_allclose(rig.references, oracle, atol=1e-9)


@pytest.mark.parametrize("lead", [0.0, 0.008, 0.02])
def test_the_command_runs_ahead_by_the_lead(lead):
    rig = Rig(lead=lead).move().run(2.2)
    ahead = round(max(lead, DT) / DT)
    np.testing.assert_allclose(rig.motion().q[:-ahead], rig.references[ahead:], atol=2e-5)
    assert rig.controller.outcome == "succeeded"
    assert set(rig.reasons) == {""}


def test_joints_are_matched_by_name():
    rig = Rig(robot=two_joints(), start=[0.3, 0.3])
    rig.controller.follow(Trajectory(("b", "a"), np.array([2.0]), np.array([[1.0, 0.0]]), np.zeros((1, 2))))
    np.testing.assert_allclose(rig.run(2.5).q, [0.0, 1.0], atol=1e-6)


def test_a_joint_left_out_of_a_partial_goal_stays_where_it_is():
    rig = Rig(robot=two_joints(), start=[0.0, 0.4])
    rig.controller._plan.numbers[:100] = np.nan
    write_plan(rig.controller._plan, rig.robot, linear(["a"], [1], [[0.5]]), partial=True)
    commands = rig.run(1.5).motion().q
    assert (commands[:, 1] == 0.4).all()
    assert commands[-1, 0] == pytest.approx(0.5, abs=1e-5)


def test_positions_alone_give_a_straight_line_with_rounded_ends():
    rig = Rig(robot=two_joints(), start=[0, 0])
    rig.controller.follow(linear(("a", "b"), [0, 2], [[0, 0], [1, 0]]))
    assert rig.run(1.0).q[0] == pytest.approx(0.5, abs=1e-4)
    assert rig.run(1.5).q[0] == pytest.approx(1.0, abs=1e-5)
    assert rig.motion().q[:, 0].max() < 1.0005
    rig.assert_within_limits()


@pytest.mark.parametrize(("kind", "end"), [("continuous", 2 * np.pi), ("revolute", 0.0)])
def test_only_a_continuous_joint_takes_the_short_way(kind, end):
    rig = Rig(robot=two_joints(kind), start=[6.2, 0])
    rig.controller.follow(linear(("a", "b"), [2], [[0, 0]]))
    assert rig.run(5).q[0] == pytest.approx(end, abs=1e-5)
    rig.assert_within_limits()


def test_a_plan_that_is_too_fast_is_slowed_and_stays_on_its_path():
    goal = START + np.array([2.0, 0.3, -1.0, 0.5, 0.5, 2.0])
    rig = Rig().move(goal, 0.6).run(3)
    assert rig.controller.outcome == "succeeded"
    assert any("too fast" in reason for reason in rig.reasons)
    shares = (rig.motion().q - START) / (goal - START)
    assert np.ptp(shares, axis=1).max() < 0.005
    assert shares.max() < 1.005
    rig.assert_within_limits()


def test_with_nothing_near_every_law_moves_alike():
    motions = [
        Rig(law, floor=0.0).move().run(2.2, lambda t: ball(t, (3, 0, 1))).motion().q
        for law in ("follower", "dls_apf", "d_apf", "barrier")
    ]
    for motion in motions[1:]:
        np.testing.assert_array_equal(motion, motions[0])


def test_a_new_goal_and_a_cancel_make_no_step():
    rig = Rig().move().run(1.0)
    rig.controller.follow(Trajectory(rig.robot.joint_names, np.array([2.0]), START[None], np.zeros((1, 6))))
    rig.run(1.2).controller.cancel()
    cancelled = len(rig.references)
    rig.run(0.5).assert_at_rest()
    assert rig.controller.outcome == "idle"
    assert rig.motion().v[cancelled, 0] < -0.3
    assert rig.motion().v[cancelled:, 0].max() < 1e-9  # it never steps back
    rig.assert_within_limits()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"names": ("shoulder_pan", "b", "c", "d", "e", "f")}, "did you mean 'shoulder_pan_joint'"),
        ({"names": ("elbow_joint",) * 6}, "'elbow_joint' 6 times"),
        ({"names": ("elbow_joint",)}, "leaves out shoulder_pan_joint"),
        ({"times": np.array([1.0, 1.0])}, "times must increase"),
        ({"times": np.array([-1.0, 1.0])}, "not negative"),
        ({"times": np.array([])}, "no points"),
        ({"times": np.arange(100_001.0)}, "the most is 100,000"),
        ({"positions": np.array([START, GOAL * np.nan])}, "point 1 has nan among its positions"),
        ({"positions": np.array([START, GOAL + 2])}, "elbow_joint at 3.5, outside its limits"),
        ({"velocities": np.zeros((2, 5))}, r"velocities have the shape \(2, 5\)"),
        ({"velocities": None}, "accelerations but no velocities"),
    ],
)
def test_a_bad_goal_is_refused_and_the_motion_goes_on(change, words):
    rig = Rig().move(duration=2).run(0.2)
    with pytest.raises(InputError, match=words):
        rig.controller.follow(Trajectory(**vars(quintic(bundled("ur10e"), START, GOAL, 1)) | change))
    np.testing.assert_allclose(rig.run(2).q, GOAL, atol=1e-6)
