import numpy as np
import pytest
import ruckig

from controllers.rig import DT, Rig, two_joints
from sidestep_controllers import load_law
from sidestep_controllers.step.safety.limiter import stopping_distance


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    """A law that asks for whatever the test puts in its memory."""
    path = tmp_path_factory.mktemp("laws") / "told.py"
    path.write_text("compiled = False\ndef law(cycle, p, velocity):\n    return cycle.memory[:2]\n")
    return load_law(path)


def ask(rig, velocity, seconds):
    rig.controller._own.state[:2] = velocity
    return rig.run(seconds)


def time_optimal(velocity, acceleration, target, most, jerk):
    wish, answer = ruckig.InputParameter(1), ruckig.Trajectory(1)
    wish.control_interface = ruckig.ControlInterface.Velocity
    wish.current_velocity, wish.current_acceleration, wish.target_velocity = (
        [velocity],
        [acceleration],
        [target],
    )
    wish.max_acceleration, wish.max_jerk = [most], [jerk]
    ruckig.Ruckig(1).calculate(wish, answer)
    return answer


@pytest.mark.parametrize("seed", range(6))
def test_a_change_of_speed_is_as_quick_as_ruckig_s(told, seed):
    random = np.random.default_rng(seed)
    target, most, jerk = random.uniform(-2, 2), random.uniform(5, 30), random.uniform(100, 2000)
    rig = Rig(told, two_joints(), [0, 0], max_acceleration=most, max_jerk=jerk, cell=False).run(DT)
    speeds = ask(rig, [target, target / 2], 0.6).motion().v[1:]
    oracle = time_optimal(0, 0, target, most, jerk)
    assert np.argmax(abs(speeds[:, 0] - target) < 1e-9) * DT == pytest.approx(oracle.duration, abs=2 * DT)
    expected = [oracle.at_time(k * DT + DT)[1][0] for k in range(len(speeds))]
    np.testing.assert_allclose(speeds[:, 0], expected, atol=most * DT)
    assert abs(speeds[:, 0]).max() <= abs(target) + 1e-9


def test_the_stopping_distance_is_ruckig_s():
    random = np.random.default_rng(0)
    for v, a in random.uniform([0.2, -10], [3, 10], (100, 2)):
        oracle = time_optimal(v, a, 0, 10, 400)
        assert stopping_distance(v, a, 10, 400) == pytest.approx(
            oracle.at_time(oracle.duration)[0][0], abs=1e-9
        )


@pytest.mark.parametrize("seed", range(5))
def test_no_demand_breaks_a_limit(told, seed):
    random = np.random.default_rng(seed)
    most, jerk = random.uniform(3, 30), random.uniform(50, 3000)
    rig = Rig(told, two_joints(), [6.5, -6.5], max_acceleration=most, max_jerk=jerk, cell=False).run(DT)
    for _ in range(25):
        ask(rig, random.normal([1.5, -1.5], 2) * random.choice([1, 1e6]), random.uniform(DT, 0.25))
    ask(rig, [5, -5], 1.5).assert_within_limits(most, jerk)
    np.testing.assert_allclose(rig.q, [7, -7], atol=0.01)
