"""Each row of "When things go wrong" ends in a stop within the limits, with its reason."""

from dataclasses import replace

import numpy as np
import pytest

from controllers.rig import DT, GOAL, START, Rig, ball, bundled
from sidestep_controllers import load_law
from sidestep_description import InputError
from sidestep_description.common import Space
from sidestep_description.kinematics.forward import sphere_centres, tool_pose

MIDWAY = tool_pose(bundled("ur10e"), (START + GOAL) / 2)[:3, 3]
AT_GOAL = tool_pose(bundled("ur10e"), GOAL)[:3, 3]


def least_gap(rig, at):
    centres = sphere_centres(rig.robot, rig.motion().q[::5])
    return (np.linalg.norm(centres - at, axis=-1) - rig.robot.control_points.radii - 0.1).min()


@pytest.mark.parametrize("law", ["follower", "d_apf"])
def test_a_silent_camera_stops_the_arm_on_its_path_until_frames_return(law):
    goal = START + np.array([1.5, 0.3, -0.4, 0.2, 0.1, 1.0])
    rig = Rig(law).move(goal).run(0.6, ball).run(1.0)
    rig.assert_at_rest()
    assert "camera" in rig.controller.reason
    assert rig.controller.outcome == "running"
    assert rig.run(2.0, ball).controller.outcome == "succeeded"
    assert np.ptp((rig.motion().q - START) / (goal - START), axis=1).max() < 1e-3
    rig.assert_within_limits()


@pytest.mark.parametrize("seen_at", [-np.inf, np.nan, 1e9])
def test_the_arm_does_not_start_before_it_can_see(seen_at):
    rig = Rig("d_apf").move().run(0.5, lambda t: ball(t, seen_at=seen_at))
    np.testing.assert_array_equal(rig.q, START)


def test_an_arm_that_goes_blind_in_a_dodge_does_not_return():
    beside = tool_pose(bundled("ur10e"), START)[:3, 3] + [0.2, 0, 0]
    rig = Rig("d_apf").run(1.0, lambda t: ball(t, beside)).run(0.3)
    aside = rig.q
    assert abs(aside - START).max() > 0.05
    rig.run(2.0).assert_at_rest()
    np.testing.assert_allclose(rig.q, aside, atol=0.01)
    np.testing.assert_allclose(rig.run(2.0, ball).q, START, atol=1e-4)


@pytest.mark.parametrize("law", ["dls_apf", "d_apf", "barrier"])
@pytest.mark.parametrize("parked", [MIDWAY, AT_GOAL], ids=["path", "goal"])
def test_the_arm_waits_for_a_parked_obstacle_and_goes_on_when_it_leaves(law, parked):
    rig = Rig(law, floor=0.0).move().run(5.0, lambda t: ball(t, parked))
    assert rig.controller.outcome == "running"
    assert "waiting" in rig.controller.reason
    assert least_gap(rig, parked) > 0.08
    assert abs(rig.motion().v[-100:]).max() < 0.05
    assert rig.run(3.0, ball).controller.outcome == "succeeded"
    rig.assert_within_limits()


@pytest.mark.parametrize("parked", [MIDWAY, AT_GOAL], ids=["path", "goal"])
def test_waiting_ends_after_the_set_time(parked):
    rig = Rig("d_apf", wait_timeout=1.0).move().run(5.0, lambda t: ball(t, parked))
    assert rig.controller.outcome == "aborted"
    assert "wait_timeout" in rig.controller.reason
    rig.run(2.0, ball).assert_at_rest()
    assert abs(rig.q - GOAL).max() > 0.1


def faulty(tmp_path, fault, compiled):
    path = tmp_path / "faulty.py"
    path.write_text(
        "import time\n"
        "def law(cycle, p, velocity):\n"
        "    for j in range(cycle.joints):\n"
        "        velocity[j] = cycle.v_ref[j]\n"
        "    if 1.0 < cycle.t < 1.1:\n"
        f"        {fault}\n"
    )
    return load_law(path, compiled=compiled)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("raise ValueError('no')", "faulty.py, line 6: ValueError: no"),
        ("velocity[2] = cycle.t / (cycle.t - cycle.t)", "elbow_joint no finite command"),
        ("velocity[cycle.joints] = 1.0", "faulty.py, line 6: IndexError"),
    ],
)
def test_a_law_that_fails_stops_the_arm_for_good(tmp_path, fault, words, compiled):
    rig = Rig(faulty(tmp_path, fault, compiled)).move().run(1.3)
    assert rig.controller.outcome == "aborted"
    assert words in rig.controller.reason
    rig.move().run(0.2).assert_at_rest()
    assert rig.controller.outcome == "aborted"
    rig.assert_within_limits()
    rig.controller.activate(rig.q)
    assert rig.move(duration=1.5).run(1.6).controller.outcome == "succeeded"


@pytest.mark.parametrize(("until", "outcome"), [(1.01, "succeeded"), (1.1, "aborted")])
def test_late_answers_are_counted_bridged_and_then_stop_the_arm(tmp_path, monkeypatch, until, outcome):
    rig = Rig(faulty(tmp_path, "pass", compiled=False))
    clock = iter(range(10**6))  # each reading is a second later while the law is to be late
    monkeypatch.setattr(
        "sidestep_controllers.controller.perf_counter",
        lambda: next(clock) if 1.0 < rig.t < until + DT / 2 else 0,
    )
    rig.move().run(2.2).assert_at_rest()
    assert rig.controller.outcome == outcome
    assert rig.controller.late_answers == (5 if outcome == "succeeded" else pytest.approx(16, abs=1))
    rig.assert_within_limits()


def test_a_state_that_is_not_finite_never_reaches_the_command():
    rig = Rig().move().run(1.0)
    rig.commands.append(rig.controller.step(rig.t, rig.q * np.nan, rig.q * 0))
    rig.run(0.4).assert_at_rest()
    assert "shoulder_pan_joint is not finite" in rig.controller.reason
    rig.assert_within_limits()


@pytest.mark.parametrize("stamp", [np.nan, np.inf, -np.inf])
def test_the_arm_does_not_start_on_obstacles_of_no_time(stamp):
    rig = Rig(shield=True).move().run(0.5, lambda t: ball(stamp, MIDWAY, seen_at=t))
    np.testing.assert_array_equal(rig.q, START)


@pytest.mark.parametrize(
    ("origin", "cell", "cells"),
    [(0, 0.05, 65), (np.nan, 0.05, 2), (0, 0.0, 2), (0, np.nan, 2), (0, np.inf, 2)],
)
def test_obstacles_that_are_refused_do_not_count_as_a_frame(origin, cell, cells):
    rig, grid = Rig().move().run(0.3, ball), np.zeros((cells, 2, 2), np.uint8)
    for _ in range(30):
        with pytest.raises(InputError, match="a Space"):
            rig.controller.see(replace(ball(rig.t), space=Space(np.full(3, origin), cell, grid, grid)))
        rig.run(0.03)
    rig.assert_at_rest()
    assert "camera" in rig.controller.reason


@pytest.mark.parametrize("stage", ["prepare", "finish"])
def test_no_command_comes_from_a_step_that_failed(stage):
    rig = Rig().move().run(0.5)
    rig.controller._stages = rig.controller._stages._replace(**{stage: lambda *_: 1})
    with pytest.raises(RuntimeError, match="no command"):
        rig.run(DT)
