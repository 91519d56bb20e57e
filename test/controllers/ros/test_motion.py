"""Commands, scaling, the topic and parameters, on hardware that follows at once."""

import math

import numpy as np
import pytest
from control_msgs.msg import SpeedScalingFactor
from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock

from ros_support.arms import SCALING, mocked, settings, tolerances, two_joints
from ros_support.cell import LATCHED, Cell, until
from ros_support.client import ABORTED, CANCELED, SUCCEEDED, Client, point, resting, trajectory
from sidestep_controllers.sidecar.orders import seconds

pytestmark = pytest.mark.ros
AB = ["a", "b"]


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("motion")) as cell:
        cell.start(mocked(two_joints("continuous"), {"a": 6.2, "b": 0.4}, calculate_dynamics=True))
        scaled = {"speed_scaling_interface_name": SCALING, "speed_scaling.command_interface": SCALING}
        own = {"law": "follower", "allow_partial_joints_goal": True, "constraints": tolerances(AB, 0.2, 0.01)}
        assert cell.load("arm", settings(AB, ["position"], **own, **scaled))
        assert cell.switch(["arm"])
        yield cell


@pytest.fixture(scope="module")
def arm(cell):
    return Client(cell, "arm")


def test_first_goal_is_partial_and_takes_the_short_way(arm):
    """The command interfaces still hold NaN, and the continuous joint is nearly a turn from its target."""
    mark = arm.mark()
    assert arm.follow(trajectory(["a"], resting(0.3, [0]))).status == SUCCEEDED
    assert arm.position() == pytest.approx([2 * math.pi, 0.4], abs=1e-3)
    command = arm.since(mark).command
    assert np.all(command[:, 1] == 0.4) and command[:, 0].min() >= 6.2 and command[:, 0].max() < 6.285


def test_positions_alone_give_a_straight_line(arm):
    mark = arm.mark()
    assert arm.follow(trajectory(["b"], point(0, [0.4]), point(1, [0.9]))).status == SUCCEEDED
    cycles = arm.since(mark)
    middle = np.flatnonzero((cycles.plan_time > 0.45) & (cycles.plan_time < 0.55))[-20:]
    assert cycles.measured[middle, 1] == pytest.approx(0.4 + 0.5 * cycles.plan_time[middle], abs=0.005)


def test_speed_scaling_stretches_and_pauses_the_clock(cell, arm):
    slider = cell.node.create_publisher(SpeedScalingFactor, "arm/speed_scaling_input", LATCHED)

    def scale(factor):
        slider.publish(SpeedScalingFactor(factor=factor))
        until(lambda: arm.latest().speed_scaling_factor == factor)

    scale(0.5)
    slider.publish(SpeedScalingFactor(factor=-1.0))
    mark, handle = arm.mark(), arm.send(trajectory(["b"], resting(1.0, [0.6])))
    until(lambda: 0.3 < seconds(arm.latest().reference.time_from_start) < 1)
    scale(0.0)
    arm.run_for(0.5)
    scale(0.5)
    assert arm.result(handle).status == SUCCEEDED
    scale(1.0)
    cycles = arm.since(mark)
    factors = np.array([state.speed_scaling_factor for state in cycles.states])[:-1]
    rates, running = np.diff(cycles.plan_time) / np.diff(cycles.t), cycles.plan_time[:-1] < 1
    assert np.median(rates[running & (factors == 0.5)]) == pytest.approx(0.5, abs=0.05)
    assert np.count_nonzero(factors == 0) > 20 and np.all(rates[factors == 0] == 0)


def test_the_topic_drops_an_expired_trajectory_and_ends_an_open_goal(cell, arm):
    handle = arm.send(trajectory(["b"], resting(60, [1.5])))
    stamp = cell.node.get_clock().now().nanoseconds / 1e9 - 0.001
    arm.topic.publish(trajectory(["b"], point(0, [0.0]), stamp=stamp))
    until(lambda: f"Trajectory dropped: the trajectory is stamped {stamp:.4f}"[:-2] in cell.log)
    heard = len(arm.statuses)
    until(lambda: len(arm.statuses) > heard + 2)
    assert arm.status()["state"] != "aborted"
    arm.topic.publish(trajectory(["b"], point(0.1, [0.62])))
    ending = arm.result(handle)
    assert (ending.status, ending.code) == (ABORTED, -1)
    until(lambda: abs(arm.position()[1] - 0.62) < 1e-4)


def test_parameters_change_at_run_time_and_are_checked(cell, arm):
    assert cell.get("arm", "kp") == 10 and cell.get("arm", "compiled") is True
    assert math.isnan(cell.get("arm", "floor")) and not cell.get("arm", "fixtures")
    assert "kp is 500; it must be from 0.1 to 50" in cell.set("arm", "kp", 500.0)
    assert "did you mean 'speed_limit'" in cell.set("arm", "speed_limt", 0.5)
    assert "give 1 or 2" in cell.set("arm", "max_jerk", [1.0, 2.0, 3.0])
    assert "deactivate the controller first" in cell.set("arm", "law", "d_apf")
    assert cell.get("arm", "kp") == 10
    for name, value in (
        ("floor", -1),
        ("floor", "none"),
        ("fixtures", [1, 1, 1, 2, 2, 2]),
        ("fixtures", "none"),
    ):
        assert not cell.set("arm", name, value)

    assert not cell.set("arm", "speed_limit", 0.1)
    mark, start = arm.mark(), arm.position()
    arm.move(start + np.array([0, 0.15]), 0.2)
    cycles = arm.since(mark)
    moving = np.flatnonzero(np.abs(cycles.command[:, 1] - start[1] - 0.075) < 0.074)
    assert cycles.t[moving[-1]] - cycles.t[moving[0]] > 0.14 / 0.3
    assert not cell.set("arm", "speed_limit", 1)


def test_diagnostics_name_the_controller(cell, arm):
    reports, subscription = cell.record(DiagnosticArray, "/diagnostics")
    (status,) = until(lambda: [one for report in reports for one in report.status if one.name == "/arm"][:1])
    assert {"law", "clearance", "risk", "overruns"} <= {value.key for value in status.values}
    cell.node.destroy_subscription(subscription)


def test_velocity_commands_and_the_way_back_to_positions(cell, arm):
    gentle = {"decelerate_on_cancel": True} | {joint: {"max_deceleration_on_cancel": 2.0} for joint in AB}
    assert cell.load("wheel", settings(AB, ["velocity"], law="follower", constraints=gentle))
    start = arm.position()
    assert cell.switch(["wheel"], ["arm"])
    wheel = Client(cell, "wheel")
    wheel.move(start + 0.5, 0.6)
    until(lambda: np.allclose(wheel.position(), start + 0.5, 0, 1e-3))

    handle = wheel.send(trajectory(AB, point(4, start + np.array([0.5, -3.5]))))
    until(lambda: wheel.position()[1] < start[1] + 0.3)
    mark = wheel.mark()
    wheel.cancel(handle)
    assert wheel.result(handle).status == CANCELED
    until(lambda: abs(wheel.latest().output.velocities[1]) < 1e-3)
    cycles = wheel.since(mark)
    braking = np.flatnonzero(cycles.plan_time == 0)
    speed = cycles.speed[braking[0], 1]
    assert speed < -0.9 and np.ptp(cycles.reference[braking, 1]) == pytest.approx(
        speed**2 / (2 * 2.0), rel=0.1
    )

    there, mark = wheel.position(), arm.mark()
    assert cell.switch(["arm"], ["wheel"])
    arm.run_for(0.05)
    assert np.abs(arm.since(mark).command - there).max() < 0.005


def test_simulated_time_and_a_period_that_is_not_the_nominal_one(tmp_path):
    with Cell(tmp_path) as cell:
        clock, ticks, pace = cell.node.create_publisher(Clock, "/clock", 10), [4000], [1]

        def tick():
            ticks[0] += pace[0]
            message = Clock()
            message.clock.sec, message.clock.nanosec = divmod(ticks[0] * 3_000_000, 10**9)
            clock.publish(message)

        cell.node.create_timer(0.005, tick)
        cell.start(mocked(two_joints(), {"a": 0.0, "b": 0.0}), use_sim_time=True)
        assert cell.load("arm", settings(AB, law="follower", sidecar_timeout=1.0)) and cell.switch(["arm"])
        arm = Client(cell, "arm")
        assert arm.follow(trajectory(AB, resting(1, [0, 0]), stamp=1.7e9)) is None
        until(lambda: "agree on use_sim_time" in cell.log)

        mark, handle = arm.mark(), arm.send(trajectory(AB, resting(0.6, [0.3, 0.3])))
        arm.run_for(0.1)
        pace[0], count = 0, len(arm.statuses)
        until(lambda: len(arm.statuses) > count + 25)  # a pause longer than sidecar_timeout
        pace[0] = 1
        assert arm.result(handle).status == SUCCEEDED
        cycles = arm.since(mark)
        assert 12 < cycles.t[0] < 1e4
        rates = (np.diff(cycles.plan_time) / np.maximum(np.diff(cycles.t), 1e-9))[cycles.plan_time[:-1] > 0]
        assert np.median(rates) == pytest.approx(1, abs=1e-6)
