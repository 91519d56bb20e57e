"""task_priority and compliant in controller_manager, on MuJoCo's Panda from cell.launch.py."""

import os
import signal
import time

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import WrenchStamped
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from sidestep.action import MoveTool
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import InteractiveMarkerFeedback
from visualization_msgs.srv import GetInteractiveMarkers

from ros_support.arms import settings
from ros_support.cell import COMPILING, Cell, until
from ros_support.client import ABORTED, CANCELED, SUCCEEDED, Client
from ros_support.drivers import patient_controllers
from ros_support.processes import with_command
from sidestep_controllers.sidecar.orders import seconds
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import tool_pose

pytestmark = pytest.mark.ros

PANDA = load_robot("panda")
HOME = PANDA.starts["home"]
ASIDE = HOME + np.array([0.3, 0, 0, 0, 0, 0, 0])
STACK = {"version": 1, "tasks": ["joint_limits", {"task": "pose", "gain": 6, "speed": 0.5}, "centring"]}


class ToolClient(Client):
    def __init__(self, cell, name):
        super().__init__(cell, name)
        self.tool = ActionClient(cell.node, MoveTool, f"{name}/move_tool")
        until(self.tool.server_is_ready)

    def reach(self, position=(0, 0, 0), **fields):
        goal = MoveTool.Goal(position=np.array(position, float), **fields)
        return self.cell.ask(
            lambda: self.tool.send_goal_async(goal, lambda news: self.feedback.append(news.feedback))
        )

    def place(self):
        return tool_pose(PANDA, self.position())[:3, 3]


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tools")
    # The push counts from the first torque, which the first test brings.
    scenario = {"robot": "panda", "start": "home", "pushes": [{"force": [0, 30, 0], "start": 1, "end": 2}]}
    for name, content in (("stack", STACK), ("push", scenario)):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))
    with Cell(folder) as cell:
        files = {"stack": folder / "stack.yaml", "scenario": folder / "push.yaml"}
        controllers = patient_controllers(folder)
        cell.launch(
            robot="panda",
            hardware="mujoco",
            law="task_priority",
            standby="false",
            controllers=controllers,
            **files,
        )
        until(lambda: cell.states().get("task_priority") == "active", COMPILING)
        own = settings(
            PANDA.joint_names, ["effort"], ["position", "velocity", "effort"], interactive_marker=True
        )
        assert cell.load(
            "soft", own | {"law": "compliant", "pose_tolerance": 0.01, "pose_angle_tolerance": 0.05}
        )
        yield cell, ToolClient(cell, "task_priority"), ToolClient(cell, "soft")


def activate(cell, name):
    active = [each for each in ("soft", "task_priority") if cell.states()[each] == "active"]
    if active != [name]:
        assert cell.switch([name], active)


def test_under_torques_a_push_is_estimated_and_guides_the_arm_which_then_returns(bench):
    cell, _, soft = bench
    wrenches, subscription = cell.record(WrenchStamped, "soft/wrench")
    until(lambda: cell.node.count_publishers("soft/wrench"))
    activate(cell, "soft")
    start = tool_pose(PANDA, HOME)[:3, 3]
    until(lambda: soft.place()[1] > 0.08)
    until(lambda: np.linalg.norm(soft.place() - start) < 0.02)
    cell.node.destroy_subscription(subscription)
    pushes = [
        (w.wrench.force.x, w.wrench.force.y, w.wrench.force.z) for w in wrenches if w.wrench.force.y > 15
    ]
    assert np.median(pushes, axis=0) == pytest.approx((0, 30, 0), abs=1.5)
    assert "guided by hand" in {status.message for status in soft.statuses}
    assert len(soft.latest().output.effort) == len(soft.latest().feedback.effort) == 7


def test_a_late_sidecar_still_tells_the_wrench_of_the_time_between(bench):
    cell, _, _ = bench
    activate(cell, "soft")
    wrenches, subscription = cell.record(WrenchStamped, "soft/wrench")
    until(lambda: wrenches)
    sidecars = with_command(cell.process.pid, "start_sidecar")
    for process in sidecars:
        os.kill(process, signal.SIGSTOP)
    began = time.time()
    time.sleep(1)
    for process in sidecars:
        os.kill(process, signal.SIGCONT)
    until(lambda: seconds(wrenches[-1].header.stamp) > began + 1)
    cell.node.destroy_subscription(subscription)
    assert 25 <= sum(began < seconds(w.header.stamp) < began + 1 for w in wrenches) <= 55


def test_the_marker_sends_the_tool_where_it_is_let_go(bench):
    cell, _, soft = bench
    activate(cell, "soft")
    (marker,) = until(lambda: cell.call(GetInteractiveMarkers, "soft/handle/get_interactive_markers").markers)
    mouse = cell.node.create_publisher(InteractiveMarkerFeedback, "soft/handle/feedback", 10)
    until(mouse.get_subscription_count)
    at = marker.pose.position
    at.z -= 0.1
    released = InteractiveMarkerFeedback(header=marker.header, marker_name=marker.name, pose=marker.pose)
    released.event_type = released.MOUSE_UP
    mouse.publish(released)
    until(lambda: np.linalg.norm(soft.place() - (at.x, at.y, at.z)) < 0.01)


def test_the_laws_switch_in_mid_motion_and_an_arm_with_no_controller_does_not_fall(bench):
    cell, stack, soft = bench
    states, subscription = cell.record(JointState, "joint_states")
    activate(cell, "soft")
    for client, other in ((soft, stack), (stack, soft)):
        start = client.place()
        handle = client.reach((0.15, 0, 0) if client is soft else (-0.15, 0, 0), relative=True, hold=60.0)
        until(lambda client=client, start=start: np.linalg.norm(client.place() - start) > 0.02)
        activate(cell, other.name)
        assert client.result(handle).status == ABORTED
        until(lambda other=other: other.status()["state"] == "idle")
        other.run_for(0.3)
    assert not cell.switch(["task_priority"])  # positions beside torques
    assert cell.switch(off=["soft"])
    # By their stamps, as the states from before the switch may still be on their way here.
    off = seconds(cell.node.get_clock().now().to_msg())
    until(lambda: len(states) > 200 and seconds(states[-200].header.stamp) > off)
    cell.node.destroy_subscription(subscription)
    slowest = min(joint.velocity for joint in PANDA.joints)  # a step in a command would exceed it
    assert np.abs([state.velocity for state in states]).max() < slowest
    after = [state.position for state in states if seconds(state.header.stamp) > off]
    assert np.ptp(after, axis=0).max() < 0.005


def test_a_stack_file_and_a_tool_goal_from_a_named_start_with_feedback(bench):
    cell, stack, _ = bench
    activate(cell, "task_priority")
    assert cell.get("task_priority", "order") == ["joint_limits", "pose", "centring", "trajectory"]
    assert not cell.set("task_priority", "starts.aside", ASIDE.tolist())
    frames, subscription = cell.record(TFMessage, "tf")
    stack.feedback.clear()
    assert stack.result(stack.reach((0, 0, 0.1), relative=True, start="aside", hold=0.3)).status == SUCCEEDED
    goal = (tool_pose(PANDA, ASIDE) @ [0, 0, 0.1, 1])[:3]
    assert stack.place() == pytest.approx(goal, abs=1e-3)
    reaching = [news for news in stack.feedback if not news.starting]
    assert stack.feedback[0].starting and reaching[0].distance > reaching[-1].distance
    assert max(news.linear_speed for news in reaching) > 0.05
    sent = until(
        lambda: [t for m in frames for t in m.transforms if t.child_frame_id == "task_priority/goal"]
    )
    cell.node.destroy_subscription(subscription)
    assert sent[-1].transform.translation.z == pytest.approx(goal[2], abs=1e-3)

    assert stack.result(stack.reach((0.4, 0, 0.5), rpy=[np.pi, 0.0, -0.5])).status == SUCCEEDED
    assert stack.place() == pytest.approx((0.4, 0, 0.5), abs=1e-3)


def test_tool_goals_are_refused_cancelled_and_timed_out(bench):
    cell, stack, _ = bench
    activate(cell, "task_priority")
    assert stack.result(stack.reach(start="hom")) is None
    until(lambda: "did you mean 'home'" in cell.log)
    handle = stack.reach(relative=True, path="line", path_size=0.1, laps=0)
    assert stack.cancel(handle) and stack.result(handle).status == CANCELED
    ending = stack.result(stack.reach((0, 0, 0.2), relative=True, timeout=0.2))
    assert (ending.status, ending.code) == (ABORTED, -5) and "was not reached" in ending.text
