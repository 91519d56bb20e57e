"""The shield in controller_manager, on mock hardware, with a cloud for a person who stands in the way."""

import os
import signal

import numpy as np
import pytest
from control_msgs.msg import SpeedScalingFactor
from sensor_msgs.msg import JointState, PointCloud2
from visualization_msgs.msg import Marker, MarkerArray

from ros_support.arms import START, mocked, point_cloud, settings, two_joints
from ros_support.cell import LATCHED, Cell, until
from ros_support.client import SUCCEEDED, Client, resting, trajectory
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import sphere_centres, tool_pose

pytestmark = pytest.mark.ros
ROBOT = load_robot("ur10e")
END = START + 2 * np.eye(6)[0]
PERSON = tool_pose(ROBOT, END - 0.3 * np.eye(6)[0])[:3, 3] + np.outer(np.linspace(-0.5, 0.5, 50), [0, 0, 1])


def gap(q):
    centres = sphere_centres(ROBOT, q)[..., None, :]
    return (np.linalg.norm(centres - PERSON, axis=-1) - ROBOT.control_points.radii[:, None]).min()


def shown(messages, group):
    markers = until(lambda: messages and messages[-1]).markers
    return [marker for marker in markers if marker.ns == group and marker.action == Marker.ADD]


def test_it_is_switched_on_and_holds_under_speed_scaling_and_with_the_sidecar_killed(tmp_path):
    with Cell(tmp_path) as cell:
        cell.start(mocked(ROBOT.urdf, dict(zip(ROBOT.joint_names, START, strict=True))), update_rate=125)
        own = {"law": "follower", "obstacles": {"cloud_topics": ["cloud"]}, "camera_timeout": 2.0}
        assert cell.load("arm", settings(ROBOT.joint_names, **own))
        (sidecar,) = cell.children()
        assert cell.load("joints", {"update_rate": 125}, "joint_state_broadcaster/JointStateBroadcaster")
        assert cell.switch(["arm", "joints"])
        arm, cloud = Client(cell, "arm"), cell.node.create_publisher(PointCloud2, "cloud", 1)
        cell.node.create_timer(
            0.05, lambda: cloud.publish(point_cloud("world", cell.node.get_clock().now(), PERSON))
        )
        scaling = cell.node.create_publisher(SpeedScalingFactor, "arm/speed_scaling_input", LATCHED)
        (markers, _), (joints, _) = (
            cell.record(MarkerArray, "arm/markers", 1),
            cell.record(JointState, "joint_states"),
        )
        until(lambda: arm.status().get("reason") == "none")
        assert "protective_distance" not in arm.status() and "free space" not in cell.log
        assert not cell.set("arm", "shield", True)

        for factor in (0.5, 2.0):
            scaling.publish(SpeedScalingFactor(factor=factor))
            until(lambda factor=factor: arm.latest().speed_scaling_factor == factor)
            mark = arm.mark()
            arm.send(trajectory(ROBOT.joint_names, resting(1.5, END)))
            until(lambda: gap(arm.position()) < 0.6)
            arm.run_for(1.5)
            assert gap(arm.since(mark).measured) > 0.08
            status = until(lambda: (status := arm.status())["reason"] == "separation" and status)
            assert float(status["protective_distance"]) > 0.08 + 1.6 * float(status["reaction_time"]) - 1e-3
            held = until(lambda: shown(markers, "held_at"))[0].pose.position
            for place in (np.array(status["held_at"].split(), float), [held.x, held.y, held.z]):
                assert np.linalg.norm(sphere_centres(ROBOT, arm.position()) - place, axis=1).min() < 0.1
            assert shown(markers, "protective_distance")[0].scale.x > 0.16
            arm.move(START, 1.5)
        assert cell.log.count("tell nothing of free space") == 1

        arm.send(trajectory(ROBOT.joint_names, resting(2.0, END)))
        until(lambda: arm.latest().feedback.positions[0] > START[0] + 0.2)
        os.kill(sidecar, signal.SIGKILL)
        until(lambda: cell.states()["arm"] == "inactive")
        order = [joints[-1].name.index(name) for name in ROBOT.joint_names]
        assert gap(np.array([state.position for state in list(joints)])[:, order]) > 0.08


def test_with_no_camera_it_counts_loads_and_warns_of_what_it_cannot_guard(tmp_path):
    with Cell(tmp_path) as cell:
        cell.start(mocked(two_joints(), {"a": 0.0, "b": 0.0}), update_rate=125)
        own = {"law": "follower", "shield": True, "keep_out": [1.0, 0.4, -1.0, 2.0, 2.0, 1.0]}
        assert cell.load("arm", settings("ab", obstacles={"attachments": "[{radius: 0.02}]"}, **own))
        assert cell.switch(["arm"])
        arm, (markers, _) = Client(cell, "arm"), cell.record(MarkerArray, "arm/markers", 1)
        until(lambda: "no obstacle input" in cell.log and "lacks masses" in cell.log)
        fixed = [marker.scale.x for marker in shown(markers, "control_points")]
        assert fixed[-1] == pytest.approx(0.04 * 3**0.5)

        pole, stray = Marker(ns="pole", type=Marker.CUBE), Marker(ns="stray", type=Marker.CUBE)
        pole.header.frame_id, stray.header.frame_id, pole.pose.position.x = "link_b", "nowhere", 0.6
        pole.scale.x, pole.scale.y, pole.scale.z, stray.scale = 0.8, 0.04, 0.04, pole.scale
        attachments = cell.node.create_publisher(MarkerArray, "/vision/attachments", 10)
        until(attachments.get_subscription_count)
        attachments.publish(MarkerArray(markers=[stray, pole]))
        until(lambda: len(shown(markers, "control_points")) > len(fixed) and "'nowhere'" in cell.log)
        for gap_allowed in (0.03, 0.04, 0.05):  # each slot of the triple buffer must keep the load
            assert not cell.set("arm", "activation_gap", gap_allowed)
        handle = arm.send(trajectory("ab", resting(1.0, [0.7, 0.0])))
        until(lambda: arm.status()["reason"] == "keep_out")
        arm.run_for(1.0)
        assert 0.1 < arm.position()[0] < np.arcsin(0.4 / 1.4)
        attachments.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL)]))
        assert arm.result(handle).status == SUCCEEDED
        assert [marker.scale.x for marker in shown(markers, "control_points")] == fixed
        assert cell.log.count("no obstacle input") == 1
