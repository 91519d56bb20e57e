"""Where two of the step's rules meet: the arm goes when it may, stands when it must, and every goal ends."""

import numpy as np
import pytest

from controllers.rig import DT, GOAL, START, Rig, ball, bundled, linear
from sidestep_controllers import Obstacles, Tolerances, Trajectory, load_law
from sidestep_controllers.step.trajectory.plan import write_stop
from sidestep_controllers.step.trajectory.stops import planned_stops
from sidestep_description.kinematics import sphere_centres, tool_pose

UR = bundled("ur10e")
TOOL = tool_pose(UR, START)[:3, 3]
AHEAD = np.cross([0, 0, 1], TOOL) / np.linalg.norm(TOOL[:2])  # the tool's way from START to GOAL
OUTWARDS = np.cross(AHEAD, [0, 0, 1])
DODGING = ["dls_apf", "d_apf", "barrier", "task_priority"]


def plain(tmp_path, *lines):
    path = tmp_path / "plain.py"
    head = "from sidestep_controllers import attract\ncompiled = False\ndef law(cycle, p, velocity):"
    path.write_text("\n    ".join([head, *lines]))
    return load_law(path)


def rest_to_rest(times, *points):
    still = np.zeros((len(points), 6))
    return Trajectory(UR.joint_names, np.array(times, float), np.array(points), still, still)


@pytest.mark.parametrize("law", DODGING)
@pytest.mark.parametrize("place", [-0.2 * AHEAD, 0.2 * OUTWARDS - 0.03 * AHEAD], ids=["behind", "beside"])
@pytest.mark.parametrize(
    "plan", [rest_to_rest([3], GOAL), rest_to_rest([0, 3], START, GOAL)], ids=["goal", "path"]
)
def test_an_arm_that_holds_aside_from_a_parked_ball_is_free_to_move_away(law, place, plan):
    def sees(t):
        return ball(t, TOOL + place)

    rig = Rig(law, floor=0.0).run(1.5, sees)
    assert abs(rig.q - START).max() > 0.05
    rig.controller.follow(plan)
    assert rig.run(10, sees).controller.outcome == "succeeded"
    rig.assert_within_limits()


@pytest.mark.parametrize(("side", "outcome"), [(-1, "succeeded"), (1, "running")])
def test_an_arm_that_never_dodges_leaves_what_is_close_behind_it_and_waits_for_what_is_ahead(side, outcome):
    spheres, at = UR.control_points, TOOL.copy()
    while (np.linalg.norm(sphere_centres(UR, START) - at, axis=1) - spheres.radii).min() < 0.12:
        at += side * 0.005 * AHEAD
    rig = Rig(avoids=True).move().run(6, lambda t: ball(t, at))
    assert rig.controller.outcome == outcome
    assert side < 0 or abs(rig.q - START).max() < 1e-3


@pytest.mark.parametrize("law", DODGING)
@pytest.mark.parametrize("distance", [0.3, 0.38, 0.45])
def test_a_planned_stop_is_reached_or_waited_for(law, distance):
    pick = (START + GOAL) / 2 + [0, 0.2, 0, -0.2, 0, 0]
    at = tool_pose(UR, pick)[:3, 3] + [distance, 0, 0.05]
    rig = Rig(law, floor=0.0)
    rig.controller.follow(rest_to_rest([0, 1.5, 3], START, pick, GOAL))

    def reached():
        motion = rig.motion()
        return ((abs(motion.q - pick).max(axis=1) < 0.011) & (abs(motion.v).max(axis=1) < 0.11)).any()

    rig.run(5, lambda t: ball(t, at))
    assert reached() or rig.controller.trajectory_time <= 1.5
    assert rig.run(4, ball).controller.outcome == "succeeded" and reached()


@pytest.mark.parametrize(
    ("positions", "velocities", "stops"),
    [
        ([0, 1, 2, 3], [0, 0, 0, 0], [1, 2]),
        ([0, 1, 2, 3], [0, 1, 0, 0], [2]),
        ([0, 0, 1, 1, 1, 2], None, [2]),  # the first pause is at the start
        ([0, 1, 0.5, 0], None, [1]),
        ([0, 1, 0, 1], [0, 0.03, 0, 0], [1, 2]),
        ([0, 1, 2, 3], None, []),
    ],
)
def test_the_stops_of_a_plan(positions, velocities, stops):
    columns = (np.array(values, float)[:, None] for values in (positions, velocities) if values)
    assert planned_stops(np.arange(len(positions), dtype=float), *columns).tolist() == stops


@pytest.mark.parametrize("trouble", ["scaled", "blind", "neither"])
def test_a_law_that_answers_zero_moves_nothing(tmp_path, trouble):
    rig = Rig(plain(tmp_path, "velocity[:] = 0"), governor=False).move(duration=1.0)
    rig.controller.speed_scaling = 0.1 if trouble == "scaled" else 1.0
    rig.run(0.1, ball).run(0.9, None if trouble == "blind" else ball)
    np.testing.assert_array_equal(rig.q, START)


def test_speed_scaling_shrinks_the_whole_answer(tmp_path):
    rig = Rig(plain(tmp_path, "velocity[:] = 0.2"), cell=False).move()
    rig.controller.speed_scaling = 0.25
    np.testing.assert_allclose(rig.run(0.5).motion().v[-1], 0.05, atol=1e-6)


@pytest.mark.parametrize("line", ["cycle.stand_still = 1", "velocity[:] = 0", "cycle.pace = 0"])
def test_a_late_answer_is_bridged_whole(tmp_path, monkeypatch, line):
    rig, clock = Rig(plain(tmp_path, "attract(cycle, p, velocity)", line)).run(DT), iter(range(10**6))
    monkeypatch.setattr(
        "sidestep_controllers.controller.perf_counter",
        lambda: next(clock) if len(rig.references) % 100 >= 90 else 0,
    )
    rig.move().run(1.0)
    assert rig.controller.late_answers == 50
    np.testing.assert_array_equal(rig.q, START)


@pytest.mark.parametrize(
    ("line", "tolerance", "ending"),
    [
        ("velocity[0] += 0.02", 0, "succeeded"),  # a steady offset of 0.002 rad
        ("velocity[0] += 0.02", 0.001, "aborted"),
        ("velocity[0] += 0.2", 0, "aborted"),
        ("velocity[0] += 0.1 if cycle.t % 0.1 < 0.05 else -0.1", 0.0001, "aborted"),
    ],
)
def test_every_goal_ends(tmp_path, line, tolerance, ending):
    rig = Rig(plain(tmp_path, "attract(cycle, p, velocity)", line), wait_timeout=1)
    rig.controller.follow(rest_to_rest([0.3], START + 0.05), Tolerances(goal=tolerance))
    assert rig.run(1.4).controller.outcome == ending


@pytest.mark.parametrize("law", ["diving", "follower"])
def test_a_gentle_cancel_gives_way_to_the_stop_that_was_rehearsed(tmp_path, law):
    diving = law == "diving"
    rig = Rig(plain(tmp_path, "velocity[:] = 0", "velocity[1] = 2") if diving else law, floor=0.0)
    if not diving:
        rig.controller.follow(linear(UR.joint_names, [0.35], [START + np.array([0, 0.5, 0, 0, 0, 0])]))
    rig.run(0.2)
    write_stop(rig.controller._plan)
    rig.controller._plan.deceleration[:] = 2.0
    while abs(rig.run(0.01).motion().v[-1]).max() > 1e-3:
        assert rig.t < 2
    heights = sphere_centres(UR, rig.motion().q)[..., 2] - UR.control_points.radii
    assert heights[:, UR.control_points.bodies > 2].min() > 0
    rig.assert_within_limits()


def two_people(t, noise=None):
    """Columns of balls that close in on the tool from either side, and then stand."""
    apart, heights = 0.4 + 0.8 * max(1 - t / 1.5, 0), np.linspace(0.1, 1.6, 21)
    points = np.array([[0.6, 0.05 + side * apart, z] for side in (1, -1) for z in heights])
    velocities = np.outer(np.sign(0.05 - points[:, 1]), [0, 0.8 / 1.5 * (t < 1.5), 0])
    if noise:
        points, velocities = points + noise.normal(0, 0.003, 3), velocities + noise.normal(0, 0.03, 3)
    return Obstacles(t, points, 0 * points, np.full(len(points), 0.15), velocities, t)


@pytest.mark.parametrize("law", DODGING)
@pytest.mark.parametrize("noisy", [False, True])
def test_between_two_people_who_stand_still_the_arm_comes_to_rest(law, noisy):
    start, noise = START * [0, 1, 1, 1, 1, 1], np.random.default_rng(0) if noisy else None
    rig = Rig(law, start=start, floor=0.0).run(6, lambda t: two_people(t, noise))
    last = rig.motion()
    assert np.ptp(last.q[-750:], axis=0).max() < 0.03 and abs(last.v[-750:]).max() < 0.1
    np.testing.assert_allclose(rig.run(5, ball).q, start, atol=1e-3)


@pytest.mark.parametrize("cause", ["blind", "paused", "safety stop", "hold"])
def test_a_gentle_cancel_brakes_fully_for_whatever_stops_the_arm(tmp_path, cause):
    law = plain(
        tmp_path, "attract(cycle, p, velocity)", f"cycle.stand_still = {cause == 'hold'} and cycle.t > 1"
    )
    rig = Rig(law, camera_timeout=0.03).move().run(0.9, ball)
    write_stop(rig.controller._plan)
    rig.controller._plan.deceleration[:] = 0.5
    assert rig.run(0.1, ball).motion().v[-1, 0] > 1.3
    rig.controller.speed_scaling = 0.0 if cause == "paused" else 1.0
    rig.controller._cycle.safety_mode = 3 if cause == "safety stop" else 1
    rig.run(0.25, None if cause == "blind" else ball).assert_at_rest()
    rig.assert_within_limits()


def test_a_cancelled_arm_is_not_moved_by_the_integral_of_its_old_error(tmp_path):
    law = plain(tmp_path, "attract(cycle, p, velocity)", "cycle.stand_still = cycle.t < 1")
    rig = Rig(law, ki=20).move().run(0.9)
    rig.controller.cancel()
    np.testing.assert_array_equal(rig.run(0.6).motion().q[-300:], [START] * 300)


def test_a_plan_that_overflows_moves_nothing_even_if_the_law_ignores_it(tmp_path):
    rig = Rig(plain(tmp_path, "velocity[:] = 0"), governor=False)
    rig.controller.follow(Trajectory(UR.joint_names, [2.0], [GOAL], np.zeros((1, 6)), np.full((1, 6), 1e308)))
    np.testing.assert_array_equal(rig.run(0.1).q, START)


def test_a_plan_replaces_a_streamed_command_of_the_same_cycle():
    rig = Rig()
    rig.controller.stream_velocities(np.ones(6))
    assert rig.move().run(2.1).controller.outcome == "succeeded"
