"""MoveIt's plans from a real cell, on the maker's description of its arm."""

import numpy as np
import pytest
from std_msgs.msg import Float64MultiArray

from ros_support.arms import mocked, settings, tolerances
from ros_support.cell import Cell, until
from ros_support.client import SUCCEEDED, Client, point, trajectory
from sidestep_bringup.plans.files import read_plan
from sidestep_description import load_robot

pytestmark = pytest.mark.ros


@pytest.fixture(scope="module")
def arm(data, tmp_path_factory):
    robot = load_robot(data / "robots/ur_description/urdf/ur5e.urdf")
    with Cell(tmp_path_factory.mktemp("plans")) as cell:
        urdf = robot.urdf.replace("ros2_control", "ignored")
        cell.start(
            mocked(urdf, dict.fromkeys(robot.joint_names, 0.0)), {"ROS_PACKAGE_PATH": str(data / "robots")}
        )
        placer = {"joints": list(robot.joint_names), "interface_name": "position"}
        assert cell.load("placer", placer, "forward_command_controller/ForwardCommandController")
        constraints = tolerances(robot.joint_names, 0.2, 0.1, stopped_velocity_tolerance=0.2)
        assert cell.load("arm", settings(robot.joint_names, ["position"], constraints=constraints))
        assert cell.switch(["arm"])
        client = Client(cell, "arm")
        client.robot, client.placer = (
            robot,
            cell.node.create_publisher(Float64MultiArray, "placer/commands", 1),
        )
        yield client


def place(arm, q):
    while not np.allclose(arm.position(), q, 0, 1e-9):
        assert arm.cell.switch(["placer"], ["arm"])
        until(arm.placer.get_subscription_count)
        for _ in range(3):
            arm.placer.publish(Float64MultiArray(data=q.tolist()))
            arm.cell.states()
        assert arm.cell.switch(["arm"], ["placer"])


@pytest.mark.parametrize(
    ("name", "choice"),
    [(f"ur5e_plan_{number}.yaml", ()) for number in ("00", "02", "06", "08", "15")]
    + [("bearing_orient_a_bot.bag", (2,)), ("center_trays_parallel.bag", (1, "b_bot_"))],
)
def test_a_real_plan_is_followed(data, arm, name, choice):
    plan = read_plan(data / "trajectories" / name, arm.robot, *choice)
    place(arm, plan.positions[0])
    rows = zip(plan.times, plan.positions, plan.velocities, plan.accelerations, strict=True)
    mark = arm.mark()
    assert arm.follow(trajectory(plan.names, *(point(*row) for row in rows))).status == SUCCEEDED
    assert arm.position() == pytest.approx(plan.positions[-1], abs=1e-3)
    cycles = arm.since(mark)
    assert np.abs(cycles.reference - cycles.measured).max() < 0.01
