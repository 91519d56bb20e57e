"""An arm on a rail that another controller drives, with its gripper under a third."""

import numpy as np
import pytest
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray

from controllers.cells import JOINTS, URDF
from ros_support.arms import mocked, point_cloud, settings
from ros_support.cell import Cell, until
from ros_support.client import SUCCEEDED, Client, resting, trajectory

pytestmark = pytest.mark.ros
PERSON = np.array([[1.6, 0.7, 0.3]])


def test_the_shield_holds_the_arm_until_the_rail_has_taken_it_away(tmp_path):
    with Cell(tmp_path) as cell:
        cell.start(mocked(URDF, dict.fromkeys(JOINTS, 0.0) | {"rail": 1.5}), update_rate=125)
        own = {
            "law": "follower",
            "shield": True,
            "obstacles": {"cloud_topics": ["cloud"]},
            "camera_timeout": 5.0,
        }
        assert cell.load("arm", settings("ab", **own))
        assert cell.load("hand", settings(["finger"], law="follower"))
        forward = "forward_command_controller/ForwardCommandController"
        assert cell.load("slide", {"joints": ["rail"], "interface_name": "position"}, forward)
        assert cell.switch(["arm", "hand", "slide"])
        cloud, clock = cell.node.create_publisher(PointCloud2, "cloud", 1), cell.node.get_clock()
        cell.node.create_timer(0.05, lambda: cloud.publish(point_cloud("base", clock.now(), PERSON)))
        rail, arm = cell.node.create_publisher(Float64MultiArray, "slide/commands", 1), Client(cell, "arm")
        until(lambda: arm.status().get("reason") == "none" and rail.get_subscription_count())

        Client(cell, "hand").move([0.03])
        handle = arm.send(trajectory("ab", resting(2.0, [2.5, 0.0])))
        until(lambda: arm.status()["reason"] == "separation")
        arm.run_for(2.5)
        assert arm.position()[0] < 1.5
        rail.publish(Float64MultiArray(data=[0.0]))
        assert arm.result(handle).status == SUCCEEDED
