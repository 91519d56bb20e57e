import numpy as np
import pinocchio as pin
import pytest

from description.arms import awkward_arm, build, random_q, serial
from description.test_kinematics import pinocchio_state
from sidestep_description import InputError, forward_kinematics, inverse_kinematics, load_robot

pytestmark = pytest.mark.usefixtures("without_geometry")


def assert_solves(robot, count=5):
    model = pin.buildModelFromXML(robot.urdf)
    state, tool = model.createData(), model.getFrameId(robot.tool, pin.BODY)
    lower, upper = np.transpose([(joint.lower, joint.upper) for joint in robot.joints])

    def pose(q):
        pin.framesForwardKinematics(model, state, pinocchio_state(robot, model, q)[0])
        return state.oMf[tool].homogeneous.copy()

    for q in random_q(robot, count, seed=3):
        target = pose(q)
        assert forward_kinematics(robot, q) == pytest.approx(target, abs=1e-9)
        solutions, places = inverse_kinematics(robot, target), inverse_kinematics(robot, target[:3, 3])
        assert len(solutions) and len(places)
        assert max(np.abs(pose(each) - target).max() for each in solutions) < 1e-8
        assert max(np.abs(pose(each) - target)[:3, 3].max() for each in places) < 1e-8
        assert all((lower <= each).all() and (each <= upper).all() for each in (solutions, places))
    assert inverse_kinematics(robot, target, near=q)[0] == pytest.approx(q, abs=1e-6)


@pytest.mark.parametrize("name", ["ur10e", "panda", "kr150_ur10e"])
def test_bundled_arms_agree_with_pinocchio(name):
    assert_solves(load_robot(name))


@pytest.mark.parametrize("make", [awkward_arm, lambda: build(serial(2)), lambda: build(serial(5))])
def test_arms_of_few_sliding_and_mimic_joints_agree_with_pinocchio(make):
    assert_solves(make())


def test_real_arms_agree_with_pinocchio(real_arm):
    assert_solves(real_arm, 2)


def test_the_nearest_solution_keeps_whole_turns_and_a_singular_wrist():
    robot = load_robot("ur10e")
    for q in ([5.0, -1.2, 1.5, -4.0, 1.0, 6.0], [0.3, -1.2, 1.5, 0.7, 0.0, -0.4]):
        assert inverse_kinematics(robot, forward_kinematics(robot, q), near=q)[0] == pytest.approx(
            q, abs=1e-6
        )


def test_out_of_reach_gives_no_solution_and_bad_input_is_refused():
    robot = load_robot("ur10e")
    far = np.eye(4)
    far[0, 3] = 3
    assert inverse_kinematics(robot, far).shape == (0, 6)
    for target, near in (([1, 2], None), (2 * np.eye(4), None), ([0, 0, np.nan], None), (far, [0, 0])):
        with pytest.raises(InputError, match="give a finite"):
            inverse_kinematics(robot, target, near)
    with pytest.raises(InputError, match="did you mean 'tool0'"):
        forward_kinematics(robot, np.zeros(6), "tool")
