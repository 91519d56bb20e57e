import numpy as np
import pinocchio as pin
import pytest
from scipy.spatial.transform import Rotation

from description.arms import awkward_arm, random_q
from sidestep_description import InputError, load_robot
from sidestep_description.kinematics.compiled import forward as chain
from sidestep_description.kinematics.compiled.dynamics import GRAVITY, inverse_dynamics, masses_record
from sidestep_description.linalg.rotations import half_turn, turn_between, turned


@pytest.mark.parametrize("name", ["panda", "kr150_ur10e", "baxter"])
def test_inverse_dynamics_agrees_with_pinocchio(name):
    robot = load_robot(name)
    model = pin.buildModelFromXML(robot.urdf)
    joints = [model.joints[model.getJointId(joint)] for joint in robot.joint_names]
    order, random = [joint.idx_v for joint in joints], np.random.default_rng(0)
    arm, masses, pose = chain.arm_record(robot), masses_record(robot), chain.new_record(chain.POSE)
    for q in random_q(robot, 3):
        (v, a), effort = random.normal(size=(2, len(q))), np.zeros(len(q))
        chain.place(arm, q, pose)
        inverse_dynamics(arm, masses, pose, v, a, GRAVITY, effort)
        theirs = np.zeros((3, len(q)))
        theirs[:, order] = q, v, a
        configuration = pin.integrate(model, pin.neutral(model), theirs[0])
        expected = pin.rnea(model, model.createData(), configuration, *theirs[1:])
        np.testing.assert_allclose(effort, expected[order], atol=1e-8)


def test_an_arm_with_no_masses_is_refused_for_torques():
    with pytest.raises(InputError, match="mass and inertia of 'b'"):
        masses_record(awkward_arm())


def test_turns_agree_with_scipy_up_to_half_a_revolution():
    starts = Rotation.random(60, random_state=1)
    turns = np.vstack([Rotation.random(57, random_state=2).as_rotvec(), (np.pi - 1e-7) * np.eye(3)])
    for now, turn in zip(starts.as_matrix(), turns, strict=True):
        goal, found = Rotation.from_rotvec(turn).as_matrix() @ now, np.zeros((3, 3))
        np.testing.assert_allclose(turn_between(goal, now), turn, atol=1e-9)
        turned(now, tuple(turn), found)
        np.testing.assert_allclose(found, goal, atol=1e-12)


def test_the_orientation_error_is_the_sine_of_half_the_angle():
    goal = Rotation.from_euler("z", 90, degrees=True).as_matrix()
    assert half_turn(goal, np.eye(3))[1] == pytest.approx((0, 0, 0.7071), abs=1e-4)
