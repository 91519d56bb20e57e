"""Each bundled arm in its battery cell in Gazebo, from cell.launch.py, with smaller images."""

import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from sensor_msgs.msg import CameraInfo, Image, JointState
from std_msgs.msg import Float64

from ros_support.cell import COMPILING, until
from ros_support.client import ABORTED, SUCCEEDED, Client, resting, trajectory
from ros_support.gazebo import drag, gazebo_cell, hold_timetables
from sidestep_bringup.gazebo.world import WORLDS
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.scenario.file import Scenario
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import tool_pose
from sidestep_hardware.simulation.stage import Stage
from sidestep_vision.ros.subscriptions import Frames

pytestmark = [pytest.mark.ros, pytest.mark.gazebo]

TWIST = np.array([0, 0, 0, 0, 0, 0.5])


@pytest.fixture(scope="module", params=[("ur10e", 500), ("supsi", 100)], ids=lambda param: param[0])
def bench(request, tmp_path_factory):
    name, rate = request.param
    robot, scenario = load_robot(name), yaml.safe_load((WORLDS / f"{name}.yaml").read_text())
    start = np.array(scenario["moves"][2]["to"])  # above the tray
    wrist = tool_pose(robot, start)[:3, 3] + (0.1, 0, 0.15)
    far = wrist + np.array([0.6, 0, 0])
    path = [{"t": t, "at": at.tolist()} for t, at in ((0, far), (2, wrist), (2.5, wrist), (3.2, far))]
    scenario |= {"start": start.tolist(), "obstacles": [{"path": path}]}
    for camera in scenario["cameras"]:
        camera |= {"size": [160, 96], "fov": 60, "rate": 15, "noise": 0}
    world = build_world(Scenario(**scenario))
    with gazebo_cell(tmp_path_factory.mktemp(name), scenario, ["d_apf", "follower"], rate) as arm:
        yield SimpleNamespace(
            arm=arm, cell=arm.cell, robot=robot, world=world, start=start, far=far, period=1 / rate
        )


def one(cell, kind, topic):
    messages, subscription = cell.record(kind, topic, 2)
    until(lambda: len(messages) > 1)
    cell.node.destroy_subscription(subscription)
    return messages[-1]


def goal(bench, seconds, change):
    return trajectory(bench.robot.joint_names, resting(seconds, bench.start + change))


def test_the_cell_lands_at_its_true_place_through_each_optical_frame(bench):
    cell, frames = bench.cell, Frames(bench.cell.node, "world")
    assert bench.arm.position() == pytest.approx(bench.start, abs=1e-4)
    instant = replace(bench.world, sensors=tuple(replace(s, latency=0) for s in bench.world.sensors))
    for expected in Stage(bench.robot, instant, bench.start).frames(0.0):  # by MuJoCo's rays
        name = expected.camera.name
        colour = one(cell, Image, f"{name}/color/image_raw")
        info = one(cell, CameraInfo, f"{name}/depth/camera_info")
        image = one(cell, Image, f"{name}/depth/image_raw")
        assert image.header.frame_id == info.header.frame_id == colour.header.frame_id
        depth = np.frombuffer(image.data, np.float32).reshape(image.height, image.width)
        v, u = np.nonzero(np.isfinite(depth))
        optical = np.linalg.solve(np.reshape(info.k, (3, 3)), [u, v, np.ones(len(u))]) * depth[v, u]
        pose = frames.root_from(image.header)
        points = (pose[:3, :3] @ optical).T + pose[:3, 3]

        # Half a pixel would put the floor 15 mm off.
        floor = points[points[:, 2] < -0.7, 2]
        assert len(floor) > 1000 and np.median(floor) == pytest.approx(-0.75, abs=0.002)
        gaps = np.linalg.norm(points - bench.far, axis=1) - 0.1
        assert np.sum(gaps < 0.05) > 50 and np.median(np.abs(gaps[gaps < 0.05])) < 0.002
        both = np.isfinite(depth + expected.depth)
        assert np.mean(np.abs(depth[both] - expected.depth[both]) < 0.01) > 0.98

        rgb = np.frombuffer(colour.data, np.uint8).reshape(*depth.shape, 3)[v, u].astype(int)
        green = rgb[:, 1] > 2 * rgb[:, [0, 2]].max(axis=1)
        assert colour.encoding == "rgb8" and green[gaps < 0.05].mean() > 0.8 > 100 * green[gaps > 0.05].mean()


def test_the_arm_dodges_the_ball_that_it_sees_and_finishes_its_goal(bench):
    """The ball sets off when the arm first moves."""
    arm, (gaps, subscription) = bench.arm, bench.cell.record(Float64, "simulation/clearance")
    until(lambda: gaps)
    unmoved = Stage(bench.robot, replace(bench.world, sensors=()), bench.start, t=2.0)
    assert unmoved.clearance()[0] < -0.02
    mark = arm.mark()
    assert arm.follow(goal(bench, 2.0, TWIST)).status == SUCCEEDED
    bench.cell.node.destroy_subscription(subscription)
    least, strayed = (
        min(gap.data for gap in gaps),
        np.abs(arm.since(mark).measured - bench.start)[:, :5].max(),
    )
    print(f"{bench.robot.name} strayed {strayed:.3f} rad; least gap {least:.3f} m")
    assert strayed > 0.05 and 0 < least < gaps[0].data - 0.1
    assert arm.position() == pytest.approx(bench.start + TWIST, abs=0.01)


def test_a_dragged_ball_stays_where_it_is_put(bench):
    hold_timetables(bench.cell)
    bench.arm.run_for(0.2)
    place = (2.0, -0.2, 0.3)
    where = drag(bench.cell, place)
    until(lambda: where() == pytest.approx(place))
    bench.arm.run_for(0.2)
    assert where() == pytest.approx(place)


def test_a_goal_is_followed_one_cycle_behind_the_command_at_either_rate(bench):
    hold_timetables(bench.cell)
    bench.arm.move(bench.start, 0.6)
    mark, change = bench.arm.mark(), np.array([-0.3, -0.1, -0.1, 0.2, 0.2, 0.3])
    assert bench.arm.follow(goal(bench, 1.0, change)).status == SUCCEEDED
    bench.arm.run_for(0.02)
    cycles = bench.arm.since(mark)
    assert np.abs(cycles.measured[1:] - cycles.command[:-1]).max() < 1e-4
    assert np.abs(cycles.measured - cycles.reference).max() < 0.01
    # However /clock comes, the plan keeps to Gazebo's cycles. Only a wait for images may hold it back.
    moving = (cycles.plan_time > 0.1) & (cycles.plan_time < 0.9)
    assert moving.sum() * bench.period > 0.78
    assert np.quantile(np.diff(cycles.plan_time[moving]), 0.9) == pytest.approx(bench.period, abs=1e-6)


def test_laws_switch_in_mid_motion_with_no_step(bench):
    cell, first = bench.cell, bench.arm
    hold_timetables(cell)
    until(lambda: cell.states().get("follower") == "inactive", COMPILING)
    second, mark = Client(cell, "follower"), first.mark()
    handle = first.send(trajectory(bench.robot.joint_names, resting(20.0, first.position() + 8 * TWIST)))
    until(lambda: abs(first.latest().feedback.velocities[5]) > 0.01)
    assert cell.switch(["follower"], ["d_apf"])
    assert first.result(handle).status == ABORTED
    first.flush()
    second.run_for(0.05)
    second.move(bench.start, 1.0)
    before, after = first.since(mark).command, second.since(0).command
    assert cell.switch(["d_apf"], ["follower"])
    steps = np.diff([*before[-3:], *after[:3]], axis=0) / bench.period
    assert steps[1, 5] > 0.005 and np.abs(np.diff(steps, axis=0)).max() / bench.period < 15.1
    assert first.position() == pytest.approx(bench.start, abs=0.01)


def test_every_node_is_on_gazebos_clock_and_a_goal_on_another_is_told_why(bench):
    cell, cameras = bench.cell, [f"vision/{sensor.camera.name}" for sensor in bench.world.sensors]
    for node in ("controller_manager", "robot_state_publisher", "joint_state_broadcaster", "d_apf", *cameras):
        assert cell.get(node, "use_sim_time") is True, node
    before = bench.arm.now()
    stamps = [
        one(cell, *each).header.stamp
        for each in ((JointState, "joint_states"), (Image, "camera_1/depth/image_raw"))
    ]
    assert all(before - 1 < stamp.sec + stamp.nanosec * 1e-9 < bench.arm.now() + 1 < 1e5 for stamp in stamps)
    late = trajectory(bench.robot.joint_names, resting(1, bench.start), stamp=time.time())
    assert bench.arm.follow(late) is None
    until(lambda: "agree on use_sim_time" in cell.log)


def test_a_goal_through_the_table_is_aborted(bench):
    hold_timetables(bench.cell)
    ending = bench.arm.follow(goal(bench, 1.5, np.array([0, 0.7, 0, 0, 0, 0])))
    assert ending.status == ABORTED and "tolerance" in ending.text
