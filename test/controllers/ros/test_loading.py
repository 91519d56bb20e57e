"""Nothing outlives its controller."""

import os
import signal
from pathlib import Path

import pytest

from ros_support.arms import mocked, settings, two_joints
from ros_support.cell import Cell, until
from ros_support.client import Client

pytestmark = pytest.mark.ros
AB = ["a", "b"]


def gone(process):
    return not Path(f"/proc/{process}/fd/0").exists()


def test_20_loads_and_unloads_and_then_a_crash(tmp_path):
    with Cell(tmp_path) as cell:
        cell.start(mocked(two_joints(), {"a": 0.0, "b": 0.0}), update_rate=100)
        for count in range(20):
            assert cell.load("arm", settings(AB, law="follower")) and cell.switch(["arm"])
            (sidecar,) = cell.children()
            maps = Path(f"/proc/{sidecar}/maps").read_text().splitlines()
            files = {
                line.split()[-1] for line in maps if "/dev/shm/fastrtps_" in line and "_port" not in line
            }
            cell.unload("arm")
            assert gone(sidecar)
            if count == 2:
                before = cell.footprint()
        after = cell.footprint()
        cell.assert_no_growth(before, megabytes=20)
        assert not after["children"] and not after["shared"]
        held = Path(f"/proc/{cell.process.pid}/maps").read_text()
        assert not [name for name in files if Path(name).exists() and name not in held]

        assert cell.load(
            "arm", settings(AB, law="follower", compiled=False, answer_timeout=0.05, bridge_time=0.2)
        )
        assert cell.switch(["arm"])
        Client(cell, "arm").move([0.1, 0.1])
        (sidecar,) = cell.children()
        (keeper,) = cell.children(sidecar)
        (law,) = cell.children(keeper)
        os.kill(sidecar, signal.SIGSTOP)
        cell.process.kill()
        until(lambda: gone(sidecar) and gone(keeper) and gone(law))
