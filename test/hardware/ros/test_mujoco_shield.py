"""The shield in the MuJoCo cell, from a vision node of the cell's and one that is launched apart."""

import numpy as np
import pytest
import yaml
from std_msgs.msg import Float64

from ros_support.cell import COMPILING, Cell, until
from ros_support.client import SUCCEEDED, Client, resting, trajectory
from ros_support.gazebo import patient_controllers
from ros_support.visit import GOAL, STANDING, VISIT

pytestmark = pytest.mark.ros


def test_the_arm_stops_for_a_walking_person_and_then_finishes(tmp_path):
    cameras = {
        f"camera_{k}": {"depth_topic": f"/camera_{k}/depth/image_raw", "remote": k == 2} for k in (1, 2)
    }
    controllers = patient_controllers(["follower"], update_rate=125)
    controllers["follower"]["ros__parameters"] |= {"camera_timeout": 2.0, "max_acceleration": 5.0}
    files = {
        "controllers": controllers,
        "scenario": VISIT | {"drive": "ur"},
        "cameras": {"cameras": cameras, "floor": VISIT["floor"], "fixtures": VISIT["fixtures"]},
    }
    for name, content in files.items():
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(content))
    (tmp_path / "remote").mkdir()
    with Cell(tmp_path) as cell, Cell(tmp_path / "remote") as remote:
        remote.environment = cell.environment
        remote.launch_file("vision", cameras=tmp_path / "cameras.yaml", camera="camera_2")
        cell.launch(
            hardware="mujoco",
            law="follower",
            shield="true",
            **{name: tmp_path / f"{name}.yaml" for name in files},
        )
        until(lambda: cell.states().get("follower") == "active", COMPILING)
        arm, (gaps, _) = Client(cell, "follower"), cell.record(Float64, "simulation/clearance")
        until(lambda: gaps and arm.status().get("reason", "blind") != "blind", COMPILING)
        mark = arm.mark()
        ending = arm.follow(trajectory(arm.latest().joint_names, resting(4.0, GOAL)))
        log, said = (
            arm.since(mark),
            {one.value for s in arm.statuses for one in s.values if one.key == "reason"},
        )
        assert "The shield" not in cell.log  # it has nothing to warn of
    # The person sets off when the arm does.
    began = log.t[np.argmax(np.abs(log.command - log.command[0]).max(axis=1) > 1e-4)]
    pan = np.interp([STANDING.start, STANDING.stop], log.t - began, log.measured[:, 0])
    least = min(gap.data for gap in gaps)
    print(f"pan {pan}; least gap {least:.3f} m; done after {log.t[-1] - began:.1f} s; {said}")
    assert ending.status == SUCCEEDED and "separation" in said
    assert -0.995 < pan[0] <= pan[1] + 1e-3 < 0.2 and pan[1] - pan[0] < 0.1
    assert least > 0.08
