from dataclasses import replace

import numpy as np
import pinocchio
import pytest

from sidestep_description import load_robot
from sidestep_description.kinematics.forward import body_poses
from sidestep_description.loading import robot_from_urdf
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.simulation.mechanism import Mechanism
from sidestep_hardware.simulation.model import build_model
from sidestep_hardware.simulation.world import World

START = np.array([-0.8, -1.2, 1.5, -1.87, -1.57, 0.0])
BOX = '<collision><origin xyz="0.2 0 0"/><geometry><box size="0.4 0.05 0.05"/></geometry></collision>'
SILLY = '<inertial><mass value="2"/><inertia ixx="0" iyy="-1" izz="5" ixy="0" ixz="0" iyz="0"/></inertial>'
ODD_ARM = f"""<robot name="odd">
  <link name="base"/><link name="cart">{BOX}</link><link name="boom">{BOX}{SILLY}</link>
  <link name="tip">{BOX}</link>
  <joint name="slide" type="prismatic"><parent link="base"/><child link="cart"/><axis xyz="0 0 1"/>
    <limit lower="-1" upper="1" velocity="1" effort="0"/></joint>
  <joint name="turn" type="continuous"><parent link="cart"/><child link="boom"/><axis xyz="0 1 0"/></joint>
  <joint name="level" type="continuous"><parent link="boom"/><child link="tip"/><axis xyz="0 1 0"/>
    <origin xyz="0.4 0 0"/><mimic joint="turn" multiplier="-1" offset="0.3"/></joint>
</robot>"""


@pytest.fixture(scope="module")
def ur10e():
    return load_robot("ur10e")


def drive(robot, start, command, seconds):
    """Times and measured positions under the command(t, lag)."""
    driver, states = MujocoDriver(robot, start, World()), []
    for _ in range(round(seconds / 0.002)):
        states.append(driver.read())
        driver.write(command(states[-1].stamp, driver.lag))
    return np.array([s.stamp for s in states]), np.array([s.position for s in states])


def swing_error(robot, start):
    def swing(t):
        return start + 0.2 * (1 - np.cos(4 * np.maximum(t - 0.1, 0)))

    t, q = drive(robot, start, lambda t, lag: swing(t + lag), 1.0)
    return np.abs(q - swing(t[:, None])).max()


def test_the_arm_does_not_sag(ur10e):
    assert np.abs(drive(ur10e, START, lambda *_: START, 0.5)[1] - START).max() < 1e-9


def test_a_steady_command_is_followed_8_ms_late(ur10e):
    t, q = drive(ur10e, START, lambda t, _: START + 0.1 * t, 0.5)
    assert (START + 0.1 * t[-1] - q[-1]) / 0.1 == pytest.approx([0.008] * 6, abs=1e-5)


def test_a_lead_cancels_the_lag(ur10e):
    assert swing_error(ur10e, START) < 1e-4


def test_torque_limits_slow_a_jump_and_the_arm_still_settles(ur10e):
    t, q = drive(ur10e, START, lambda *_: START + 0.5, 2.0)
    assert (q[t <= 0.05, 0] - START[0]).max() < 0.1
    assert (q - START).max() < 0.55
    assert q[-1] == pytest.approx(START + 0.5, abs=1e-6)


def test_torques_match_pinocchio_and_keep_to_the_limits(ur10e):
    model = pinocchio.buildModelFromXML(ur10e.urdf)
    arm, random = Mechanism(ur10e, build_model(ur10e, World(), 0.002), START), np.random.default_rng(1)
    for size in (1, 10, 1000) * 10:
        q, v = arm.position, arm.velocity
        arm.step(size * random.normal(size=6))
        needed = pinocchio.rnea(model, model.createData(), q, v, (arm.velocity - v) / 0.002)
        assert arm.torque == pytest.approx(needed, abs=1e-3)
        assert (np.abs(arm.torque) <= model.effortLimit + 1e-9).all()


def test_placeholder_efforts_are_lifted_with_a_warning(ur10e, caplog):
    feeble = replace(ur10e, joints=tuple(replace(joint, effort=1.0) for joint in ur10e.joints))
    assert swing_error(feeble, START) < 1e-4
    assert "without torque limits" in caplog.text


def test_prismatic_continuous_and_mimic_joints_with_silly_inertias():
    robot = robot_from_urdf(ODD_ARM)
    assert swing_error(robot, np.array([0.1, 7.0])) < 1e-4
    arm = Mechanism(robot, build_model(robot, World(), 0.002), np.array([0.1, 7.0]))
    for _ in range(100):
        arm.step(np.array([1.0, -5.0]))
    rotations, origins = arm.body_poses()
    assert rotations == pytest.approx(body_poses(robot, arm.position)[:, :3, :3], abs=1e-6)
    assert origins == pytest.approx(body_poses(robot, arm.position)[:, :3, 3], abs=1e-6)


def test_real_arms_follow(data):
    files = sorted(data.glob("robots/*/urdf/*.urdf"))
    assert files
    for robot in map(load_robot, files):
        assert swing_error(robot, np.full(len(robot.joints), -0.6)) < 1e-4, robot.name
