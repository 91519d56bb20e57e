"""From configuring to the first goal, and what a controller costs before and after."""

import os
import sys

import numpy as np
import pytest
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool

from ros_support.arms import mocked, point_cloud, settings, two_joints
from ros_support.cell import COMPILING, LATCHED, Cell, until
from ros_support.client import Client

pytestmark = pytest.mark.ros
AB = ["a", "b"]
FAR = np.array([[5.0, 5.0, 5.0]])


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("startup")) as cell:
        yield cell.start(mocked(two_joints(), {"a": 0.0, "b": 0.0}), update_rate=125)


def test_a_sidecar_that_is_slow_to_start_is_left_to_go_on_and_a_retry_takes_it_up(cell):
    python, gate = cell.folder / "slow_python", cell.folder / "gate"
    os.mkfifo(gate)
    python.write_text(f'#!/bin/sh\nread word < {gate}\nexec {sys.executable} "$@"\n')
    python.chmod(0o755)
    assert not cell.load("slow", settings(AB, law="follower", python=str(python), configure_timeout=1))
    assert "has not yet started" in cell.log
    (sidecar,) = cell.children()
    gate.write_text("go\n")
    until(lambda: cell.configure("slow"), COMPILING)
    assert cell.children() == {sidecar}

    ready, _ = cell.record(Bool, "slow/ready", LATCHED)
    assert cell.switch(["slow"])  # most likely before its law is loaded
    until(lambda: ready and ready[-1].data, COMPILING)
    Client(cell, "slow").move([0.1, 0.1])
    cell.unload("slow")


def test_only_an_active_controller_hears_its_sensors_and_it_is_ready_once_it_sees(cell):
    own = {"law": "follower", "obstacles": {"cloud_topics": ["cloud"]}, "camera_timeout": 5.0}
    assert cell.load("arm", settings(AB, **own))
    arm, (ready, _) = Client(cell, "arm"), cell.record(Bool, "arm/ready", LATCHED)
    cloud = cell.node.create_publisher(PointCloud2, "cloud", 1)
    until(lambda: ready and len(arm.statuses) > 2)
    assert not cloud.get_subscription_count()

    assert cell.switch(["arm"])
    until(lambda: cloud.get_subscription_count() and arm.status().get("reason") == "blind")
    arm.run_for(0.5)
    assert [news.data for news in ready] == [False]
    cell.node.create_timer(0.05, lambda: cloud.publish(point_cloud("base", cell.node.get_clock().now(), FAR)))
    until(lambda: ready[-1].data, COMPILING)
    arm.move([0.2, 0.0])
    status = until(lambda: "latency_p99" in (status := arm.status()) and status)
    assert 0 < float(status["latency_median"]) <= float(status["latency_p99"]) < 60
    assert 0 < int(status["blind_cycles"]) < int(status["cycles"])

    assert cell.switch(off=["arm"])
    until(lambda: not ready[-1].data and not cloud.get_subscription_count())
    assert cell.switch(["arm"])
    until(lambda: ready[-1].data and cloud.get_subscription_count())
    arm.move([0.0, 0.0])
    assert [news.data for news in ready] == [False, True, False, True]
