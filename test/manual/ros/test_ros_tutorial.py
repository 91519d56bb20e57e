"""The ROS tutorial, with the files and commands on its page, in the real controller_manager."""

import os
import signal
import subprocess
from contextlib import contextmanager, suppress

import pytest
from diagnostic_msgs.msg import DiagnosticStatus

from manual.pages import PATH, tutorial
from ros_support.cell import COMPILING, Cell, until

pytestmark = pytest.mark.ros


@contextmanager
def terminal(command, cell):
    """A command that keeps running, until the end of the block."""
    options = {"cwd": cell.folder, "env": cell.environment, "process_group": 0}
    process = subprocess.Popen(f"exec {command}", shell=True, **options)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)


def said(command, cell):
    """What a ros2 command prints. It starts no daemon, so it may miss a node on one try."""
    options = {"env": cell.environment, "capture_output": True, "text": True, "timeout": 120}
    return subprocess.run([*command.split(), "--no-daemon", "--spin-time=2"], check=False, **options).stdout


def test_the_arm_waits_for_the_person_and_stops_for_a_silent_sensor(tmp_path, monkeypatch):
    text, (launch, person, goal, status, leave) = tutorial("ros-cell", tmp_path)
    held, blind = (
        "held back: a person is within the protective distance",
        "stopped: a camera gives no good frames",
    )
    assert f"`{held}`" in text and f"`{blind}`" in text
    monkeypatch.chdir(tmp_path)
    with Cell(tmp_path) as cell:
        cell.environment |= {"PATH": PATH, "ROS_HOME": str(tmp_path), "ROS_LOG_DIR": str(tmp_path)}
        heard, _ = cell.record(DiagnosticStatus, "/arm_controller/status", 10)

        def await_status(message, timeout=60):
            heard.clear()
            until(lambda: any(message in each.message for each in heard) or cell.process.poll(), timeout)
            assert cell.process.poll() is None, cell.log

        cell._run([*launch.split()[:2], "--noninteractive", *launch.split()[2:]])
        with terminal(person, cell), terminal(goal, cell) as sender:
            await_status(held, COMPILING)
            until(lambda: held in said(status, cell), 120)
            assert sender.poll() is None
            until(lambda: "successful" in said(leave, cell), 120)
            assert sender.wait(120) == 0
        await_status(blind)
