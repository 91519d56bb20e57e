import numpy as np
import pytest

from description.arms import awkward_arm, build, joint, link, random_q, serial
from sidestep_controllers.compiler import RUNTIME, compile_object, load
from sidestep_description import load_robot
from sidestep_description.kinematics import decoupled
from sidestep_description.kinematics.compiled import forward as chain
from sidestep_description.kinematics.compiled import singularity
from sidestep_description.kinematics.forward import tool_jacobian
from sidestep_description.kinematics.singularity import factors, singularity_angles
from sidestep_description.kinematics.structure import find_structure
from sidestep_description.loading import robot_from_urdf
from sidestep_description.model import MAX_JOINTS

pytestmark = pytest.mark.usefixtures("without_geometry")


def step(arm, model, pose, q, out):
    chain.place(arm, q, pose)
    singularity.measure_singularities(arm, model, pose, q, out)


def measure(robot, q, thesis=False, run=step):
    out, pose = chain.new_record(singularity.SINGULARITIES), chain.new_record(chain.POSE)
    run(chain.arm_record(robot), singularity.singularity_model(robot, thesis), pose, np.array(q, float), out)
    return out


def assert_matches_numpy(robot, thesis=False, run=step):
    n = len(robot.joints)
    for q in random_q(robot, 3):
        out = measure(robot, q, thesis, run)
        angles = singularity_angles(
            robot, q + 1e-6 * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)]), thesis
        )[1]
        assert out.count == angles.shape[1] > 0
        np.testing.assert_allclose(out.angle[: out.count], angles[0], atol=1e-8)
        np.testing.assert_allclose(out.closeness[: out.count], np.cos(angles[0]), atol=1e-8)
        slopes = (angles[1 : n + 1] - angles[n + 1 :]).T / 2e-6
        np.testing.assert_allclose(out.away[: out.count, :n], slopes, atol=1e-4)


@pytest.mark.parametrize("thesis", [False, True])
def test_the_kernel_gives_the_angles_and_their_gradients(real_arm, thesis):
    assert_matches_numpy(real_arm, thesis)


def test_so_it_does_compiled_without_allocation_for_any_arm():
    def entry(arm, model, pose, joints, out):
        step(arm, model, pose, joints.q, out)

    def compiled(arm, model, pose, q, out):
        joints = chain.new_record(np.dtype([("q", "f8", (MAX_JOINTS,))]))
        joints.q[: len(q)] = q
        records, runtime = (arm, model, pose, joints, out), np.zeros(1, RUNTIME)
        function = load(compile_object(entry, [each.dtype for each in records], "step"), "step", 6)
        assert function(runtime.ctypes.data, *(each.base.ctypes.data for each in records)) == 0

    tree = build(serial(2), serial(4, "b", parent="l2"), joints=["bj2", "j2", "bj1", "j1", "bj3", "bj4"])
    for robot in (load_robot("supsi"), awkward_arm(), build(serial(3)), build(serial(9)), tree):
        assert_matches_numpy(robot, run=compiled)


def test_the_ur10e_s_factors_are_the_published_ones():
    robot = load_robot("ur10e")
    for q in random_q(robot, 3):
        planar = -0.6127 * np.cos(q[1]) - 0.57155 * np.cos(q[1] + q[2])
        exact = [planar + 0.11985 * np.sin(q[1:4].sum()), np.sin(q[2]), np.sin(q[4])]
        np.testing.assert_allclose(np.abs(measure(robot, q).value), np.abs(exact), atol=1e-12)
        assert abs(measure(robot, q, thesis=True).value[0]) == pytest.approx(abs(planar))
        np.testing.assert_allclose(measure(robot, q).closeness[1:], np.abs(np.cos(q[[2, 4]])), atol=1e-12)


def test_the_supsi_arm_s_factors_are_the_published_ones():
    robot = load_robot("supsi")
    for q in random_q(robot, 3):
        published = [0.55 * np.cos(q[1] + q[2]) - 0.6 * np.sin(q[1]), np.cos(q[2]), np.cos(q[4])]
        np.testing.assert_allclose(
            np.abs(measure(robot, q, thesis=True).value), np.abs(published), atol=1e-12
        )


def assert_factors_make_the_determinant(robot):
    many = random_q(robot, 50)
    for thesis, jacobian in ((False, tool_jacobian), (True, decoupled.decoupled_jacobian)):
        product = factors(robot, find_structure(robot), many, thesis)[0].prod(axis=1)
        ratio = np.linalg.det(jacobian(robot, many)) / product
        np.testing.assert_allclose(ratio, ratio[0], rtol=1e-5)


@pytest.mark.parametrize("name", ["ur5e", "kr150r3100_2"])
def test_the_factors_multiply_to_the_determinant(real_urdf, name):
    assert_factors_make_the_determinant(load_robot(real_urdf(name)))


def test_flipped_axes_zero_offsets_and_joint_order_do_not_matter():
    nominal = load_robot("ur10e")
    text = nominal.urdf.replace('<axis xyz="0 0 1"/>', '<axis xyz="0 0 -1"/>', 3)
    text = text.replace('rpy="0 0 0" xyz="-0.6127 0 0"', 'rpy="0 0 0.7" xyz="-0.4 0.3 0.05"')
    assert "0.4 0.3" in text
    robot = robot_from_urdf(text, joints=sorted(nominal.joint_names))
    assert find_structure(robot).kind == "offset wrist"
    assert_factors_make_the_determinant(robot)
    assert_matches_numpy(robot)


def assert_leaves(robot, q):
    out = measure(robot, q)
    singular = np.flatnonzero(out.angle[: out.count] < 1e-6)
    assert len(singular)
    for k in singular:
        away = out.away[k, : len(q)]
        assert 1e-3 < np.linalg.norm(away) < 20
        assert measure(robot, q + 0.05 * away / np.linalg.norm(away)).angle[k] > 1e-5


def test_there_is_a_way_out_at_the_singularity_itself(real_arm):
    assert_leaves(real_arm, np.zeros(len(real_arm.joints)))


def test_there_is_a_way_out_of_several_at_once():
    assert_leaves(load_robot("ur10e"), np.array([0, -np.pi / 2, 0, -np.pi / 2, 0, 0]))
    assert_leaves(build(serial(7)), np.array([0, 0, np.pi / 2, 1, 0, 1, 0]))
    assert_leaves(build(serial(3)), np.zeros(3))


@pytest.mark.parametrize(
    ("name", "q"), [("xarm7", [0, -0.5, 0, 0.8, 0, 1.3, 0]), ("med7", [0, 0.8, 0, -0.9, 0, 0.9, 0])]
)
def test_working_poses_of_seven_joints_carry_no_risk(real_urdf, name, q):
    assert measure(load_robot(real_urdf(name)), q).closeness[0] < 0.89


def test_an_arm_that_is_singular_everywhere_has_no_factor():
    planar = build(
        *(link(f"l{i}") for i in range(5)), *(joint(f"j{i}", f"l{i}", f"l{i + 1}") for i in range(4))
    )
    assert measure(planar, np.ones(4)).count == 0
    assert singularity_angles(planar, np.ones((5, 4)))[1].shape == (5, 0)


def test_the_kernel_s_decoupled_jacobian_is_the_same(real_arm):
    q, arm, pose = random_q(real_arm, 1)[0], chain.arm_record(real_arm), chain.new_record(chain.POSE)
    out = np.ones((6, len(q)))
    chain.place(arm, q, pose)
    singularity.decoupled_jacobian(arm, singularity.singularity_model(real_arm, True), pose, out)
    np.testing.assert_allclose(out, decoupled.decoupled_jacobian(real_arm, q), atol=1e-12)
