"""Streamed commands: how closely they are followed, and all that stops them."""

import math

import numpy as np
import pytest

from controllers.rig import DT, GOAL, START, Rig, ball, bundled, two_joints
from controllers.streams import (
    PAN,
    ChainedPlan,
    ServoWindows,
    cosine,
    hand_over,
    positions,
    stream,
    velocities,
)
from sidestep_controllers.step.stream.sample import Source
from sidestep_description import InputError
from sidestep_description.kinematics import sphere_centres, tool_pose

UR = bundled("ur10e")
MOVING = UR.control_points.bodies > 0
RADII = UR.control_points.radii[MOVING]
MIDWAY = tool_pose(UR, (START + GOAL) / 2)[:3, 3]
SHIELD = {"shield": True, "max_acceleration": 5.0}


def blocked(t):
    return ball(t, MIDWAY)


def ramp(t):
    return START + 0.5 * t * PAN


def centres(rig):
    return sphere_centres(UR, np.array(rig.commands[::5]))[:, MOVING]


def gap(rig):
    return (np.linalg.norm(centres(rig) - MIDWAY, axis=2) - RADII - 0.1).min()


@pytest.mark.parametrize(
    ("kind", "rate", "most"),
    [("point", 100, 0.005), ("position", 100, 0.01), ("chained", 500, 0.002), ("command", 100, 0.02)],
)
def test_a_cosine_is_followed_closely_in_spite_of_jitter(kind, rate, most):
    rig = Rig()
    send = {
        "point": lambda t: hand_over(rig, Source.WINDOW, [(0.01, *cosine(t + 0.01))]),
        "position": lambda t: hand_over(rig, Source.WINDOW, [(0.01, cosine(t + 0.01)[0], None)]),
        "chained": ChainedPlan(rig, lambda t: cosine(t)[0]),
        "command": positions(rig, lambda t: cosine(t)[0]),
    }[kind]
    q = stream(rig, 2.2, send, rate, jitter=0.004 * (kind != "chained")).motion().q
    assert np.abs(q - [cosine((k + 1) * DT)[0] for k in range(len(q))]).max() < most
    assert set(rig.reasons) == {""} and rig.controller.outcome == "running"
    rig.assert_within_limits()


@pytest.mark.parametrize("limits", [(15.0, 1000.0), (2.0, 20.0)])
def test_a_far_position_is_reached_at_return_speed_with_no_overshoot(limits):
    rig = Rig(max_acceleration=limits[0], max_jerk=limits[1])
    motion = stream(rig, 3.5, positions(rig, lambda t: START + 0.6 * PAN * (t > 0.1)), rate=20).motion()
    assert motion.q[:, 0].max() < START[0] + 0.6 + 1e-4 and motion.v.max() < 1.01
    np.testing.assert_allclose(rig.q, START + 0.6 * PAN, atol=1e-4)
    assert (rig.run(0.4).controller.outcome, rig.controller.reason) == ("idle", "")
    rig.assert_within_limits(*limits)


@pytest.mark.parametrize("kind", ["velocities", "ramp", "far"])
def test_a_silent_source_ends_in_a_stop(kind):
    rig = Rig()
    path = {"ramp": ramp, "far": lambda t: GOAL}.get(kind)
    stream(rig, 0.5, positions(rig, path) if path else velocities(rig, 0.5 * PAN))
    last, speed = rig.q, rig.motion().v[-1, 0]
    assert speed == pytest.approx(1.0 if kind == "far" else 0.5, abs=0.01)
    rig.run(0.4).assert_at_rest()
    assert rig.q[0] - last[0] < (0.02 if kind == "ramp" else speed * 0.2 + 0.05)
    assert kind == "ramp" or "stream_timeout" in rig.controller.reason
    rig.assert_within_limits()


@pytest.mark.parametrize("bad", [[math.nan] * 6, [0, math.inf, 0, 0, 0, 0], [0.0] * 5, [0.0] * 7, []])
@pytest.mark.parametrize("method", ["stream_positions", "stream_velocities"])
def test_a_bad_command_is_refused_never_moves_the_arm_and_stops_a_stream(method, bad):
    rig = Rig()
    for moving in (False, True):
        stream(rig, 0.2 * moving, velocities(rig, 0.3 * PAN))
        before = rig.q
        with pytest.raises(InputError, match="give 6 finite numbers"):
            getattr(rig.controller, method)(bad)
        rig.run(0.1).assert_at_rest()
        assert np.abs(rig.q - before).max() <= 0.01 * moving and "usable number" in rig.controller.reason


def test_degrees_and_half_given_references_never_move_the_arm_nor_end_a_goal():
    rig = Rig()
    stream(rig, 0.1, positions(rig, lambda t: np.degrees(START)))
    assert "shoulder_pan_joint at -45.84, outside its limits" in rig.controller.reason
    half = np.where(PAN, 1.0, math.nan)
    for given in ((half, None), (None, half), (half, PAN), (None, 1e300 * PAN)):
        stream(rig, 0.05, lambda t, given=given: hand_over(rig, Source.CHAINED, [(0, *given)]))
    assert (np.array(rig.commands) == START).all()
    stream(rig.move(START + 0.1, 0.4), 0.5, lambda t: hand_over(rig, Source.CHAINED, [(0, half, None)]))
    np.testing.assert_allclose(rig.q, START + 0.1, atol=1e-3)


def test_a_stream_and_a_plan_each_take_over_from_the_other_in_mid_motion():
    rig = Rig().move().run(0.7)
    stream(rig, 0.4, velocities(rig, -0.3 * PAN))
    assert rig.motion().v[-1, 0] == pytest.approx(-0.3)
    assert rig.move(START, 1.0).run(1.2).controller.outcome == "succeeded"
    rig.assert_within_limits()


@pytest.mark.parametrize(("law", "own"), [("follower", SHIELD), ("d_apf", SHIELD), ("barrier", {})])
def test_velocities_stop_short_of_a_ball_may_back_away_and_make_nothing_up(law, own):
    rig = Rig(law, **own)
    stream(rig, 2.5, velocities(rig, 0.6 * PAN), sees=blocked)
    assert gap(rig) > 0.07 and rig.controller.reason and rig.q[0] > START[0] + 0.2
    stream(rig, 0.6, velocities(rig, -0.3 * PAN), sees=blocked)
    assert rig.motion().v[-1, 0] < -0.2
    stream(rig, 1.0, velocities(rig, 0 * PAN), sees=ball)
    assert np.abs(rig.motion().v[-20:]).max() < 0.01 and rig.q[0] < 0 and gap(rig) > 0.07


@pytest.mark.parametrize("wait", ["person", "blind", "scaling", "silence", "deactivation", "servo"])
def test_after_a_wait_a_target_that_has_run_away_is_not_chased_until_it_comes_back(wait):
    rig = Rig(**SHIELD)
    send = ServoWindows(rig, 0.5 * PAN) if wait == "servo" else positions(rig, ramp)
    stream(rig, 0.3, send, sees=ball)
    rig.controller.speed_scaling = float(wait != "scaling")
    if wait == "deactivation":
        rig.controller.activate(rig.q, rig.motion().v[-1])
    sees = {"person": blocked, "servo": blocked, "blind": None}.get(wait, ball)
    stream(rig, 2.0, (lambda t: None) if wait in ("silence", "deactivation") else send, sees=sees)
    rig.controller.speed_scaling, waited = 1.0, rig.q
    stream(rig, 0.5, send, sees=ball)
    assert np.abs(rig.q - waited).max() < 1e-3 and "bring it back" in rig.controller.reason
    stream(rig, 1.0, positions(rig, lambda t: waited + 0.05 * PAN), sees=ball)
    np.testing.assert_allclose(rig.q, waited + 0.05 * PAN, atol=1e-3)
    rig.assert_within_limits(5.0)


def test_a_source_that_runs_on_through_a_safety_stop_must_pause_before_it_moves_the_arm():
    rig = Rig()
    send, cycle = velocities(rig, 0.3 * PAN), rig.controller._cycle
    stream(rig, 0.2, send)
    cycle.safety_mode = 7
    stopped, cycle.safety_mode = stream(rig, 0.2, send).q, 1
    assert (stream(rig, 0.5, send).q == stopped).all() and "must pause" in rig.controller.reason
    assert stream(rig.run(0.25), 0.2, send).motion().v[-1, 0] == pytest.approx(0.3)


def test_a_target_that_has_stood_still_is_reached_after_the_wait():
    rig = Rig(**SHIELD)
    stream(rig, 2.0, positions(rig, lambda t: GOAL), sees=blocked)
    assert gap(rig) > 0.08 and "protective distance" in rig.controller.reason
    np.testing.assert_allclose(stream(rig, 2.0, positions(rig, lambda t: GOAL), sees=ball).q, GOAL, atol=1e-3)


def test_a_plan_in_front_waits_with_the_arm_by_the_exported_factor():
    rig = Rig(**SHIELD)
    plan = ChainedPlan(
        rig, lambda t: START + (GOAL - START) * (1 - math.cos(min(t, 2.5) * math.pi / 2.5)) / 2
    )
    stream(rig, 3.0, plan, 500, sees=blocked)
    assert gap(rig) > 0.08 and plan.time < 1.25 and np.abs(plan.path(plan.time) - rig.q).max() < 0.11
    stream(rig, 2.5, plan, 500, sees=ball)
    np.testing.assert_allclose(rig.q, GOAL, atol=1e-3)
    assert np.diff(rig.motion().q[:, 0]).min() > -1e-4


@pytest.mark.parametrize("lag", [1, 3, 17])
def test_a_source_that_adds_its_step_to_the_measured_position_never_races(lag):
    rig = Rig().run(0.04)
    stream(rig, 1.0, lambda t: rig.controller.stream_positions(rig.commands[-lag] + 0.005 * PAN))
    assert 0.1 < rig.motion().v.max() < 0.51
    stream(rig, 0.6, lambda t: rig.controller.stream_positions(rig.commands[-lag]))
    assert abs(rig.motion().v[-1, 0]) < 1e-3


@pytest.mark.parametrize("rate", [100, 20, 5])
def test_a_window_that_ends_at_rest_is_not_overshot(rate):
    rig = Rig()
    stream(rig, 1.0, lambda t: hand_over(rig, Source.WINDOW, [(0.15, ramp(t + 0.15), None)]), rate, 0.004)
    assert np.abs(rig.q - ramp(rig.t)).max() < 0.15 / 2
    assert np.diff(rig.run(2.0).motion().q[:, 0]).min() > -1e-6
    np.testing.assert_allclose(rig.q, ramp(1.15 - 1 / rate), atol=1e-4)


def test_servos_windows_are_followed_and_the_last_to_its_end():
    rig = Rig()
    servo = ServoWindows(rig, 0.5 * PAN)
    assert stream(rig, 0.8, servo).motion().v[-1, 0] == pytest.approx(0.5, abs=1e-3)
    rig.run(0.8).assert_at_rest()
    np.testing.assert_allclose(rig.q, servo.window[-2][1], atol=1e-5)


@pytest.mark.parametrize("acceleration", [2.0, 15.0])
@pytest.mark.parametrize("seed", range(3))
def test_no_velocities_take_the_arm_into_the_floor_or_a_fixture(seed, acceleration):
    random, box = np.random.default_rng(seed), np.array([[0.5, 0.2, 0.0], [1.2, 0.8, 0.6]])
    rig = Rig(floor=-0.1, fixtures=box.ravel().tolist(), max_acceleration=acceleration)
    for _ in range(3):
        stream(rig, 1.2, velocities(rig, random.normal([0.7, 0.7, 0, 0, 0, 0], 1.0)), rate=20)
    at = centres(rig)
    assert (at[..., 2] - RADII).min() > -0.1
    assert (np.linalg.norm(at - np.clip(at, *box), axis=2) - RADII).min() > 0
    assert any("the floor, a box" in reason for reason in rig.reasons)
    rig.assert_within_limits(acceleration)


def test_without_stream_guard_a_stream_counts_as_planned():
    rig = Rig(floor=0.0, stream_guard=False)
    stream(rig, 1.2, velocities(rig, np.eye(6)[1]))
    assert (centres(rig)[..., 2] - RADII).min() < 0.0


def test_the_command_does_not_run_on_from_an_arm_that_is_stuck_nor_stay_pressing():
    controller, commands = Rig().controller, []
    for k in range(1000):
        if k < 600:
            controller.stream_velocities(0.5 * PAN)
        commands.append(controller.step(k * DT, START, 0 * START))
    assert 0.2 < np.max(np.array(commands) - START) < 0.3 and controller.outcome == "aborted"
    np.testing.assert_allclose(commands[-1], START, atol=0.005)


def test_speed_scaling_scales_velocities_and_a_continuous_joint_goes_on_through_a_wrap():
    rig = Rig(robot=two_joints("continuous"), start=[3.0, 0.0])
    stream(rig, 1.0, positions(rig, lambda t: [math.remainder(3.0 + 0.5 * t, 2 * math.pi), 0.0]))
    assert rig.q[0] == pytest.approx(3.5, abs=0.01) and rig.motion().v.min() > -1e-6
    rig.controller.speed_scaling = 0.25
    assert stream(rig, 0.3, velocities(rig, [0.8, 0.0])).motion().v[-1, 0] == pytest.approx(0.2)
