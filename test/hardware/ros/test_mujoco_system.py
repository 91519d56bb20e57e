"""The whole stack on MuJoCo, from cell.launch.py."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, Image
from std_srvs.srv import Trigger

from ros_support.cell import until
from ros_support.client import SUCCEEDED, resting, trajectory
from ros_support.mujoco import mujoco_cell
from ros_support.processes import with_command
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import tool_pose
from sidestep_vision.ros.subscriptions import Frames

pytestmark = pytest.mark.ros

START = np.array([0.0, -1.2, 1.5, -1.87, -1.57, 0.0])
WRIST = tool_pose(load_robot("ur10e"), START)[:3, 3] + np.array([0, 0, 0.15])
FAR, RADIUS = WRIST + np.array([0.65, 0, 0]), 0.1
# The ball comes to where the wrist is, and leaves again.
PATH = [(1, FAR), (5, WRIST + np.array([0.1, 0, 0])), (6, WRIST + np.array([0.1, 0, 0])), (7, FAR)]
SCENARIO = {
    "robot": "ur10e",
    "start": START.tolist(),
    "obstacles": [{"radius": RADIUS, "path": [{"t": t, "at": at.tolist()} for t, at in PATH]}],
    "cameras": [{"at": [1.4, 1.6, 1.5], "look_at": [0.9, 0.1, 0.5], "size": [212, 120], "rate": 15}],
}


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with mujoco_cell(tmp_path_factory.mktemp("mujoco"), SCENARIO, "d_apf") as (client, gaps):
        yield client.cell, client, gaps


def test_the_ball_lands_at_its_true_place_through_the_optical_frame(bench):
    cell, _, _ = bench
    frames = Frames(cell.node, "world")
    (images, first), (infos, second) = (
        cell.record(kind, f"camera_1/depth/{topic}", 2)
        for kind, topic in ((Image, "image_raw"), (CameraInfo, "camera_info"))
    )
    image, info = until(lambda: len(images) > 5 and infos and (images[-1], infos[-1]))
    for subscription in (first, second):
        cell.node.destroy_subscription(subscription)
    assert (image.encoding, image.header.frame_id) == ("32FC1", info.header.frame_id)
    depth = np.frombuffer(image.data, np.float32).reshape(image.height, image.width)
    v, u = np.nonzero(np.isfinite(depth))
    optical = np.linalg.solve(np.reshape(info.k, (3, 3)), [u, v, np.ones(len(u))]) * depth[v, u]
    pose = frames.root_from(image.header)
    gaps = np.linalg.norm((pose[:3, :3] @ optical).T + pose[:3, 3] - FAR, axis=1) - RADIUS
    assert np.sum(gaps < 0.1) > 50
    assert np.median(np.abs(gaps[gaps < 0.1])) < 0.006


def test_the_arm_dodges_a_ball_that_it_sees_and_finishes_its_goal(bench):
    cell, client, gaps = bench
    assert client.position() == pytest.approx(START)
    mark, goal = client.mark(), START + np.array([0, 0, 0, 0, 0, 0.5])
    assert cell.call(Trigger, "simulation/restart").success
    assert client.follow(trajectory(client.latest().joint_names, resting(7.0, goal))).status == SUCCEEDED
    strayed = np.abs(client.since(mark).measured - START)[:, :5].max()
    print(f"strayed {strayed:.3f} rad; least gap {min(gap.data for gap in gaps):.3f} m")
    assert strayed > 0.05
    assert 0 < min(gap.data for gap in gaps) < gaps[0].data - 0.1
    assert client.position() == pytest.approx(goal, abs=0.01)


def test_the_joints_run_before_every_ordinary_process_wherever_the_control_loop_may(bench):
    cell, _, _ = bench
    (manager,) = with_command(cell.process.pid, "ros2_control_node")
    threads = [int(task.name) for task in Path(f"/proc/{manager}/task").iterdir()]
    loop = max(os.sched_getparam(thread).sched_priority for thread in threads)
    joints, cameras = (os.sched_getparam(n).sched_priority for n in with_command(manager, "driver_sidecar"))
    assert cameras == 0
    assert 0 < joints < loop or loop == 0


def cameras_process(cell):
    """The simulator's child."""
    _, child = with_command(cell.process.pid, "driver_sidecar")
    return child


def test_the_joints_go_on_while_the_cameras_cannot_publish(bench):
    cell, client, _ = bench
    start, process = client.position(), cameras_process(cell)
    os.kill(process, signal.SIGSTOP)  # as Fast DDS holds a publisher up when another process joins
    try:
        client.move(start - np.array([0, 0, 0, 0, 0, 0.3]), 0.6)
        assert client.position()[5] == pytest.approx(start[5] - 0.3, abs=0.01)
    finally:
        os.kill(process, signal.SIGCONT)


def test_the_arm_stops_when_its_cameras_process_dies(bench):
    cell, _, _ = bench
    os.kill(cameras_process(cell), signal.SIGKILL)
    until(lambda: "Stopping: the process of the simulated cameras has ended" in cell.log)
    until(lambda: cell.states()["d_apf"] == "inactive")
