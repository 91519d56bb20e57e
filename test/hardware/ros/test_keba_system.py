"""The SUPSI arm's driver in a real controller_manager, against the emulator."""

import os
import re
import signal
import time

import numpy as np
import pytest
from pal_statistics_msgs.msg import Statistics
from rclpy.qos import qos_profile_sensor_data

from emulators.process import running
from ros_support.arms import settings
from ros_support.cell import STOCK, Cell, until
from ros_support.client import SUCCEEDED, Client, point, resting, trajectory
from ros_support.drivers import arm_state, driven, set_arm_state
from ros_support.processes import with_command
from sidestep_controllers import load_law
from sidestep_controllers.build import shared_object
from sidestep_description import load_robot

pytestmark = pytest.mark.ros

START = np.array([0.25, -0.5, 1.0, 0.125, 0.5, -0.25])
ROBOT = load_robot("supsi")
JOINTS = ROBOT.joint_names
CONTROLLER = settings(JOINTS, ["position"], interpolate_from_desired_state=True)
MINUTES = float(os.environ.get("SIDESTEP_ENDURANCE_MINUTES", 0))


def writes(cell):
    """How many times controller_manager has called write(), by its own count."""
    messages, subscription = cell.record(
        Statistics, "controller_manager/statistics/full", qos_profile_sensor_data
    )
    values = until(lambda: messages and messages[-1].statistics)
    cell.node.destroy_subscription(subscription)
    return next(
        one.value for one in values if re.search("arm.*write_cycle/execution_time/sample_count", one.name)
    )


def test_every_command_arrives_once_and_in_order(tmp_path):
    """With SIDESTEP_ENDURANCE_MINUTES=10, this is the endurance run."""
    duration = 60 * MINUTES or 1.0
    with running("keba", START) as keba, Cell(tmp_path) as cell:
        cell.start(driven(ROBOT, "keba", address=keba.get("address"), state_timeout=5))
        assert cell.load("stock", CONTROLLER, STOCK) and cell.switch(on=["stock"])
        client = Client(cell, "stock", status=False)
        assert client.position().tolist() == START.tolist()
        client.close()
        goal = START + min(0.2 * duration, 5.0)
        handle = client.send(trajectory(JOINTS, point(duration, goal)))
        assert cell.ask(handle.get_result_async, 2 * duration + 60).status == SUCCEEDED
        until(lambda: np.allclose(keba.get("position"), goal))
        assert set_arm_state(cell, "inactive")
        until(lambda: keba.get("tally").received == keba.count())
        tally, commands, count = keba.get("tally"), keba.commands(), writes(cell)

    print(f"{count:.0f} writes, {tally}")
    assert (tally.connections, tally.lost, tally.repeated, tally.out_of_order) == (1, 0, 0, 0)
    # Deactivating drops what a late driver has not yet sent, and adds one packet with no velocity.
    assert count - (1 if MINUTES else 100) <= tally.received - 1 <= count
    ramp = commands[(commands[:, 0] > START[0] + 1e-4) & (commands[:, 0] < goal[0] - 1e-4), 0]
    assert len(ramp) > 100 * duration
    assert np.all(np.diff(ramp) >= 0)


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    shared_object(load_law("follower"))
    with running("keba", START) as keba, Cell(tmp_path_factory.mktemp("keba")) as cell:
        cell.start(driven(ROBOT, "keba", address=keba.get("address"), state_timeout=1))
        assert cell.load("follower", CONTROLLER | {"law": "follower"}) and cell.switch(on=["follower"])
        yield cell, keba, Client(cell, "follower")


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("closed", "closed the connection"),
        ("silent", "no new state"),
        ("killed", "has died"),
    ],
)
def test_a_lost_arm_is_an_error_and_nothing_moves_on_reconnecting(bench, fault, reason):
    cell, keba, client = bench
    here, logged = client.position(), len(cell.log)
    goal = client.send(trajectory(JOINTS, resting(10.0, here + 1.0)))
    until(lambda: keba.get("position")[0] > here[0] + 0.001)
    if fault == "killed":
        (driver,) = with_command(cell.process.pid, "driver_sidecar")
        os.kill(driver, signal.SIGKILL)
    else:
        keba.fail(fault)
    assert client.result(goal).status != SUCCEEDED
    assert re.search(f"Stopping: .*({reason})", cell.log[logged:])
    assert (arm_state(cell), cell.states()["follower"]) == ("unconfigured", "inactive")

    jogged = START - 0.125 * keba.get("tally").connections
    keba.mend(jogged)
    first = keba.count()
    assert set_arm_state(cell, "active") and cell.switch(on=["follower"])
    client.run_for(0.2)
    after = keba.commands(first)
    assert len(after) and np.all(after == jogged)
    client.move(jogged + 0.02)
    until(lambda: np.allclose(keba.get("position"), jogged + 0.02, atol=1e-4))


if MINUTES:  # a figure in wall time, which needs real-time priority or an idle machine

    def test_a_dropped_link_is_reported_within_50_ms(tmp_path):
        delays = {"closed": [], "silent": [], "garbage": []}
        with running("keba", START) as keba, Cell(tmp_path) as cell:
            cell.start(driven(ROBOT, "keba", address=keba.get("address")))
            while len(delays[fault := min(delays, key=lambda kind: len(delays[kind]))]) < 4:
                time.sleep(0.2)
                dropped = keba.fail(fault)
                until(lambda: arm_state(cell) == "unconfigured")
                stamp = re.findall(r"\[([\d.]+)\] \S+ Deactivating following hardware", cell.log)[-1]
                if float(stamp) > dropped:
                    delays[fault].append(round(1000 * (float(stamp) - dropped), 1))
                else:
                    print("the machine had stalled the link before it was dropped")
                keba.mend(START)
                assert set_arm_state(cell, "active")
        print(f"ms until controller_manager deactivates the arm: {delays}")
        assert all(delay < 50 for kind in delays.values() for delay in kind)
