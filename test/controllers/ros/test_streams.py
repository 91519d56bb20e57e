"""Streamed commands and chained controllers in controller_manager, on mock hardware."""

import math
import time

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from control_msgs.msg import JointTolerance
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64MultiArray

from ros_support.arms import mocked, point_cloud, settings, tolerances, two_joints
from ros_support.cell import Cell, until
from ros_support.client import ABORTED, SUCCEEDED, Client, point, resting, trajectory
from ros_support.counting import allocation_counter

pytestmark = pytest.mark.ros
AB, STOCK = ["a", "b"], "joint_trajectory_controller/JointTrajectoryController"
POST = np.array([[0.75 * math.cos(0.9), 0.75 * math.sin(0.9), z] for z in np.linspace(0, 0.4, 9)])


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    folder = tmp_path_factory.mktemp("streams")
    preload, counts = allocation_counter(folder)
    with Cell(folder) as cell:
        cell.start(mocked(two_joints(), {"a": 0.0, "b": 0.0}), preload)
        cell.counts = counts
        own = {"law": "follower", "allow_nonzero_velocity_at_trajectory_end": True}
        own |= {"velocity_topics": ["jog/commands"]}
        assert cell.load("arm", settings(AB, **own)) and cell.switch(["arm"])
        yield cell


@pytest.fixture(scope="module")
def arm(cell):
    return Client(cell, "arm")


def sender(cell, name):
    """A function that publishes once, and is true."""
    topic = cell.node.create_publisher(Float64MultiArray, f"{name}/commands", 1)
    until(topic.get_subscription_count)
    return lambda *values: not topic.publish(Float64MultiArray(data=values))


def stream_cosine(arm, duration=2.0):
    """The error in each cycle, from 0.3·(1 − cos πt) sent at 100 Hz."""
    start, mark, began = arm.position(), arm.mark(), time.time()
    while (t := time.time() - began) < duration:
        q, v = 0.3 * (1 - math.cos(math.pi * (t + 0.01))), 0.3 * math.pi * math.sin(math.pi * (t + 0.01))
        arm.topic.publish(trajectory(AB[::-1], point(0.01, [start[1], start[0] + q], [0, v])))
        time.sleep(0.01 - (time.time() - began) % 0.01)
    arm.run_for(0)
    cycles = arm.since(mark)
    t = cycles.t - began
    error = cycles.measured[:, 0] - start[0] - 0.3 * (1 - np.cos(np.pi * t))
    return np.abs(error[(t > 0) & (t < duration)])


def test_a_cosine_on_the_trajectory_topic_is_followed_with_no_allocation(cell, arm):
    """No controller can help a pause of the machine. So each try is mostly close, and one always."""
    arm.move([0.0, 0.0])
    before = cell.counts()
    errors = [stream_cosine(arm) for _ in range(3)]
    while min(map(max, errors)) >= 0.01 and len(errors) < 15:
        errors.append(stream_cosine(arm))
    assert min(map(max, errors)) < 0.01 and max(map(np.median, errors)) < 0.01
    updates, allocations = cell.counts() - before
    assert updates > 100 and allocations == 0
    until(lambda: arm.status()["state"] == "succeeded")


def test_commands_replace_a_goal_and_neither_bad_ones_nor_silence_move_the_arm(cell, arm):
    send = sender(cell, "arm")
    arm.move([0.0, 0.0], 1.0)
    handle = arm.send(trajectory(AB, resting(600, [1.0, 0.0])))
    until(lambda: send(0.3, -0.2) and np.allclose(arm.latest().feedback.positions, [0.3, -0.2], 0, 1e-6))
    ending = arm.result(handle)
    assert (ending.status, ending.code) == (ABORTED, -1) and "streamed" in ending.text
    until(lambda: arm.status()["state"] == "idle")
    mark = arm.mark()
    for bad, reason in [
        ((0.0,), "not_finite"),
        ((90.0, 0.0), "out_of_range"),
        ((math.nan, 0.0), "not_finite"),
    ]:
        until(lambda bad=bad, reason=reason: send(*bad) and arm.status()["reason"] == f"stream_{reason}")
    assert np.ptp(arm.since(mark).command, axis=0).max() < 1e-5 and "give 2 finite positions" in cell.log
    until(lambda: send(5.0, -0.2) and arm.latest().feedback.positions[0] > 0.4)
    until(lambda: arm.status()["reason"] == "stream_silent" and not any(arm.latest().output.velocities))
    assert arm.position()[0] < 4.9 and cell.get("arm", "gains.a.p") == 10


def test_another_topic_may_hold_velocities(cell, arm):
    send, start = sender(cell, "jog"), arm.position()[1]
    until(lambda: send(0.0, 0.25) and arm.latest().output.velocities[1] == pytest.approx(0.25))
    until(lambda: arm.status()["state"] == "idle" and arm.position()[1] > start)


def test_a_goal_that_the_joint_limits_make_late_says_so_and_fails_its_goal_time_tolerance(arm):
    arm.move([0.0, 0.0], 1.0)
    any_speed = [JointTolerance(name="a", velocity=-1.0)]  # as with position commands alone
    hasty = trajectory(AB, resting(0.3, [0.8, 0]))
    ending = arm.follow(hasty, goal_time_tolerance=Duration(nanosec=10**8), goal_tolerance=any_speed)
    assert (ending.status, ending.code) == (ABORTED, -5) and "s late" in ending.text
    assert arm.position()[0] == pytest.approx(0.8, abs=0.01)
    ending = arm.follow(trajectory(AB, resting(0.3, [0.0, 0])))
    assert ending.status == SUCCEEDED and "s late" in ending.text


def test_the_shield_holds_velocities_and_a_stock_controller_in_front_which_then_finishes(cell, arm):
    arm.move([0.0, 0.0], 1.5)
    own = {"law": "follower", "shield": True, "interface_name": "velocity", "camera_timeout": 2.0}
    own["speed_scaling"] = {"export": True}
    assert cell.load("shield", settings(AB, obstacles={"cloud_topics": ["cloud"]}, **own))
    chained = {
        "command_joints": ["shield/a", "shield/b"],
        "speed_scaling": {"state_interface": "shield/speed_scaling_factor"},
        "constraints": tolerances(AB, goal=0.01),
    }
    assert cell.load("stock", settings(AB, ["position"], **chained), STOCK)
    assert cell.switch(["shield"], ["arm"])
    shield, send = Client(cell, "shield"), sender(cell, "shield")
    cloud, seen = cell.node.create_publisher(PointCloud2, "cloud", 1), [POST]
    cell.node.create_timer(
        0.05, lambda: cloud.publish(point_cloud("base", cell.node.get_clock().now(), seen[0]))
    )

    def held():
        return shield.status()["reason"] == "separation" and shield.latest().output.velocities[0] < 0.01

    until(lambda: send(0.5, 0.0) and held() and shield.latest().feedback.positions[0] > 0.1)
    until(lambda: send(-0.5, 0.0) and shield.latest().feedback.positions[0] < 0.0)
    until(lambda: shield.status()["reason"] == "stream_silent" and not any(shield.latest().output.velocities))

    assert cell.switch(["stock"])
    stock = Client(cell, "stock", status=False)
    handle = stock.send(trajectory(AB, resting(3.0, [1.5, 0.0])))
    until(lambda: held() and stock.latest().speed_scaling_factor < 0.05)
    send(-0.5, 0.0)  # unheard, while a controller is in front
    shield.run_for(0.5)
    assert shield.since(0).measured[:, 0].max() < 0.9 - 0.08 / 0.75 and shield.position()[0] > 0.1
    seen[0] = POST + np.array([0, 0, 5.0])
    assert stock.result(handle).status == SUCCEEDED
    assert shield.position()[0] == pytest.approx(1.5, abs=0.01)

    assert cell.switch(off=["stock"])
    until(lambda: send(-0.5, 0.0) and shield.latest().feedback.positions[0] < 1.4)
