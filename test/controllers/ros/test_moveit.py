"""MoveIt's planning scene, as its monitor publishes it, in a real controller_manager. No move_group runs."""

import subprocess
import sys
from pathlib import Path
from xml.etree.ElementTree import parse

import numpy as np
import pytest
from ament_index_python import get_package_prefix, get_packages_with_prefixes, get_resource
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import Marker, MarkerArray

from ros_support.arms import START, mocked, point_cloud, settings
from ros_support.cell import Cell, until
from ros_support.client import ABORTED, Client, resting, trajectory
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import sphere_centres, tool_pose

pytest.importorskip("moveit_msgs", reason="MoveIt is not installed")
from ros_support.scenes import BOX, PlanningSceneMonitor, change, removal, thing

pytestmark = pytest.mark.ros
ROBOT = load_robot("ur10e")
TOOL = tool_pose(ROBOT, START)[:3, 3]


def test_moveit_has_a_handle_for_each_type_of_the_controller():
    if "moveit_ros_control_interface" not in get_packages_with_prefixes():
        pytest.skip("MoveIt's ros2_control interface is not installed")

    def exported(base):
        content, prefix = get_resource(f"{base}__pluginlib__plugin", "sidestep")
        return parse(Path(prefix, content.split()[0])).getroot()

    handles, controllers = exported("moveit_ros_control_interface"), exported("controller_interface")
    assert [one.get("name") for one in handles] == [one.get("name") for one in controllers]
    library = Path(get_package_prefix("sidestep"), f"lib/lib{handles.get('path')}.so")
    subprocess.run(
        [sys.executable, "-c", "import ctypes, sys; ctypes.CDLL(sys.argv[1])", library], check=True
    )


def test_a_dodge_keeps_the_arm_and_what_it_holds_off_the_scene_as_that_changes(tmp_path):
    spheres = ROBOT.control_points
    hand = spheres.bodies >= 4
    top = (sphere_centres(ROBOT, START)[:, 2] - spheres.radii)[hand].min() - 0.2
    # It is thin along its own x, and turned to lie flat.
    table = thing("table", BOX, (0.05, 1.2, 0.9), (TOOL[0] + 0.1, TOOL[1], top - 0.025), (0, np.pi / 2, 0))
    part = thing("part", BOX, (0.04, 0.04, 0.12), (0, 0, 0.06), frame=ROBOT.tool)
    with Cell(tmp_path) as cell:
        monitor = PlanningSceneMonitor(cell.node, change([table], whole=True))
        cell.start(mocked(ROBOT.urdf, dict(zip(ROBOT.joint_names, START, strict=True))), update_rate=125)
        own = {"law": "d_apf", "obstacles": {"cloud_topics": ["cloud"]}, "camera_timeout": 2.0}
        assert cell.load("arm", settings(ROBOT.joint_names, **own)) and cell.switch(["arm"])
        arm, cloud = Client(cell, "arm"), cell.node.create_publisher(PointCloud2, "cloud", 1)
        markers, ball = cell.record(MarkerArray, "arm/markers", 1)[0], np.array([[9.0, 9, 9]])
        cell.node.create_timer(
            0.05, lambda: cloud.publish(point_cloud("world", cell.node.get_clock().now(), ball))
        )

        def count():
            shown = until(lambda: markers and markers[-1]).markers
            return sum(one.ns == "control_points" and one.action == Marker.ADD for one in shown)

        def lowest(q):
            return (sphere_centres(ROBOT, q)[..., 2] - spheres.radii)[..., hand].min()

        def press(until_under):
            """Keep the ball over the hand, until that is so low and for a while longer. The commands."""
            mark, began, end = arm.mark(), arm.now(), np.inf
            while arm.now() < end:
                q = arm.position()
                ball[0] = tool_pose(ROBOT, q)[:3, 3] + (0.1, -0.03, 0.38)
                end = min(end, arm.now() + 1.0) if lowest(q) < until_under else end
                assert arm.now() < began + 60, "the arm does not give way"
            ball[0] = 9
            until(lambda: np.abs(arm.position() - START).max() < 0.01)
            return arm.since(mark).command

        # The table was there before the controller, so only the service can have told of it.
        until(lambda: "planning scene: 1 objects" in cell.log and monitor.topic.get_subscription_count())
        assert not cell.set("arm", "kp", 9.0)  # new parameters must not lose it
        assert lowest(press(top + 0.06)) > top - 0.002

        monitor.publish(change(attached=[part]))
        until(lambda: count() > len(spheres.radii))
        ends = [(tool_pose(ROBOT, q) @ (0, 0, 0.12, 1))[2] for q in press(top + 0.16)]
        assert min(ends) > top - 0.002

        monitor.publish(change([thing("stray", BOX, (1, 1, 1), frame="nowhere")]))
        until(lambda: "planning scene" in arm.status()["message"])
        ending = arm.follow(trajectory(ROBOT.joint_names, resting(1.0, START + 0.1)))
        assert ending.status == ABORTED and "'stray' is in the frame 'nowhere'" in ending.text

        monitor.publish(change(map(removal, ["stray", "table"]), [removal("part")]))
        until(lambda: "planning scene: 0 objects" in cell.log and count() == len(spheres.radii))
        arm.move(START)
        assert lowest(press(top - 0.03)) < top - 0.03
