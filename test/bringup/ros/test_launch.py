"""cell.launch.py and the example client, as a newcomer runs them."""

import re
import subprocess
import time

import pytest

from ros_support.arms import two_joints
from ros_support.cell import COMPILING, Cell, until

pytestmark = pytest.mark.ros


def send_goal(cell, *words):
    command = ["ros2", "run", "sidestep", "send_goal.py", *words, "--angle=0.2", "--seconds=0.4"]
    return subprocess.run(
        command, env=cell.environment, capture_output=True, text=True, timeout=COMPILING, check=False
    )


def test_the_bundled_cell(tmp_path):
    with Cell(tmp_path).launch(robot="ur10e", hardware="mock", law="d_apf") as cell:
        done = send_goal(cell)
        assert done.returncode == 0 and "the goal was reached" in done.stdout, done
        standby = dict.fromkeys(
            ("follower", "dls_apf", "barrier", "task_priority", "joint_trajectory_controller"), "inactive"
        )
        expected = {"joint_state_broadcaster": "active", "d_apf": "active"} | standby
        until(lambda: cell.states().items() >= expected.items(), COMPILING)
        assert "compliant" not in cell.states()  # mock hardware takes no torques
        assert cell.get("d_apf", "constraints.elbow_joint.trajectory") == 0.2
        assert cell.stop() == 0
        assert "ros2_control_node-1]: process has finished cleanly" in cell.log


def test_the_demo_does_its_job_beside_a_person_in_one_command(tmp_path):
    with Cell(tmp_path).launch_file(
        "demo", rviz="false", law="follower", parameters="camera_timeout:=1.0"
    ) as cell:
        until(lambda: "The job" in cell.log or cell.process.poll() is not None, COMPILING)
        took = re.search(r"The job of 10 s took (\S+) s", cell.log)
        assert took and float(took[1]) > 12, cell.log  # a follower waits only for the shield
        assert "held back: a person is within the protective distance" in cell.log
        assert cell.get("follower", "shield") is True
        time.sleep(1)  # into the next job, so that Ctrl-C finds a goal under way
        cell.stop()
        assert "ros2_control_node-1]: process has finished cleanly" in cell.log, cell.log


def test_any_urdf_and_a_law_file(tmp_path):
    (tmp_path / "arm.urdf").write_text(two_joints())
    law = "from sidestep_controllers import attract\ndef law(cycle, p, v):\n    attract(cycle, p, v)\n"
    (tmp_path / "my-law.py").write_text(law)
    arguments = {
        "robot": tmp_path / "arm.urdf",
        "law": tmp_path / "my-law.py",
        "start": "0.5,-0.5",
        "standby": "false",
    }
    with Cell(tmp_path).launch(**arguments) as cell:
        assert send_goal(cell, "my_law").returncode == 0
        assert cell.get("my_law", "constraints.b.goal") == 0.01


def test_a_bad_argument_ends_the_launch_with_its_reason(tmp_path):
    with Cell(tmp_path).launch(hardware="mok") as cell:
        assert cell.process.wait(120) != 0 and "did you mean 'mock'" in cell.log
