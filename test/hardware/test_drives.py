"""Dead time, friction and encoder noise."""

import numpy as np
import pytest

from sidestep_description import InputError, load_robot
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.simulation.drive import UR_FRICTION, Drive, Friction
from sidestep_hardware.simulation.world import World

START = np.array([-0.8, -1.2, 1.5, -1.87, -1.57, 0.0])
VISCOUS, DRY = np.array(UR_FRICTION.viscous), np.array(UR_FRICTION.dry)


@pytest.fixture(scope="module")
def ur10e():
    return load_robot("ur10e")


def follow(robot, drive, command, seconds):
    """Times, and the positions and efforts that are measured under command(t)."""
    driver, states = MujocoDriver(robot, START, World(drive=drive)), []
    for _ in range(round(seconds / 0.002)):
        states.append(driver.read())
        driver.write(START + command(states[-1].stamp))
    return (np.array([getattr(s, name) for s in states]) for name in ("stamp", "position", "effort"))


@pytest.mark.parametrize("lag", [0.004, 0.034, 0.0395])
def test_a_steady_command_is_followed_late_by_the_lag(ur10e, lag):
    t, q, _ = follow(ur10e, Drive(lag, UR_FRICTION), lambda t: 0.1 * t, 0.4)
    assert (START + 0.1 * t[-1] - q[-1]) / 0.1 == pytest.approx([lag] * 6, abs=1e-5)


def test_a_long_lag_is_mostly_dead_time_and_loses_no_amplitude_at_4_hz(ur10e):
    t, q, _ = follow(ur10e, Drive(0.034), lambda t: 0.005 * (1 - np.cos(8 * np.pi * t)), 0.6)
    assert np.abs(q[t <= 0.026] - START).max() < 1e-12
    assert np.ptp(q[t > 0.3], axis=0) == pytest.approx([0.01] * 6, rel=0.02)


def test_friction_shows_in_the_torque_of_a_position_loop(ur10e):
    (*_, ideal), (*_, real) = (
        follow(ur10e, Drive(friction=f), lambda t: -0.1 * t, 0.4) for f in (None, UR_FRICTION)
    )
    assert real[-1] - ideal[-1] == pytest.approx(-0.1 * VISCOUS - DRY, abs=1e-3)


@pytest.mark.parametrize("joint", [0, 5])
def test_under_torques_a_joint_sticks_and_then_slides(ur10e, joint):
    driver = MujocoDriver(ur10e, START, World(drive=Drive(friction=UR_FRICTION)))

    def speed_under(extra, seconds):
        for _ in range(round(seconds / 0.002)):
            driver.write_effort(driver.stage.arm.data.qfrc_bias + extra * np.eye(6)[joint])
        return driver.read().velocity[joint]

    assert abs(speed_under(0.8 * DRY[joint], 0.2)) < 1e-4
    assert speed_under(DRY[joint] + 0.2 * VISCOUS[joint], 2.0) == pytest.approx(0.2, rel=0.02)


def test_encoder_noise_is_in_the_reading_and_not_in_the_arm(ur10e):
    _, q, effort = follow(ur10e, Drive(encoder_noise=1e-4), lambda _: 0, 0.5)
    assert (q - START).std() == pytest.approx(1e-4, rel=0.1)
    assert np.ptp(effort, axis=0).max() < 1e-6


def test_a_urs_friction_scales_to_another_arm_and_a_typed_one_must_fit():
    assert UR_FRICTION.on(np.array(UR_FRICTION.efforts)) == pytest.approx(np.array([VISCOUS, DRY]))
    assert UR_FRICTION.on(np.array([33, 9, 9, 9, 9, np.inf, 27]))[1, [0, 5, 6]] == pytest.approx(
        [1.25, 0, 1.15]
    )
    with pytest.raises(InputError, match="dry has 2 values, but the arm has 6 joints"):
        Friction(dry=(1, 2)).on(np.ones(6))
