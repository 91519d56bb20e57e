"""Joints that the controller reads but does not command, against the kinematics of the whole cell."""

import numpy as np
import pytest

from controllers.cells import JOINTS, reporting
from controllers.rig import DT, Rig, ball
from sidestep_controllers.sidecar.other_joints import commanded_arm, whole_arm
from sidestep_controllers.step.load import Load, with_loads
from sidestep_controllers.step.model import write_spheres
from sidestep_description import InputError
from sidestep_description.kinematics import body_poses
from sidestep_description.kinematics.forward import sphere_centres, tool_pose
from sidestep_description.model import held, sphere_order


class Shared(Rig):
    """`others` are the positions that the hardware reports."""

    def __init__(self, joints, law="follower", loads=(), tool=None, **parameters):
        bare, count = whole_arm(reporting(), tool, joints, [], False), len(joints)
        super().__init__(law, commanded_arm(bare, count), np.zeros(count), **parameters)
        self.whole = with_loads(whole_arm(reporting(), tool, joints, [], True), loads)
        write_spheres(self.controller._tuning, self.whole, 1, count)
        self.cycle = self.controller._cycle
        self.others = self.cycle.others.measured[: len(JOINTS) - count]

    def put(self, **positions):
        for name, position in positions.items():
            self.others[self.whole.joint_names.index(name) - len(self.q)] = position
        return self


@pytest.mark.parametrize(
    ("joints", "tool"),
    [(["b", "a"], "link_finger"), (["finger"], None), (["rail", "b"], "link_b"), (["c"], None)],
)
def test_the_spheres_and_the_tool_are_where_the_whole_cell_has_them(joints, tool):
    loads = [Load((0.1, 0.1, 0.1), link="link_c"), Load((0.05, 0.05, 0.2), link="link_b")]
    rig, random, count = Shared(joints, loads=loads, tool=tool), np.random.default_rng(0), len(joints)
    assert set(rig.whole.joint_names) == set(JOINTS)
    for _ in range(5):
        q = np.array([random.uniform(joint.lower, joint.upper) for joint in rig.whole.joints])
        rig.others[:] = q[count:]
        rig.controller.activate(q[:count])
        rig.controller.step(0.0, q[:count], np.zeros(count))
        expected = sphere_centres(rig.whole, q)[sphere_order(rig.whole, count)]
        arm, pose = held(rig.whole, count, q[count:]), rig.cycle.pose
        assert pose.centre[: len(expected)] == pytest.approx(expected)
        assert sphere_centres(arm, q[:count]) == pytest.approx(expected)
        for found in (np.column_stack([pose.tool_rotation, pose.tool]), tool_pose(arm, q[:count])[:3]):
            assert found == pytest.approx(tool_pose(rig.whole, q)[:3])
        assert moments(arm, q[:count]) == pytest.approx(moments(rig.whole, q))


def moments(robot, q):
    """The mass's first and second moments about the root's origin."""
    total = np.zeros((3, 4))
    for body, pose in zip(robot.bodies, body_poses(robot, q), strict=True):
        c, turn = pose[:3] @ (*body.centre_of_mass, 1), pose[:3, :3]
        inertia = turn @ body.inertia @ turn.T + body.mass * (c @ c * np.eye(3) - np.outer(c, c))
        total += np.column_stack([inertia, body.mass * c])
    return total


@pytest.mark.parametrize(("rail", "stops"), [(0.0, False), (1.5, True)])
def test_the_shield_stops_for_someone_only_where_the_rail_has_brought_the_arm(rail, stops):
    person = np.array([1.6, 0.7, 0.3])
    rig = Shared(["a", "b"], shield=True).put(rail=rail)
    rig.move(np.array([2.5, 0.0]), 3.0).run(3.5, lambda t: ball(t, person))
    assert (rig.q[0] < 1.5) if stops else (rig.q[0] == pytest.approx(2.5, abs=1e-3))
    centres = sphere_centres(rig.whole, [*rig.q, *rig.others])
    assert (np.linalg.norm(centres - person, axis=1) - rig.whole.control_points.radii).min() > 0.1 + 0.08


def test_a_moving_rail_adds_its_travel_to_the_protective_distance():
    rig = Shared(["a", "b"], shield=True).run(0.1, ball)
    still = rig.cycle.shield.protective_distance
    for step in range(200):
        rig.put(rail=0.5 * DT * step).run(DT, ball)
    assert rig.cycle.shield.protective_distance - still == pytest.approx(
        0.5 * rig.cycle.shield.reaction, rel=0.02
    )


@pytest.mark.parametrize(("c", "in_the_way"), [(-np.pi / 2, True), (np.pi / 2, False)])
def test_a_dodge_keeps_off_the_second_arm_where_it_is(c, in_the_way, tmp_path):
    (law := tmp_path / "turn.py").write_text("def law(cycle, p, v):\n    v[0] = 1.0\n    v[1] = 0.0\n")
    rig = Shared(["a", "b"], law=str(law)).put(c=c).run(3.0)
    assert (rig.q[0] < np.pi / 2) == in_the_way


def test_a_lost_state_is_a_fault():
    rig = Shared(["a", "b"]).move(np.array([1.0, 0.0])).run(0.5)
    rig.put(rail=np.nan).run(0.5)
    assert "a joint that the controller reads is not finite" in rig.controller.reason
    rig.assert_at_rest()


@pytest.mark.parametrize(
    ("reported", "wanted", "read"),
    [
        (JOINTS, [], {"rail", "table", "finger", "c"}),
        (JOINTS, ["none"], {"rail", "table"}),
        (JOINTS, ["c"], {"rail", "table", "c"}),
        (JOINTS[:4], [], {"rail", "table"}),
    ],
)
def test_which_are_read(reported, wanted, read):
    whole = whole_arm(reporting(reported), None, ["a", "b"], wanted, False)
    assert (
        whole.joint_names[:2] == ("a", "b") and set(whole.joint_names[2:]) == read and whole.tool == "link_b"
    )


@pytest.mark.parametrize(
    ("reported", "wanted", "why"),
    [
        (JOINTS[1:], [], "'rail' carries the arm, but no hardware"),
        (JOINTS, ["fnger"], "did you mean 'finger'"),
    ],
)
def test_what_cannot_be_read_is_refused(reported, wanted, why):
    with pytest.raises(InputError, match=why):
        whole_arm(reporting(reported), None, ["a", "b"], wanted, False)
