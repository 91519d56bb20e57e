"""The arms of the task stacks and of hand guiding, and the <sidestep> element that they use."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from description.arms import build, random_q, serial
from sidestep_description import InputError, load_robot
from sidestep_description.kinematics.forward import arm_size, link_pose, tool_jacobian, tool_pose
from sidestep_description.model import BUNDLED, expand_xacro
from sidestep_description.model.extras import named_starts
from sidestep_description.model.urdf import parse_urdf


def test_the_twelve_joints_are_the_makers_kr150_and_then_a_ur10e(data):
    both, ur = load_robot("kr150_ur10e"), load_robot("ur10e")
    kuka = load_robot(data / "robots/kuka_kr150_support/urdf/kr150r3100_2.urdf")
    q = random_q(both, 10)
    np.testing.assert_allclose(
        tool_pose(both, q), tool_pose(kuka, q[:, :6]) @ tool_pose(ur, q[:, 6:]), atol=1e-9
    )
    for ours, theirs in zip(both.joints, kuka.joints + ur.joints, strict=True):
        assert ours.name == theirs.name
        assert (ours.lower, ours.upper, ours.velocity) == pytest.approx(
            (theirs.lower, theirs.upper, theirs.velocity)
        )


def test_baxter_at_home_and_with_its_base_moved():
    baxter = load_robot("baxter")
    home = baxter.starts["home"]
    right, left = (link_pose(baxter, home, f"{side}_hand") for side in ("right", "left"))
    assert right[:3, 3] == pytest.approx((0.691, -0.284, 0.135 + 0.924), abs=1e-3)
    assert left[:3, 3] == pytest.approx(right[:3, 3] * [1, -1, 1])
    ax, ay, az = 0.707, -2.681, -0.630
    np.testing.assert_allclose(right[:3, :3], Rotation.from_euler("ZXY", [az, ax, ay]).as_matrix(), atol=2e-3)

    moved = tool_pose(
        baxter, [0.662, -0.259, 0.135, 0.391, -0.660, -0.005, 0.848, 0.598, 0.416, -0.687, *home[10:]]
    )
    assert moved[:3, 3] == pytest.approx((1.700, -0.699, 1.300), abs=2e-3)
    np.testing.assert_allclose(moved[:3, :3], Rotation.from_euler("y", 2 * np.pi / 3).as_matrix(), atol=3e-3)
    assert (len(baxter.joints), len(baxter.rays)) == (18, 32)
    assert arm_size(baxter) < 2  # the base's travel is no part of it


def test_the_pandas_flange_and_the_torques_of_a_force_on_it():
    panda = load_robot("panda")
    assert tool_pose(panda, np.zeros(7))[:3, 3] == pytest.approx((0.088, 0, 0.926))
    assert tool_pose(panda, panda.starts["home"])[:3, 3] == pytest.approx((0.3069, 0, 0.5903), abs=1e-4)
    torques = tool_jacobian(panda, panda.starts["home"])[:3].T @ [0, 0, -100]
    assert torques == pytest.approx((0, 30.689, 0, -47.2, 0, -8.8, 0), abs=1e-3)


@pytest.mark.parametrize("name", ["ur10e", "kr150_ur10e", "baxter", "panda"])
def test_starts_survive_a_prefix(name):
    plain, path = load_robot(name), BUNDLED / f"{name}.urdf.xacro"
    prefixed = parse_urdf(expand_xacro(path.read_text(), path, {"tf_prefix": "left_"}))
    joints = [replace(joint, name=f"left_{joint.name}") for joint in plain.joints]
    assert named_starts(prefixed, joints)["home"].tolist() == plain.starts["home"].tolist()
    assert f"left_{plain.tool}" in prefixed.links


def test_a_start_follows_the_order_of_the_commanded_joints():
    extras = '<sidestep><start name="up" joints="j2 j1" positions="2 1"/>'
    extras += '<start name="part" joints="j1" positions="1"/></sidestep>'
    assert {name: q.tolist() for name, q in build(serial(2), extras).starts.items()} == {"up": [1, 2]}


@pytest.mark.parametrize(
    ("extras", "words"),
    [
        ('<sidestep><start name="up" joints="j1 j2" positions="1"/></sidestep>', "must be 2 finite numbers"),
        ('<sidestep><start name="up" joints="j9" positions="1"/></sidestep>', "no joint 'j9'"),
        ('<sidestep><ray link="l9"/></sidestep>', "no link 'l9'"),
        ('<sidestep><ray link="l1" direction="0 0 0"/></sidestep>', "needs a direction"),
        ('<sidestep tool="l9"/>', "no link 'l9'"),
        ('<sidestep joints="j1"/>', 'give "all"'),
    ],
)
def test_a_bad_element_is_refused(extras, words):
    with pytest.raises(InputError, match=words):
        build(serial(2), extras)
