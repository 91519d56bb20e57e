"""An arm that lags its commands, and can freeze: the test passes each command on to the hardware, late."""

import numpy as np
import pytest
from control_msgs.msg import SpeedScalingFactor
from std_msgs.msg import Float64MultiArray

from ros_support.arms import mocked, settings, two_joints
from ros_support.cell import LATCHED, Cell, until
from ros_support.client import CANCELED, Client, point, trajectory

pytestmark = pytest.mark.ros
AB = ["a", "b"]


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("lagging")) as cell:
        cell.start(mocked(two_joints(), {"a": 0.0, "b": 0.0}, shadows=True), update_rate=250)
        forward = "forward_command_controller/ForwardCommandController"
        assert cell.load("drive", {"joints": AB, "interface_name": "position"}, forward)
        own = {
            "law": "follower",
            "command_joints": ["shadow_a", "shadow_b"],
            "interpolate_from_desired_state": True,
        }
        assert cell.load("arm", settings(AB, states=["position"], **own))
        assert cell.switch(["arm", "drive"])
        client, drive = (
            Client(cell, "arm"),
            cell.node.create_publisher(Float64MultiArray, "drive/commands", 1),
        )
        client.frozen = False

        def pass_on():
            if client.mark() and not client.frozen:
                drive.publish(Float64MultiArray(data=client.latest().output.positions))

        cell.node.create_timer(0.02, pass_on)
        yield client


def under_way(arm):
    start = arm.position()[0]
    handle = arm.send(trajectory(AB, point(4, [start + 4, 0])))
    until(lambda: arm.position()[0] > start + 0.2)
    return handle


def test_a_cancel_brakes_from_the_command(arm):
    mark, handle = arm.mark(), under_way(arm)
    arm.cancel(handle)
    assert arm.result(handle).status == CANCELED
    until(lambda: abs(arm.latest().output.velocities[0]) < 1e-6)
    cycles = arm.since(mark)
    assert np.max(cycles.command - cycles.measured) > 0.015
    assert np.diff(cycles.command[:, 0]).min() > -1e-5 and cycles.acceleration() < 15.01


def test_a_stream_of_trajectories_never_reverses(arm):
    arm.run_for(0.1)
    mark, start = arm.mark(), arm.latest().output.positions[0]
    for count in range(1, 21):
        arm.topic.publish(trajectory(AB, point(0.15, [start + 0.01 * count, 0])))
        arm.run_for(0.01)
    until(lambda: abs(arm.position()[0] - start - 0.2) < 1e-3)
    command = arm.since(mark).command[:, 0]
    assert np.max(np.maximum.accumulate(command) - command) < 3e-4


def test_a_goal_cancelled_in_a_protective_stop_does_not_resume(arm):
    slider = arm.cell.node.create_publisher(SpeedScalingFactor, "arm/speed_scaling_input", LATCHED)
    until(slider.get_subscription_count)
    handle, arm.frozen = under_way(arm), True
    slider.publish(SpeedScalingFactor(factor=0.0))
    until(lambda: arm.latest().speed_scaling_factor == 0)
    arm.cancel(handle)
    stopped = arm.position()
    until(lambda: np.allclose(arm.latest().output.positions, stopped, 0, 1e-9))
    mark, arm.frozen = arm.mark(), False
    slider.publish(SpeedScalingFactor(factor=1.0))
    until(lambda: arm.latest().speed_scaling_factor == 1)
    arm.run_for(0.2)
    assert np.abs(arm.since(mark).measured - stopped).max() < 1e-6
