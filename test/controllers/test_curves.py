import numpy as np
import pytest
from scipy.interpolate import BPoly, CubicSpline

from sidestep_controllers import Controller, Trajectory, load_law
from sidestep_controllers.step.trajectory.curves import check_curves, coefficients, unwrapped
from sidestep_description import InputError, load_robot
from sidestep_description.model import Joint

ELBOW = Joint("elbow", "revolute", -3.0, 3.0, 3.0, 100.0)
WHEEL = Joint("wheel", "continuous", -np.inf, np.inf, 3.0, 100.0)


def check(times, *fields):
    check_curves([ELBOW], np.array(times, float), [np.array(values, float)[:, None] for values in fields])


def smooth(seed, points, duration):
    """Times, positions, velocities and accelerations on a random spline from rest to rest."""
    knots = np.random.default_rng(seed).uniform(-1, 1, 4)
    spline = CubicSpline(np.linspace(0, duration, 4), knots, bc_type="clamped")
    times = np.linspace(0, duration, points)
    return times, *(spline(times, order) for order in range(3))


@pytest.mark.parametrize("orders", [1, 2, 3])
def test_the_pieces_are_scipys(orders):
    ends, s = np.random.default_rng(0).normal(size=(orders, 2)), np.linspace(0, 1, 7)
    found = np.polynomial.polynomial.polyval(s, coefficients(ends.ravel(), np.array(1.7)))
    assert found == pytest.approx(BPoly.from_derivatives([0, 1.7], ends.T)(1.7 * s))


@pytest.mark.parametrize("duration", [0.2, 4, 100])
@pytest.mark.parametrize("points", [7, 40, 2000])
def test_sound_plans_pass_at_any_pace_and_those_in_degrees_do_not(points, duration):
    for seed in range(10):
        times, q, v, a = smooth(seed, points, duration)
        check(times, q, v)
        check(times, q, v, a)
        check(times, q, 0 * v, 0 * a)
        with pytest.raises(InputError, match="deg/s or"):
            check(times, q, np.degrees(v))
        with pytest.raises(InputError, match="times in seconds"):
            check(1000 * times, q, v)
        if duration < 100:
            with pytest.raises(InputError, match="accelerations"):
                check(times, q, v, np.degrees(a))


def test_a_curve_may_pass_its_points_but_not_far_quickly_or_out_of_the_limits():
    check([0, 2], [0, 0], [1, -1])
    for times, q, v, words in (
        ([0, 1, 2, 3], [0, 0.1, 0.1, 0], [0, 0, -12, 0], "between points 1 and 2.*swing elbow"),
        ([0, 9], [0, 0], [1, -1], "from 0 to 2.25"),
        ([0, 2], [2.9, 2.9], [1, -1], "to 3.4, outside its limits"),
        ([0, 1], [0, 0], [1e308, -1e308], "swing elbow"),
        ([1], [0], [30], "velocity of 30"),
    ):
        with pytest.raises(InputError, match=words):
            check(times, q, v)


def test_a_still_joints_noisy_velocity_is_no_fault():
    random = np.random.default_rng(0)
    check(np.arange(5000) * 0.1, random.integers(0, 2, 5000) * 1e-6, random.normal(0.003, 0.01, 5000))


@pytest.mark.parametrize("lowest", [-np.pi, 0])
@pytest.mark.parametrize(("period", "speed"), [(0.002, 2.0), (0.1, -1.0), (3.0, 0.1)])
def test_a_continuous_joint_is_unwrapped(period, speed, lowest):
    times = np.arange(0, 90, period)
    turning = 1 + speed * times
    wrapped = (turning - lowest) % (2 * np.pi) + lowest
    found = unwrapped([WHEEL, ELBOW], times, np.column_stack([wrapped, wrapped]))
    assert found == pytest.approx(np.column_stack([turning, wrapped]))


@pytest.mark.parametrize("positions", [[0, 6.28], [-3, 3, -3, 3], [0, 0, 4, 4], [0, 0.1, 4], [0, 5, 10, 15]])
def test_a_long_turn_that_is_meant_stays(positions):
    positions = np.array(positions, float)[:, None]
    assert np.array_equal(unwrapped([WHEEL], np.arange(len(positions), dtype=float), positions), positions)


def test_a_goal_in_degrees_a_second_is_refused_and_the_arm_stands():
    robot, start = load_robot("ur10e"), np.array([-0.8, -1.2, 1.5, -1.87, -1.57, 0])
    controller = Controller(robot, load_law("follower"), {}, period=0.002)
    controller.activate(start)
    pan = np.eye(6)[0]
    positions, velocities = start + np.outer([0, 0.4, 0.8], pan), np.outer([0, 30, 0], pan)
    with pytest.raises(InputError, match="deg/s"):
        controller.follow(Trajectory(robot.joint_names, np.arange(3.0), positions, velocities))
    for k in range(50):
        assert controller.step(0.002 * k, start, 0 * start) == pytest.approx(start)
