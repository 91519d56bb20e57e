"""A UR10e named left_, from cell.launch.py down to the real ur_rtde library and an emulated controller."""

import numpy as np
import pytest
from controller_manager_msgs.srv import ListHardwareInterfaces

from emulators.process import running
from emulators.rtde import EMERGENCY_STOP, SAFEGUARD_STOP, STOPPED
from ros_support.arms import settings
from ros_support.cell import COMPILING, Cell, until
from ros_support.client import ABORTED, CANCELED, SUCCEEDED, Client, resting, trajectory
from ros_support.drivers import arm_state, patient_controllers, set_arm_state
from sidestep_controllers import load_law
from sidestep_controllers.build import shared_object
from sidestep_hardware import SCALING

pytestmark = pytest.mark.ros

START = np.array([0.1, -1.2, 1.5, -1.8, -1.5, 0.3])
SWING = np.array([1.0, 0, 0, 0, 0, 0])


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    shared_object(load_law("follower"))  # ur_rtde polls, and would slow the compiler down
    with running("ur", START) as robot, Cell(tmp_path_factory.mktemp("ur")) as cell:
        real = {"hardware": "real", "driver": "ur_rtde", "address": "127.0.0.1", "tf_prefix": "left_"}
        real["controllers"] = patient_controllers(cell.folder, constraints={"goal_time": 10.0})
        cell.launch(**real, law="follower", standby="false", driver_settings="state_timeout:=3 watchdog:=0.1")
        until(lambda: cell.states().get("follower") == "active", COMPILING)
        yield cell, robot, Client(cell, "follower")


def swinging(robot, client, duration=3.0):
    """A goal that is under way."""
    here = client.position()
    goal = client.send(trajectory(client.latest().joint_names, resting(duration, here + SWING)))
    until(lambda: robot.get("qd")[0] > 0.3)
    return goal, here + SWING


def scaling_is(client, factor):
    until(lambda: client.latest().speed_scaling_factor == factor)


def assert_release_moves_nothing(robot, client):
    """Returns where the stopped arm rests."""
    until(lambda: robot.get("runtime") == STOPPED and not robot.get("qd").any())
    client.run_for(0.05)
    rest, cycle = robot.get("q"), robot.count("path")
    robot.release()
    scaling_is(client, 1.0)
    client.run_for(0.2)
    assert np.abs(robot.since("path", cycle) - rest).max() < 1e-6
    return rest


def test_the_prefix_reaches_joints_scaling_and_io(bench):
    cell, robot, client = bench
    listed = cell.call(ListHardwareInterfaces, "controller_manager/list_hardware_interfaces").state_interfaces
    names = {interface.name for interface in listed}
    assert {"left_elbow_joint/position", f"left_{SCALING}", "left_gpio/safety_mode"} <= names
    assert all(name.startswith(("left_", "follower/")) for name in names)  # the controller exports its own
    robot.set(slider=0.5)
    scaling_is(client, 0.5)
    robot.set(slider=1.0)
    scaling_is(client, 1.0)


def test_a_controller_without_the_prefix_is_told_what_is_offered(bench):
    cell, _, client = bench
    parameters = settings(client.latest().joint_names, ["position"], law="follower")
    assert not cell.load("bare", parameters | {"speed_scaling_interface_name": SCALING})
    until(lambda: "give both the same prefix" in cell.log)  # the launch relays the log a moment later
    (line,) = [line for line in cell.log.splitlines() if "Cannot configure" in line]
    assert f" {SCALING}" in line and f"left_{SCALING}" in line


def test_a_goal_cancelled_in_a_safeguard_stop_does_not_lunge_on_release(bench):
    _, robot, client = bench
    goal, _ = swinging(robot, client)
    robot.safety_stop(SAFEGUARD_STOP)
    scaling_is(client, 0.0)
    client.cancel(goal)
    assert client.result(goal).status == CANCELED
    rest = assert_release_moves_nothing(robot, client)
    client.move(rest - 0.1 * SWING, 0.6)
    until(lambda: np.abs(robot.get("q") - rest + 0.1 * SWING).max() < 1e-3)


def test_a_goal_goes_on_gently_after_a_safeguard_stop(bench):
    _, robot, client = bench
    goal, end = swinging(robot, client, 2.0)
    robot.safety_stop(SAFEGUARD_STOP)
    until(lambda: robot.get("runtime") == STOPPED and not robot.get("qd").any())
    client.run_for(0.05)
    rest, sent = robot.get("q"), robot.count("targets")
    robot.release()
    assert client.result(goal).status == SUCCEEDED
    targets = robot.since("targets", sent)
    assert np.abs(targets[:10] - rest).max() < 0.005
    assert targets[-1] == pytest.approx(end, abs=0.01)


def test_a_protective_stop_ends_the_goal_and_its_release_moves_nothing(bench):
    _, robot, client = bench
    goal, _ = swinging(robot, client)
    robot.safety_stop()
    ending = client.result(goal)
    assert ending.status == ABORTED and "emergency or protective stop" in ending.text
    rest = assert_release_moves_nothing(robot, client)
    client.move(rest - 0.1 * SWING, 0.6)


def test_the_makers_values_are_the_defaults(bench):
    cell = bench[0]
    assert (cell.get("follower", "lead"), list(cell.get("follower", "max_acceleration"))) == (0.034, [5.0])


@pytest.mark.parametrize("close", [True, False])
def test_an_interrupted_stream_is_an_error_and_the_old_motion_is_not_resumed(bench, close):
    cell, robot, client = bench
    goal, _ = swinging(robot, client)
    handshakes = robot.get("handshakes")
    robot.interrupt(close)
    assert client.result(goal).status != SUCCEEDED
    assert (arm_state(cell), cell.states()["follower"]) == ("unconfigured", "inactive")
    until(lambda: not robot.get("qd").any())
    rest, cycle = robot.get("q"), robot.count("path")
    assert set_arm_state(cell, "active") and cell.switch(on=["joint_state_broadcaster", "follower"])
    client.run_for(0.01)
    scaling_is(client, 1.0)
    assert robot.get("handshakes") >= handshakes + 2
    assert np.abs(robot.since("path", cycle) - rest).max() < 1e-6


def test_an_emergency_stop_ends_the_goal(bench):
    cell, robot, client = bench
    goal, _ = swinging(robot, client)
    robot.safety_stop(EMERGENCY_STOP)
    assert client.result(goal).status == ABORTED
    until(lambda: cell.states()["follower"] == "inactive")
