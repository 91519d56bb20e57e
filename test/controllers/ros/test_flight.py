"""Flight records and bags from controller_manager, and what `report` and `identify` make of them."""

import json
import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from control_msgs.msg import JointTolerance, JointTrajectoryControllerState
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from bags import write_bag
from ros_support.arms import mocked, point_cloud, settings, two_joints
from ros_support.cell import LATCHED, STOCK, Cell, until
from ros_support.client import ABORTED, Client, Cycles, point, trajectory
from sidestep_bringup.cli import main
from sidestep_bringup.logs import identify_lags, read_log
from sidestep_controllers.sidecar.flight import read_flight_record

pytestmark = pytest.mark.ros
AB, RATE, LAG = ["a", "b"], 125, 0.04
URDF = mocked(two_joints(), {"a": 0.0, "b": 0.0}, calculate_dynamics=True)
PERSON = np.array([[2.0, 2.0, 0.5]])


def records(cell, kind):
    return sorted((cell.folder / "sidestep/flight_records").glob(f"*_{kind}.npz"))


def summary_of(log):
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(log), "--out", f"{log}.report"])
    return json.loads(Path(f"{log}.report/summary.json").read_text())


def listen(cell, kind, topic, qos=5000):
    """The type's name, and a list that grows with each message as it came over the wire."""
    heard = []
    cell.node.create_subscription(kind, topic, lambda raw: heard.append((time.time(), raw)), qos, raw=True)
    until(lambda: heard)
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}", heard


def under_way(arm):
    start = arm.position()[0]
    handle = arm.send(trajectory(AB, point(60, [start + 0.1, 0]), point(61, [start, 0])))
    arm.send(trajectory(AB, point(0.5, [start + 0.5, 0]), point(60, [start + 6, 0])))
    assert arm.result(handle).status == ABORTED  # pre-empted, which is no incident
    until(lambda: arm.position()[0] > start + 0.2)


def test_it_saves_on_request_on_an_abort_and_when_the_sidecar_dies(tmp_path):
    with Cell(tmp_path) as cell:
        cell.start(URDF, update_rate=RATE)
        # With no feed-forward, the PID is a first-order lag of 1/p behind the last cycle's command.
        gains = {joint: {"ff_velocity_scale": 0.0, "p": 1 / LAG} for joint in AB}
        own = {"law": "follower", "gains": gains, "shield": True, "camera_timeout": 2.0, "human_speed": 0.1}
        assert cell.load("arm", settings(AB, ["velocity"], obstacles={"cloud_topics": ["cloud"]}, **own))
        (sidecar,), arm = cell.children(), Client(cell, "arm")
        assert "not been active" in cell.call(Trigger, "arm/save_flight_record").message
        cloud, clock = cell.node.create_publisher(PointCloud2, "cloud", 1), cell.node.get_clock()
        cell.node.create_timer(0.05, lambda: cloud.publish(point_cloud("base", clock.now(), PERSON)))
        assert cell.switch(["arm"])
        until(lambda: arm.status().get("reason") == "none")
        mark = arm.mark()

        def warned():
            for goal in ([0.6, -0.4], [0, 0]):
                arm.move(goal, 1.0)
            return "the shield's reaction time is too short" in cell.log

        until(warned)
        until(lambda: arm.status()["level"] == DiagnosticStatus.WARN and arm.status()["lag_warning"])
        cycles, answer = arm.since(mark), cell.call(Trigger, "arm/save_flight_record")
        assert answer.success and records(cell, "request") == [Path(answer.message)]
        record = read_log(Path(answer.message))
        rows = record.columns["t"].searchsorted(cycles.t[-100:] - 1e-6)
        assert np.array_equal(record.columns["position"][rows], cycles.measured[-100:])
        assert np.abs(record.seen[-1, 1:4] - PERSON).max() < 0.1
        lags, summary = identify_lags(record), summary_of(answer.message)
        print(f"identify: {lags.lag:.4f} s; status: {arm.status()['drive_lag']} s")
        assert lags.lag == pytest.approx(LAG + 1 / RATE, abs=0.002) and summary["completed"]
        assert summary["max_tracking_error_rad"] >= np.abs(cycles.measured - cycles.reference)[-100:].max()
        assert not cell.set("arm", "lead", lags.lead)
        until(lambda: arm.move([0.6, 0], 1.0) or arm.move([0, 0], 1.0) or not arm.status()["lag_warning"])

        assert not records(cell, "abort") and not cell.set("arm", "lead", 0.0)
        tight = [JointTolerance(name="a", position=0.001)]
        ending = arm.follow(trajectory(AB, point(1, [1, 0])), path_tolerance=tight)
        (path,) = until(lambda: records(cell, "abort"))
        assert summary_of(path)["stop_reason"] == ending.text and "path tolerance" in ending.text

        under_way(arm)
        killed = time.time()
        os.kill(sidecar, signal.SIGKILL)
        (path,) = until(lambda: records(cell, "fault"))
        record = read_flight_record(path)
        assert "sidecar process died" in record.about.cause and record.columns["t"][-1] > killed
        assert record.about.reasons[record.columns["reason"][-1]] == record.about.cause
        assert np.abs(np.diff(record.columns["command"][-2:], axis=0)).max() < 1e-4  # the stop is in it
        assert len(records(cell, "abort")) == 1


def test_bags_of_both_controllers_and_the_death_of_controller_manager(tmp_path):
    with Cell(tmp_path) as cell:
        cell.start(URDF, update_rate=RATE)
        assert cell.load("stock", settings(AB, ["position"]), STOCK)
        assert cell.load("arm", settings(AB, ["position"], law="follower"))
        for name in ("stock", "arm"):
            assert cell.switch([name], ["stock"] * (name == "arm"))
            arm = Client(cell, name, status=name == "arm")
            kinds = {"controller_state": JointTrajectoryControllerState}
            kinds |= {"status": DiagnosticStatus, "markers": MarkerArray} if name == "arm" else {}
            topics = {
                f"/{name}/{topic}": listen(cell, kind, f"{name}/{topic}") for topic, kind in kinds.items()
            }
            topics["/robot_description"] = listen(cell, String, "robot_description", LATCHED)
            arm.move([0.6, -0.4], 1.0)
            arm.move([0, 0], 1.0)
            topics = {topic: (kind, heard.copy()) for topic, (kind, heard) in topics.items()}
            summary = summary_of(write_bag(tmp_path / f"{name}_bag", topics))
            wire = topics[f"/{name}/controller_state"][1]
            cycles = Cycles([deserialize_message(raw, JointTrajectoryControllerState) for _, raw in wire])
            assert summary["law"] == {"stock": "stock", "arm": "follower"}[name]
            assert summary["max_tracking_error_rad"] == np.abs(cycles.measured - cycles.reference).max()
            print(name, summary["lag_s"])
            assert summary["lag_s"] == pytest.approx(1 / RATE, abs=0.002)  # mock hardware takes one cycle

        assert "The drives lag" not in cell.log
        under_way(arm)
        cell.process.kill()
        (path,) = until(lambda: records(cell, "fault"))
        record = read_flight_record(path)
        assert "controller_manager died" in record.about.cause and record.columns["position"][-1, 0] > 0.2
        assert not records(cell, "abort")
