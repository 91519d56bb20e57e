"""The tasks, one by one, with the worked figures of the theses."""

import functools

import numpy as np
import pytest

from controllers.rig import GOAL, START, Rig, ball, bundled, law_of
from controllers.test_stack_solver import solve
from sidestep_bringup.research.learning import costs
from sidestep_controllers import Arm, Controller, Obstacles, ToolGoal
from sidestep_controllers.laws.task_priority.tasks.centring import centring_gradient
from sidestep_controllers.laws.task_priority.tasks.manipulability import manipulability_gradient
from sidestep_controllers.step.model import new_cycle
from sidestep_description import load_robot
from sidestep_description.kinematics.compiled.forward import place
from sidestep_description.kinematics.forward import sphere_centres, tool_jacobian, tool_pose

HOME = (0.403, -0.636, 0.114, 1.432, 0.735, 1.205, -0.269)
CLIMBED = (0.403, 0, 1.571, 1.403, 0, 1.285, -0.269)
POSED = (-0.258, -0.771, 0.182, 1.013, 0.944, 0.866, -1.427)
BOTH = (0.324, 0.092, -2.038, 1.001, 2.932, 1.581, -1.188)
CENTRED = (0, -0.55, 0.0025, 1.284, 0.0163, 0.262, -0.006)


@functools.cache
def right_arm():
    joints = [f"right_{name}" for name in ("s0", "s1", "e0", "e1", "w0", "w1", "w2")]
    return load_robot("baxter", joints=joints, arguments={"mobile": "false"})


def measures(robot, q, count=7):
    """w, its gradient, c and its gradient."""
    cycle = new_cycle(robot, 0.002)
    cycle.command.q[: len(q)] = q
    place(cycle.arm, cycle.command.q, cycle.pose)
    arm, q = Arm(cycle.arm, cycle.pose, cycle, None), np.array(q)
    w, c = costs.manipulability(robot, q, count), costs.centring(robot, q)
    return w, manipulability_gradient(arm, count), c, centring_gradient(arm)


@pytest.mark.parametrize(
    ("q", "position", "w", "c"),
    [
        (HOME, (0.691, -0.284, 0.135), 0.12430, -0.007198),
        (CLIMBED, (0.525, 0.138, 0.400), 0.14017, -0.01369),
        (POSED, (0.700, -0.854, 0.400), 0.08358, -0.00908),
        (BOTH, (0.700, -0.855, 0.400), 0.11428, -0.04064),
        (CENTRED, (0.640, -0.831, 0.081), 0.07571, -5.86e-7),
    ],
)
def test_baxters_poses(q, position, w, c):
    robot = right_arm()
    assert tool_pose(robot, q)[:3, 3] == pytest.approx(position, abs=1e-3)
    assert measures(robot, q)[::2] == pytest.approx((w, c), rel=2e-3, abs=1e-8)


def test_the_gradients_at_home():
    _, of_w, _, of_c = measures(right_arm(), HOME)
    assert of_w == pytest.approx((0, 0.0234, -0.0006, 0.0053, -0.0079, 0.0278, 0), abs=1e-4)
    assert of_c == pytest.approx(
        (-0.004970, 0.001204, -0.000436, -0.002970, -0.002805, -0.010035, 0.001027), abs=1e-6
    )


@pytest.mark.parametrize(
    ("name", "count"), [("kr150_ur10e", 6), ("kr150_ur10e", 12), ("baxter", 7), ("baxter", 10)]
)
def test_the_gradient_of_manipulability_agrees_with_finite_differences(name, count):
    robot = bundled(name)
    q = robot.starts["home"] + np.random.default_rng(count).normal(0, 0.2, len(robot.joints))
    slope = [
        (costs.manipulability(robot, q + step, count) - costs.manipulability(robot, q - step, count)) / 2e-6
        for step in 1e-6 * np.eye(len(q))
    ]
    np.testing.assert_allclose(measures(robot, q, count)[1], slope, atol=1e-6, rtol=1e-6)


@pytest.mark.parametrize(
    ("order", "seconds", "expected"),
    [
        (["pose"], 20, POSED),
        (["pose", "manipulability"], 20, BOTH),
        (["manipulability"], 20, CLIMBED),
        (["centring"], 10, CENTRED),
    ],
)
def test_the_runs_of_the_thesis_end_where_it_says(order, seconds, expected):
    gains = {"pose_gain": 1, "pose_time": 5, "manipulability_gain": 100, "centring_gain": 100, "cell": False}
    controller, q = (
        Controller(right_arm(), law_of("task_priority"), gains | {"order": order}, 0.01),
        np.array(HOME),
    )
    controller.activate(q)
    controller.reach(ToolGoal((0.7, -0.855, 0.4), (0, 2 * np.pi / 3, 0), hold=60))
    for k in range(100 * seconds):
        q = controller.step(0.01 * k, q, 0 * q)
    assert q == pytest.approx(expected, abs=0.002)


def first_velocity(rig):
    return rig.run(0.002).answer


def test_half_way_into_the_band_the_height_task_asks_for_a_twentieth_of_its_gain():
    below = tool_pose(bundled("ur10e"), START)[2, 3] - 0.05
    rig = Rig("task_priority", order=["height"], height_minimum=below, height_gain=4)
    rising = tool_jacobian(rig.robot, START)[2]
    rate = rising @ first_velocity(rig)
    expected = solve(
        [([rising], [0.05 * 4], [0.5]), (np.eye(6), np.zeros(6), np.ones(6))],
        damping=0.003,
        damping_below=0.003,
    )
    assert rate == pytest.approx(rising @ expected) and 0 < rate < 0.05 * 4


def test_the_height_task_outranks_a_goal_under_it():
    rig = Rig("task_priority", order=["height", "pose"], wait_timeout=1)
    rig.controller.reach(ToolGoal((0.7, -0.5, 0.1)))
    rig.run(8)
    assert 0.3 < tool_pose(rig.robot, rig.motion().q)[:, 2, 3].min() < 0.4
    assert rig.controller.outcome == "aborted" and "not reached" in rig.controller.reason


@pytest.mark.parametrize("side", [-1, 1])
def test_the_joint_limits_task_pushes_alike_from_either_end(side):
    start = np.append(side * 2 * np.pi, START[1:])
    assert first_velocity(Rig("task_priority", start=start))[0] == pytest.approx(-side * 2 * 0.1)


def test_with_nothing_near_it_follows_a_plan_as_the_follower_does():
    ours, theirs = (Rig(law).move().run(2.2) for law in ("task_priority", "follower"))
    np.testing.assert_allclose(ours.commands, theirs.commands, atol=1e-9)
    assert ours.controller.outcome == "succeeded" and ours.q == pytest.approx(GOAL, abs=1e-4)


def test_with_no_goal_the_arm_stands_still_but_yields_to_a_ball_and_returns():
    rig, tool = Rig("task_priority").run(0.2), tool_pose(bundled("ur10e"), START)[:3, 3]
    assert rig.q.tolist() == START.tolist()
    away, speed = np.array([0, 0.6, 0.05]), np.array([0, -0.3, 0])
    rig.run(2, lambda t: ball(t, tool + away + speed * (t - 0.2), speed))
    gaps = np.linalg.norm(sphere_centres(rig.robot, rig.q) - (tool + away + 2 * speed), axis=1)
    assert (gaps - rig.robot.control_points.radii).min() > 0.1 + 0.1
    assert rig.run(3, ball).q == pytest.approx(START, abs=1e-3)
    rig.assert_within_limits()


def test_a_far_obstacle_along_an_axis_does_nothing():
    tool = tool_pose(bundled("ur10e"), START)[:3, 3]
    rig = Rig("task_priority", rho=3).run(0.1, lambda t: ball(t, np.add(tool, [2, 0, 0])))
    assert rig.q.tolist() == START.tolist() and rig.controller.clearance < 3


@pytest.mark.parametrize(("hysteresis", "changes"), [(0.0, 9), (0.03, 0)])
def test_another_link_takes_over_only_when_it_is_nearer_by_the_hysteresis(hysteresis, changes):
    rig = Rig(
        "task_priority", obstacle_links=1, obstacle_hysteresis=hysteresis, max_acceleration=0.01, max_jerk=1
    )
    spheres, chosen = rig.robot.control_points, []
    centres = sphere_centres(rig.robot, START)
    top, last = centres[:, 2].argmax(), len(centres) - 1
    for k in range(10):
        swing = 0.01 * (-1) ** k
        at = centres[[top, last]] + np.outer([1, -1], [0, 0, 1]) * (spheres.radii[[top, last], None] + 0.15)
        rig.controller.see(Obstacles(rig.t, np.add(at, [0, 0, swing]), 0 * at, np.zeros(2), 0 * at, rig.t))
        rig.run(0.004)
        chosen.append(int(rig.controller._own.state[:24].argmax()))
    assert 0 not in chosen and np.count_nonzero(np.diff(chosen)) == changes


def test_each_arms_gain_scales_its_share_of_the_motion():
    robot = bundled("kr150_ur10e")

    def velocity(kuka, ur):
        gains = {"joint_gains": [kuka] * 6 + [ur] * 6, "pose_speed": 5}
        rig = Rig("task_priority", robot, robot.starts["home"], order=["pose"], **gains)
        rig.controller.reach(ToolGoal((0.1, 0.1, 0), relative=True))
        return first_velocity(rig.run(0.002))

    np.testing.assert_allclose(
        velocity(0.05, 0.5), velocity(1, 1) * np.repeat([0.05, 0.5], 6), rtol=0.02, atol=1e-7
    )
