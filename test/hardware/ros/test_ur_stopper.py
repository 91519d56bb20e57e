"""The controller stopper, with a real controller_manager and the topic that the maker's driver latches."""

import subprocess
import sys

import pytest
from std_msgs.msg import Bool

from ros_support.arms import mocked, settings, two_joints
from ros_support.cell import LATCHED, STOCK, Cell, until

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("early", [True, False], ids=["play first", "controller first"])
def test_a_controller_is_active_just_while_the_program_runs(tmp_path, early):
    with Cell(tmp_path) as cell, (tmp_path / "stopper").open("w") as log:
        cell.start(mocked(two_joints(), {"a": 0.0, "b": 0.0}), update_rate=50)
        program = cell.node.create_publisher(Bool, "io_and_status_controller/robot_program_running", LATCHED)
        if early:
            program.publish(Bool(data=True))
        command = [sys.executable, "-m", "sidestep_bringup.ros.ur_stopper"]
        stopper = subprocess.Popen(command, env=cell.environment | {"ROS_LOG_DIR": str(tmp_path)}, stderr=log)

        def active():
            return [name for name, state in cell.states().items() if state == "active"]

        def said(words):
            return (tmp_path / "stopper").read_text().count(words)

        try:
            until(program.get_subscription_count)
            assert cell.load("one", settings("ab"), STOCK) and cell.switch(on=["one"])
            if not early:
                until(lambda: said("deactivated one"))
                assert not active()
                assert cell.load("other", settings("ab"), STOCK) and cell.switch(on=["other"])
                until(lambda: said("deactivated other"))
                program.publish(Bool(data=True))
                until(lambda: said(": activated other"))
            until(lambda: active() == ["one" if early else "other"])
            before = said(": activated")
            program.publish(Bool(data=False))
            until(lambda: not active())
            program.publish(Bool(data=True))
            until(lambda: said(": activated") > before and active() == ["one" if early else "other"])
        finally:
            stopper.terminate()
            stopper.wait()
