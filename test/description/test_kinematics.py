import numpy as np
import pinocchio as pin
import pytest

from description.arms import awkward_arm, random_q
from sidestep_description import InputError, load_robot
from sidestep_description.kinematics import forward as kinematics
from sidestep_description.kinematics.compiled import forward as chain
from sidestep_description.kinematics.decoupled import decoupled_jacobian, decoupled_pose
from sidestep_description.linalg.transforms import move_points
from sidestep_description.loading import robot_from_urdf


def joint_of(model, body):
    """The index of the joint that carries a body. NumPy 1.26 brings Pinocchio 2, with the older name."""
    frame = model.frames[model.getFrameId(body.name, pin.BODY)]
    return frame.parentJoint if hasattr(frame, "parentJoint") else frame.parent


def pinocchio_state(robot, model, q):
    """Pinocchio's configuration, in which a mimic joint is free, and its rate per unit of our joints."""
    configuration, rates = np.zeros(model.nq), np.zeros((model.nv, len(q)))
    for body in robot.bodies[1:]:
        joint = model.joints[joint_of(model, body)]
        value = body.multiplier * q[body.joint] + body.offset
        place = slice(joint.idx_q, joint.idx_q + joint.nq)
        configuration[place] = (np.cos(value), np.sin(value)) if joint.nq == 2 else value
        rates[joint.idx_v, body.joint] = body.multiplier
    return configuration, rates


def assert_agrees_with_pinocchio(robot):
    model = pin.buildModelFromXML(robot.urdf)
    state, tool = model.createData(), model.getFrameId(robot.tool, pin.BODY)
    arm, pose = chain.arm_record(robot), chain.new_record(chain.POSE)
    many, n = random_q(robot, 5), len(robot.joints)
    links = {name: kinematics.link_pose(robot, many, name) for name in robot.frames}
    for i, (q, batched) in enumerate(zip(many, kinematics.tool_jacobian(robot, many), strict=True)):
        configuration, rates = pinocchio_state(robot, model, q)
        jacobian = (
            pin.computeFrameJacobian(model, state, configuration, tool, pin.LOCAL_WORLD_ALIGNED) @ rates
        )
        pin.framesForwardKinematics(model, state, configuration)
        expected = {name: state.oMf[model.getFrameId(name, pin.BODY)].homogeneous for name in links}
        chain.place(arm, q, pose)
        compiled, row, direction = np.ones((6, n)), np.ones(n), (0.3, -0.5, 0.8)
        chain.jacobian(arm, pose, arm.tool_body, pose.tool, compiled)
        chain.jacobian_row(arm, pose, arm.tool_body, pose.tool, direction, row)
        points = robot.control_points
        centres = [
            move_points(expected[robot.bodies[b].name], centre[None])[0]
            for b, centre in zip(points.bodies, points.centres, strict=True)
        ]
        for ours, theirs in [
            *((links[name][i], expected[name]) for name in links),
            (pose.tool, expected[robot.tool][:3, 3]),
            (pose.tool_rotation, expected[robot.tool][:3, :3]),
            (batched, jacobian),
            (compiled, jacobian),
            (row, direction @ jacobian[:3]),
            (pose.centre[: arm.points], np.reshape(centres, (-1, 3))),
            (kinematics.sphere_centres(robot, q), np.reshape(centres, (-1, 3))),
        ]:
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)
    for body in robot.bodies[1:]:
        inertia = model.inertias[joint_of(model, body)]
        assert body.mass == pytest.approx(inertia.mass)
        np.testing.assert_allclose(body.centre_of_mass, inertia.lever, atol=1e-9)
        np.testing.assert_allclose(body.inertia, inertia.inertia, atol=1e-9)


def test_real_arms_agree_with_pinocchio(real_arm):
    assert_agrees_with_pinocchio(real_arm)


@pytest.mark.parametrize("name", ["ur10e", "supsi"])
def test_bundled_arms_agree_with_pinocchio(name):
    assert_agrees_with_pinocchio(load_robot(name))


def test_every_kind_of_joint_agrees_with_pinocchio():
    robot = awkward_arm()
    assert robot.joint_names == ("slide", "spin", "lift", "reach")
    assert (robot.bodies[4].joint, robot.bodies[4].multiplier, robot.bodies[4].offset) == (2, -0.5, 0.2)
    assert_agrees_with_pinocchio(robot)


@pytest.mark.usefixtures("without_geometry")
def test_a_payload_adds_to_its_body_s_inertia():
    payload = """<link name="flange"><inertial><origin xyz="0.1 0.02 0" rpy="0.3 0.2 0.1"/><mass value="2"/>
        <inertia ixx="0.01" iyy="0.02" izz="0.025" ixy="0.001" ixz="0" iyz="0.002"/></inertial></link>"""
    robot = robot_from_urdf(load_robot("ur10e").urdf.replace('<link name="flange"/>', payload))
    assert robot.bodies[6].mass == pytest.approx(2.615)
    assert_agrees_with_pinocchio(robot)


def test_a_joint_vector_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="one value for each of shoulder_pan_joint"):
        kinematics.tool_pose(load_robot("ur10e"), np.zeros(7))


@pytest.mark.usefixtures("without_geometry")
def test_the_decoupled_jacobian_is_the_slope_of_b_and_block_triangular(real_arm):
    q, step = random_q(real_arm, 1)[0], 1e-6 * np.eye(len(real_arm.joints))
    slope = (decoupled_pose(real_arm, q + step) - decoupled_pose(real_arm, q - step))[:, :3, 3].T / 2e-6
    jacobian = decoupled_jacobian(real_arm, q)
    np.testing.assert_allclose(jacobian[:3], slope, atol=1e-7)
    np.testing.assert_allclose(jacobian[3:], kinematics.tool_jacobian(real_arm, q)[3:], atol=1e-12)
    assert not jacobian[:3, -3:].any()
    wrist = np.linalg.det(jacobian[3:, -3:])
    assert abs(wrist) == pytest.approx(abs(np.sin(q[-2])), abs=1e-4)


def test_an_arm_without_a_wrist_has_no_decoupled_model():
    with pytest.raises(InputError, match="no decoupled model"):
        decoupled_pose(awkward_arm(), np.zeros(4))
