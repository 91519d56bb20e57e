"""`detour` in controller_manager, beside something that a point cloud shows."""

import numpy as np
import pytest
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2

from ros_support.arms import START, mocked, point_cloud, settings, tolerances
from ros_support.cell import Cell, until
from ros_support.client import SUCCEEDED, Client, resting, trajectory
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import sphere_centres, tool_pose

pytestmark = pytest.mark.ros


def test_it_goes_round_someone_who_stays_and_trips_no_tolerance(tmp_path):
    robot, swing = load_robot("ur10e"), np.eye(6)[0]
    start, end = np.array(START), np.array(START) + 2.4 * swing
    person = tool_pose(robot, (start + end) / 2)[:3, 3] * [1.3, 1.3, 1]
    points = person + np.random.default_rng(0).uniform(-0.02, 0.02, (50, 3))

    def gap(q):
        return (np.linalg.norm(sphere_centres(robot, q) - person, axis=-1) - robot.control_points.radii).min()

    with Cell(tmp_path) as cell:
        cell.start(mocked(robot.urdf, dict(zip(robot.joint_names, START, strict=True))), update_rate=125)
        publisher, clock = (
            cell.node.create_publisher(PointCloud2, "cloud", qos_profile_sensor_data),
            cell.node.get_clock(),
        )
        cell.node.create_timer(0.04, lambda: publisher.publish(point_cloud("world", clock.now(), points)))
        own = {
            "obstacles": {"cloud_topics": ["cloud"]},
            "camera_timeout": 1.0,
            "constraints": tolerances(robot.joint_names, 0.1),
        }
        assert cell.load("arm", settings(robot.joint_names, law="detour", **own)) and cell.switch(["arm"])
        arm = Client(cell, "arm")
        arm.run_for(1.0)
        until(lambda: arm.statuses and arm.status()["reason"] == "none")
        mark = arm.mark()
        assert arm.result(arm.send(trajectory(robot.joint_names, resting(3.0, end)))).status == SUCCEEDED
        moved = arm.since(mark)
    assert gap(np.linspace(start, end, 50)) < 0.22 and gap(moved.measured) > 0.25
    assert np.abs(moved.reference - moved.measured).max() > 0.1
