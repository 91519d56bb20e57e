"""`detour` on an arm that does as it is told. test/bringup/test_exact_moves.py has it in the simulator."""

import numpy as np
import pytest
from scipy.interpolate import BPoly

from controllers.rig import DT, GOAL, START, Rig, ball, bundled, two_joints
from sidestep_controllers import Trajectory, load_law
from sidestep_controllers.laws.detour.curve import DEGREE, Curve
from sidestep_description.kinematics import sphere_centres, tool_pose

UR = bundled("ur10e")
CELL = {"shield": True, "max_acceleration": 5.0, "floor": 0.0, "lead": 0.03}


def beside(robot, q, out=0.3):
    """Someone who stands that far beyond the tool."""
    x, y, z = tool_pose(robot, q)[:3, 3]
    at = (*(np.array([x, y]) * (1 + out / np.hypot(x, y))), z)
    return lambda t: ball(t, at)


PERSON = beside(UR, (START + GOAL) / 2)


def laps(rig, *stops, each=2.5):
    points = np.array([rig.q, *stops])
    times = each * np.arange(len(points))
    rig.controller.follow(Trajectory(rig.robot.joint_names, times, points, 0 * points, 0 * points))
    return rig


def off_path(rig, start=START, goal=GOAL):
    """For each command, the tool's place and its distance from the planned path."""
    tool = tool_pose(rig.robot, np.array(rig.commands[::5]))[:, :3, 3]
    path = tool_pose(rig.robot, np.linspace(start, goal, 1000))[:, :3, 3]
    return tool, np.linalg.norm(tool[:, None] - path, axis=-1).min(axis=1)


@pytest.fixture(scope="module")
def there_and_back():
    return laps(Rig("detour", **CELL), GOAL, START).run(16, PERSON)


def test_the_curve_is_scipys_and_keeps_its_shape_when_it_is_cut_or_lengthened():
    points = np.random.default_rng(0).normal(size=(DEGREE + 1, 3))
    curve, oracle = Curve(points, 1.0, 3.0), BPoly(points[:, None], [1.0, 3.0])
    for other, time in ((curve, 1.3), (curve.since(1.7), 2.4), (curve.until(4.5), 1.0)):
        assert other.at(time) == pytest.approx(np.array([oracle(time, order) for order in range(3)]))


@pytest.mark.parametrize("at", [None, (-3.0, 0.0, 1.0)])
def test_with_nobody_near_it_is_the_follower(at):
    ours, theirs = (
        laps(Rig(law, **CELL), GOAL, START).run(5.2, lambda t: ball(t, at)) for law in ("detour", "follower")
    )
    assert ours.controller.outcome == "succeeded" and np.array_equal(ours.commands, theirs.commands)


def test_it_goes_round_someone_for_whom_the_follower_waits(there_and_back):
    waiting = laps(Rig("follower", **CELL), GOAL, START).run(8, PERSON)
    assert waiting.controller.trajectory_time < 1.25 and there_and_back.controller.outcome == "succeeded"


def test_it_keeps_its_stops_the_way_about_them_and_its_bounds(there_and_back):
    rig, (tool, off) = there_and_back, off_path(there_and_back)
    rig.assert_within_limits(acceleration=5.0)
    assert np.abs(np.array(rig.commands) - GOAL).max(axis=1).min() < 1e-3
    stops = tool_pose(UR, np.array([START, GOAL]))[:, :3, 3]
    about = np.linalg.norm(tool[:, None] - stops, axis=-1).min(axis=1) < 0.095
    assert off[about].max() < 0.003 and 0.1 < off.max() < 0.5
    planned = 15 / 8 * 1.6 / 2.5 * np.hypot(*stops[0, :2])
    assert np.linalg.norm(np.diff(tool, axis=0), axis=1).max() / (5 * DT) < 1.1 * planned
    axes = tool_pose(UR, np.array(rig.commands[::5]))[:, :3, 2]
    assert (axes @ axes[0]).min() > np.cos(0.17)
    assert np.abs(np.cos(np.array(rig.commands)[:, [2, 4]])).max() < 0.95  # the elbow's and wrist's closeness


def test_an_exact_move_is_slowed_but_never_bent():
    rig = laps(Rig("detour", max_excursion=0.0, **CELL), GOAL).run(4, PERSON)
    assert off_path(rig)[1].max() < 0.002 and rig.controller.trajectory_time < 1.25


def test_it_waits_near_a_blocked_stop_and_then_reaches_it():
    blocking = beside(UR, GOAL, 0.15)
    rig = laps(Rig("detour", **CELL), GOAL).run(8, blocking)
    centres = sphere_centres(UR, np.array(rig.commands[::10]))
    assert (np.linalg.norm(centres - blocking(0).points, axis=-1) - UR.control_points.radii).min() > 0.18
    assert rig.controller.outcome == "running" and rig.q[0] > -0.2
    assert rig.run(3, ball).controller.outcome == "succeeded" and rig.q == pytest.approx(GOAL, abs=1e-3)


def test_it_backs_off_and_goes_on_when_someone_has_stopped_it_in_mid_move():
    ours, theirs = (
        laps(Rig(law, **CELL), GOAL).run(1.0, ball).run(8, PERSON) for law in ("detour", "follower")
    )
    assert (ours.controller.outcome, theirs.controller.outcome) == ("succeeded", "running")


@pytest.mark.parametrize("interruption", ["cancel", "new plan", "exact", "pause"])
def test_a_bend_can_be_interrupted(interruption):
    rig = laps(Rig("detour", **CELL), GOAL)
    while rig.controller.signals["bend"] < 0.2:
        assert rig.run(0.02, PERSON).t < 5
    if interruption == "exact":
        rig.controller.set_parameters({"max_excursion": 0.0})
    elif interruption == "new plan":
        rig.move(GOAL, 2.5)
    else:
        rig.controller.cancel() if interruption == "cancel" else setattr(rig.controller, "speed_scaling", 0)
        rig.run(1, PERSON).assert_at_rest()
        rig.controller.speed_scaling = 1
    rig.run(5, ball).assert_within_limits(acceleration=5.0)
    assert rig.controller.outcome == ("idle" if interruption == "cancel" else "succeeded")


@pytest.mark.parametrize("name", ["panda", "two joints"])
def test_other_arms_go_round_too(name):
    robot = bundled("panda") if name == "panda" else two_joints()
    middle = robot.starts["home"] + [0, 0.8, 0, 0.7, 0, 0.1, 0] if name == "panda" else np.array([0.0, 0.8])
    start, goal = (middle + turn * np.eye(len(middle))[0] for turn in (-1.3, 1.3))
    ours, theirs = (
        laps(Rig(law, robot, start, **CELL), goal, each=4).run(
            12, beside(robot, middle, 0.25 if name == "panda" else 0.55)
        )
        for law in ("detour", "follower")
    )
    assert (ours.controller.outcome, theirs.controller.outcome) == ("succeeded", "running")
    assert off_path(ours, start, goal)[1].max() < 0.55


def test_no_bend_lets_the_clock_leave_the_arm_behind(tmp_path):
    (path := tmp_path / "liar.py").write_text(
        "from sidestep_controllers import *\n"
        "def control(arm, world, reference, p, state):\n"
        "    return Command(0 * arm.v, bend=arm.q - reference.q)\n"
    )
    rig = laps(Rig(load_law(path), **CELL), GOAL).run(4)
    planned, tool = tool_pose(UR, np.array([rig.references[-1], rig.q]))[:, :3, 3]
    assert 0.5 < np.linalg.norm(planned - tool) < 0.7
