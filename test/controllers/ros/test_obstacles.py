"""Dodging what is published."""

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from tf2_ros import StaticTransformBroadcaster
from visualization_msgs.msg import MarkerArray

from ros_support.arms import START, mocked, point_cloud, settings, tolerances
from ros_support.cell import Cell, until
from ros_support.client import SUCCEEDED, Client, resting, trajectory
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import sphere_centres, tool_pose

pytestmark = pytest.mark.ros
SWING = np.eye(6)[0]
RADIUS, HEIGHT, FOCAL, SIZE = 0.08, 2.5, 120.0, 128


class Sensors:
    """Two cameras that look straight down, one reliable in metres and one best-effort in mm, and a cloud."""

    def __init__(self, cell):
        node, self.balls, self.silent = cell.node, {}, set()
        self._clock, self._publishers = node.get_clock(), {}
        for name, qos in (("left", 1), ("right", qos_profile_sensor_data)):
            self._publishers[name] = [
                node.create_publisher(kind, f"{name}/{topic}", qos)
                for kind, topic in ((Image, "obstacles"), (CameraInfo, "camera_info"))
            ]
        self._cloud = node.create_publisher(PointCloud2, "cloud", qos_profile_sensor_data)
        pose = TransformStamped(child_frame_id="optical")
        pose.header.frame_id, pose.transform.translation.z = "world", HEIGHT
        pose.transform.rotation.x, pose.transform.rotation.w = 1.0, 0.0
        self._tf = StaticTransformBroadcaster(node)
        self._tf.sendTransform(pose)
        v, u = (np.mgrid[:SIZE, :SIZE] - SIZE / 2) / FOCAL
        self._rays = np.dstack([u, v, np.ones_like(u)])
        node.create_timer(0.05, self._publish)

    def _depth(self, name):
        if name not in self.balls:
            return np.full((SIZE, SIZE), np.inf)
        centre = (self.balls[name] - [0, 0, HEIGHT]) * [1, -1, -1]
        a, b = np.sum(self._rays**2, axis=2), self._rays @ centre
        inside = b * b - a * (centre @ centre - RADIUS**2)
        return np.where(inside > 0, (b - np.sqrt(np.abs(inside))) / a, np.inf)

    def _publish(self):
        info = CameraInfo(
            width=SIZE, height=SIZE, k=[FOCAL, 0.0, SIZE / 2, 0.0, FOCAL, SIZE / 2, 0.0, 0.0, 1.0]
        )
        info.header.frame_id, info.header.stamp = "optical", self._clock.now().to_msg()
        for name in self._publishers.keys() - self.silent:
            depth, encoding = self._depth(name).astype("f4"), "32FC1"
            if name == "right":
                depth, encoding = np.where(depth < 60, depth * 1000, 0).astype("u2"), "16UC1"
            image = Image(
                header=info.header, width=SIZE, height=SIZE, encoding=encoding, step=depth.strides[0]
            )
            image.data.frombytes(depth.tobytes())
            for publisher, message in zip(self._publishers[name], (image, info), strict=True):
                publisher.publish(message)
        depth = self._depth("cloud")
        points = self._rays[depth < 60] * depth[depth < 60, None]
        self._cloud.publish(point_cloud("optical", self._clock.now(), points))


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    robot = load_robot("ur10e")
    with Cell(tmp_path_factory.mktemp("obstacles")) as cell:
        cell.start(mocked(robot.urdf, dict(zip(robot.joint_names, START, strict=True))), update_rate=125)
        inputs = {
            "depth_topics": ["left/obstacles", "/right/obstacles"],
            "cloud_topics": ["cloud"],
            "memory": 0.1,
        }
        own = {"obstacles": inputs, "camera_timeout": 1.0, "constraints": tolerances(robot.joint_names, 0.04)}
        assert cell.load("arm", settings(robot.joint_names, law="d_apf", **own)) and cell.switch(["arm"])
        client = Client(cell, "arm")
        until(
            lambda: (
                "nothing comes on left/obstacles" in client.status()["message"]
                and "nothing comes" in cell.log
            )
        )
        client.robot, client.sensors = robot, Sensors(cell)
        until(lambda: client.status()["reason"] == "none")
        yield client


def clearance(robot, q, ball):
    gaps = np.linalg.norm(sphere_centres(robot, q) - ball, axis=-1) - robot.control_points.radii
    return gaps.min() - RADIUS


@pytest.mark.parametrize("source", ["left", "right", "cloud"])
def test_a_dodge_keeps_its_distance_and_trips_no_tolerance(arm, source):
    robot, start = arm.robot, arm.position()
    end = start - np.copysign(1.0, start[0]) * SWING
    middle = tool_pose(robot, (start + end) / 2)[:3, 3]
    ball = middle + np.array([0.24, 0.0, 0.05])
    planned = clearance(robot, np.linspace(start, end, 50), ball)
    arm.sensors.balls = {source: ball}
    markers, subscription = arm.cell.record(MarkerArray, "arm/markers", 1)
    until(lambda: markers and markers[-1].markers[-1].points)
    seen = np.array([(p.x, p.y, p.z) for p in markers[-1].markers[-1].points])
    assert np.abs(np.linalg.norm(seen - ball, axis=1) - RADIUS).max() < 0.02

    mark, count = arm.mark(), len(arm.statuses)
    handle = arm.send(trajectory(robot.joint_names, resting(1.5, end)))
    until(lambda: np.abs(arm.latest().error.positions).max() > 0.05)
    arm.run_for(0.7)
    arm.sensors.balls, near = {}, arm.since(mark)
    assert arm.result(handle).status == SUCCEEDED
    arm.cell.node.destroy_subscription(subscription)
    assert np.abs(near.reference - near.measured).max() > 0.04
    assert clearance(robot, near.measured, ball) > max(planned + 0.02, 0.05)
    values = [{one.key: one.value for one in status.values} for status in arm.statuses[count:]]
    assert any(float(one["risk"]) > 0 and float(one["clearance"]) < 0.4 for one in values)
    assert any(message.markers[-2].points for message in markers)
    until(lambda: np.allclose(arm.position(), end, 0, 1e-3))


def test_a_silent_camera_stops_the_arm_on_its_path_until_it_is_back(arm):
    start = arm.position()
    end = start - np.copysign(1.0, start[0]) * SWING
    mark, handle = arm.mark(), arm.send(trajectory(arm.robot.joint_names, resting(2.5, end)))
    arm.sensors.silent = {"right"}
    until(lambda: "/right/obstacles" in arm.status()["message"])
    until(lambda: np.abs(arm.latest().output.velocities).max() < 1e-6)
    stopped = arm.position()
    arm.run_for(0.2)
    assert np.allclose(arm.position(), stopped, 0, 1e-5) and abs(stopped[0] - end[0]) > 0.05
    arm.sensors.silent = set()
    assert arm.result(handle).status == SUCCEEDED
    cycles = arm.since(mark)
    assert cycles.acceleration() < 15.01 and np.abs(cycles.command - start)[:, 1:].max() < 1e-3
