"""`compliant`, on MuJoCo's dynamics."""

import functools

import numpy as np
import pytest

from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.file import Scenario
from sidestep_controllers import Controller, load_law
from sidestep_controllers.laws.compliant import guiding
from sidestep_description import InputError, load_robot
from sidestep_description.kinematics.forward import tool_jacobian, tool_pose
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.simulation.world import World

arm = functools.cache(load_robot)


def run(seconds, force=None, until=100, robot="panda", **keys):
    pushes = [{"force": force, "start": 0.1, "end": until}] if force else []
    scenario = {"robot": robot, "law": "compliant", "start": "home", "pushes": pushes, "timeout": seconds}
    return simulate(Scenario.model_validate(scenario | keys), arm(robot))


def moved(result):
    places = tool_pose(result.robot, result.position)[:, :3, 3]
    return places - places[0]


@pytest.mark.parametrize(
    ("force", "resistance", "expected"), [(5, 0, 0.10), (5, 0.1, 0.09), (19.9, 0.1, 0.358)]
)
def test_a_steady_push_deflects_the_tool_by_its_spring(force, resistance, expected):
    result = run(6, (0, force, 0), parameters={"resistance": resistance})
    assert moved(result)[-1] == pytest.approx((0, expected, 0), abs=0.002)
    assert result.force[-1] == pytest.approx((0, force, 0), abs=0.02)


def test_the_estimate_recovers_a_force_from_the_torques_that_it_causes():
    robot = arm("panda")
    q, controller = robot.starts["home"], Controller(robot, load_law("compliant"))
    holding = MujocoDriver(robot, q, World()).read().effort
    controller.activate(q)
    for k in range(100):
        controller.step(0.002 * k, q, 0 * q, holding - np.array([0, 30.689, 0, -47.2, 0, -8.8, 0]))
    assert controller.wrench == pytest.approx((0, 0, -100, 0, 0, 0), abs=0.1)
    with pytest.raises(InputError, match="needs the measured effort"):
        controller.step(0.2, q, 0 * q)


def test_friction_that_is_declared_is_not_taken_for_a_force():
    robot = arm("panda")
    friction = {"viscous_friction": 2.0, "dry_friction": 1.0}
    errors = []
    for declared in ({}, friction):
        driver, controller = (
            MujocoDriver(robot, robot.starts["home"], World()),
            Controller(robot, load_law("compliant"), declared),
        )
        controller.activate(robot.starts["home"])
        driver.stage.arm.data.qvel[:], lost = 0.6, 0.0
        driver.stage.arm.refresh()
        for _ in range(6):  # before any joint has stopped
            state = driver.read()
            effort = controller.step(state.stamp, state.position, state.velocity, state.effort + lost)
            lost = 2.0 * state.velocity + np.sign(state.velocity)
            driver.write_effort(effort - lost)
        errors.append(abs(controller.wrench).max())
    assert errors[0] > 2 and errors[1] < 0.1


def test_the_filter_keeps_the_main_components():
    assert guiding.main_components(np.array([21.60, 51.15, -181.71]), 0.3).tolist() == [0, 0, -181.71]
    assert guiding.main_components(np.array([21.60, 51.15, -181.71]), 0.2).tolist() == [0, 51.15, -181.71]


def test_the_modes_and_their_hysteresis():
    p, mode, modes = guiding.GuidingParameters.check({}).record(7), guiding.DRIFT, ""
    for force in (1.9, 2, 1.7, 19.9, 20, 17, 200, 201, 170, 159, 15.9, 19, 1.5, 300, 0):
        mode = guiding.next_mode(mode, force, p)
        modes += "dsgh"[mode]
    assert modes == "dsssggghhgssdhd"


@pytest.mark.parametrize("force", [(0, 40, 8), (-90, 0, 0)])
def test_a_firm_hand_leads_the_tool_at_a_capped_speed_and_then_it_returns(force):
    result = run(6, force, until=1.1)
    way, during = np.sign(force) * (np.abs(force) > 10), (result.t > 0.7) & (result.t < 1.1)
    speeds = tool_jacobian(result.robot, result.position[during])[:, :3] @ result.velocity[during, :, None]
    np.testing.assert_allclose(speeds[..., 0], np.tile(0.25 * way, (during.sum(), 1)), atol=0.015)
    assert np.linalg.norm(moved(result)[190]) < 0.04  # it does not guide in the first 0.3 s
    assert result.reason[400] == "guided by hand" and np.linalg.norm(moved(result)[-1]) < 0.004


@pytest.mark.parametrize("force", [(0, 0, -230), (150, -150, 0)])
def test_over_200_newtons_an_arm_that_is_strong_enough_holds(force):
    result = run(1.5, force, robot="ur10e")
    assert "over hold_from" in result.reason[-1]
    assert (
        np.linalg.norm(moved(result)[-1] - moved(result)[400]) < 0.002
        and abs(result.velocity[-1]).max() < 0.01
    )
    limits = np.array([joint.effort for joint in result.robot.joints])
    assert (abs(result.effort) <= limits).all() and abs(
        np.diff(result.effort, axis=0)
    ).max() <= 5000 * 0.002 + 1e-9


def test_a_guided_arm_keeps_off_the_floor_and_inside_its_joint_limits():
    result = run(5, (0, 0, -60), floor=0.0, start=(0, 0, 0, -2.2, 0, 2.2, 0))
    lower, upper = np.transpose([(joint.lower, joint.upper) for joint in result.robot.joints])
    assert 0 < tool_pose(result.robot, result.position)[:, 2, 3].min() < 0.08
    assert ((lower < result.position) & (result.position < upper)).all()


def test_it_follows_joint_moves_goals_in_its_sphere_and_a_circle():
    moves = [
        {"to": [0.3, -0.6, 0, -2.2, 0, 1.7, 0.8], "duration": 2},
        {"tool": [0.35, 0.0, 0.45], "path": "circle"},
        {"tool": [0.3069, -2.0, 0.5903]},
    ]
    result = run(40, moves=moves)
    assert result.summary.completed and abs(result.force).max() < 0.1
    assert moved(result)[-1] == pytest.approx((0, -0.5, 0), abs=0.003)
    circling = (abs(result.tool_reference[:, 0] - 0.35) < 1e-9) & (result.tool_reference[:, 2] > 0.46)
    errors = tool_pose(result.robot, result.position[circling])[:, :3, 3] - result.tool_reference[circling]
    assert circling.sum() > 4000 and np.linalg.norm(errors, axis=1).max() < 0.015


def test_a_torque_law_that_fails_leaves_the_arm_held_up(tmp_path):
    law = "commands, compiled = 'effort', False\ndef law(cycle, p, effort):\n"
    law += "    effort[:] = 2.0 if cycle.t < 0.2 else 1 / 0\n"
    (tmp_path / "broken.py").write_text(law)
    result = run(1.5, (0, 0, -20), law=str(tmp_path / "broken.py"), moves=[{"hold": 1.0}])
    assert "ZeroDivisionError" in result.summary.stop_reason
    assert abs(result.velocity[100]).max() > 0.5 and abs(result.velocity[-1]).max() < 0.001


def test_for_drives_that_hold_the_arm_up_gravity_is_left_out():
    robot = arm("panda")
    q, controller = (
        robot.starts["home"],
        Controller(robot, load_law("compliant"), {"compensate_gravity": False}),
    )
    controller.activate(q)
    assert abs(controller.step(0, q, 0 * q, MujocoDriver(robot, q, World()).read().effort)).max() < 1e-9


def test_with_a_state_that_is_not_finite_only_the_torque_that_holds_the_arm_up_is_left():
    robot = arm("panda")
    q, controller = robot.starts["home"], Controller(robot, load_law("compliant"))
    holding = MujocoDriver(robot, q, World()).read().effort
    controller.activate(q)
    for k in range(200):
        effort = controller.step(0.002 * k, q, 0 * q + 0.5, holding * (np.nan if k > 5 else 1))
    assert "not finite" in controller.reason and effort == pytest.approx(holding, abs=1e-6)
