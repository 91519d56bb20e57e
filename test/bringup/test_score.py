"""Runs whose score can be worked out by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest

from bringup.test_run_commands import scenario, sidestep, summary
from description.arms import joint, link, urdf
from sidestep_bringup import Scenario, change, load_scenario, simulate, write_results
from sidestep_bringup.plans.plan import Plan
from sidestep_bringup.scenario.file import bundled_scenario
from sidestep_bringup.score.motion import Motion
from sidestep_bringup.score.path import stops_missed
from sidestep_description import forward_kinematics, load_robot
from sidestep_description.common import read_table

CUBE = '<box size="0.2 0.2 0.2"/>'
GENTLE = """
from sidestep_controllers import Parameters, parameter
compiled = False
class Gentle(Parameters):
    contact_speed: float = parameter(0.0, "m/s", "Allowed at a touch.", 0, 2)
def law(cycle, p, velocity):
    velocity[:] = cycle.v_ref[: cycle.joints]
"""
UR = [-1.2, 1.5, -1.87, -1.57, 0]


@pytest.fixture(scope="module")
def slide(tmp_path_factory):
    """A cube of 0.2 m, 0.5 m up, that slides 1 m along x in 2 s. Half way it makes 15/16 m/s."""
    parts = (
        *(link("base", CUBE), link("carriage"), link("cube", CUBE)),
        joint("x", "base", "carriage", "prismatic", "0 0 0.5", axis="1 0 0"),
        joint("z", "carriage", "cube", "prismatic", "0 0 0", axis="0 0 1"),
    )
    (path := tmp_path_factory.mktemp("slide") / "slide.urdf").write_text(urdf(*parts))
    return Scenario(robot=str(path), law="follower", start=[0, 0], moves=[{"to": [1, 0], "duration": 2}])


def ball(*path):
    return [{"radius": 0.1, "path": [{"t": t, "at": at} for t, at in path]}]


@pytest.mark.parametrize("key", ["fixtures", "scenery", "keep_out"])
def test_a_plan_through_a_box_is_warned_of_and_collides(slide, key, caplog):
    box = {"min": [0.6, -1, 0], "max": [0.65, 1, 1]}
    table = {"min": [-1, -1, -1], "max": [2, 1, 0.4]}  # the base is in it, and the cube slides on it
    found = simulate(change(slide, {key: [table, box]})).summary
    (collision,) = found.collisions
    assert (collision.link, collision.against) == ("cube", f"{key}[1]")
    assert (collision.time_s, collision.duration_s) == pytest.approx((1.0, 0.281), abs=0.01)
    assert len(found.warnings) == 1 and f"takes cube into {key}[1] at 1.0" in caplog.text
    assert (found.contacts, found.planned_s, found.stops_missed) == (0, 2, 0)
    assert found.max_tool_speed_m_s == pytest.approx(15 / 16, abs=0.002) and found.max_excursion_m < 1e-3


def test_a_strike_has_the_arms_own_speed_towards_the_person(slide):
    found = simulate(change(slide, obstacles=ball((0, [0.7, 0, 0.5])))).summary
    (strike,) = found.strikes
    assert (strike.link, strike.person, strike.seen) == ("cube", "obstacles[0]", True)
    assert (strike.time_s, strike.closing_speed_m_s) == pytest.approx((1.0, 15 / 16), abs=0.005)
    assert (found.contacts, found.touches, found.collisions) == (1, (), ())


@pytest.mark.parametrize(("allowed", "strikes"), [(0.85, 1), (0.9, 0)])
def test_the_laws_contact_speed_tells_a_strike_from_a_touch(slide, tmp_path, allowed, strikes):
    (tmp_path / "gentle.py").write_text(GENTLE)
    cell = change(
        slide, law=tmp_path / "gentle.py", contact_speed=allowed, obstacles=ball((0, [0.7, 0, 0.5]))
    )
    found = simulate(change(cell, avoids=False, timeout=1.1)).summary
    assert (len(found.strikes), len(found.touches)) == (strikes, 1 - strikes)


def test_a_near_miss_closes_only_by_its_part_towards_the_person(slide):
    found = simulate(change(slide, obstacles=ball((0, [0.7, 0.26, 0.5])))).summary
    # At 0.1 m the centre is 0.2 m from the cube's edge: 0.12 ahead and 0.16 aside.
    assert found.max_closing_speed_m_s == pytest.approx(0.6 * 15 / 16, abs=0.01) and not found.strikes


def test_whoever_walks_into_a_still_or_retreating_arm_touches_it(slide):
    still = simulate(change(slide, obstacles=ball((2, [1, 1, 0.5]), (3, [1, -1, 0.5])))).summary
    chased = simulate(change(slide, obstacles=ball((0.8, [-0.5, 0, 0.5]), (1.0, [0.31, 0, 0.5])))).summary
    assert (still.touches[0].time_s, still.touches[0].closing_speed_m_s) == pytest.approx((2.4, 0), abs=0.004)
    assert chased.touches[0].closing_speed_m_s == pytest.approx(-15 / 16, abs=0.005)
    assert [(each.contacts, len(each.touches), each.strikes) for each in (still, chased)] == [(1, 1, ())] * 2


def test_setting_off_against_a_hand_that_rests_on_the_arm_is_a_strike(slide):
    (strike,) = simulate(change(slide, obstacles=ball((0, [0.199, 0, 0.5])))).summary.strikes
    assert strike.time_s == pytest.approx(0.123, abs=0.04)  # when it passes 0.05 m/s


def test_a_person_whom_no_camera_sees_is_struck_unseen(slide):
    camera = {"at": [0, 2, 1], "look_at": [-3, 2, 0], "size": [64, 48]}
    cell = change(
        slide, floor=-0.6, people=[{"at": [0.8, 0], "does": [{"stay": 1}]}], cameras=[camera], timeout=1.5
    )
    unseen, seen = (simulate(each).summary for each in (cell, change(cell, {"cameras.look_at": [1, 0, 0.3]})))
    assert [(each.strikes[0].person, each.strikes[0].seen) for each in (unseen, seen)] == [
        ("people[0]", False),
        ("people[0]", True),
    ]
    assert unseen.contacts == len(unseen.strikes) == 1


def test_the_load_is_the_arm_while_it_is_carried(slide):
    piece = {"at": [0, 0, 0.3], "size": [0.2, 0.2, 0.2], "picked": 0}
    cell = change(slide, workpieces=[piece], obstacles=ball((0, [0.7, 0, 0.25])))
    found = simulate(change(cell, scenery=[{"min": [0.9, -1, 0], "max": [1, 1, 0.3]}])).summary
    assert [each.link for each in (*found.strikes, *found.collisions)] == ["workpieces[0]"] * 2
    assert found.contacts == 1 and found.min_clearance_m < 0 and "workpieces[0]" in found.warnings[0]
    left = simulate(change(cell, {"workpieces[0].placed": 0.3})).summary
    assert (left.contacts, left.strikes) == (0, ())


@pytest.mark.parametrize(("lowest", "placed", "count"), [(-0.005, 2, 0), (-0.03, 2, 1), (-0.005, None, 1)])
def test_a_part_may_be_picked_from_and_put_on_a_surface_but_not_driven_in(slide, lowest, placed, count):
    moves = [{"to": to, "duration": 1} for to in ([0.3, 0.1], [0.6, lowest], [0.6, 0.1])]
    piece = {"at": [0, 0, 0.3], "size": [0.2, 0.2, 0.2], "picked": 0, "placed": placed}
    assert (
        len(simulate(change(slide, floor=0.2005, moves=moves, workpieces=[piece])).summary.collisions)
        == count
    )


def test_the_bundled_pick_and_place_has_no_collision():
    found = simulate(change(load_scenario(bundled_scenario("pick_and_place")), sensing="ideal")).summary
    assert (found.collisions, found.warnings, found.stops_missed, found.completed) == ((), (), 0, True)


def test_an_arm_that_folds_into_itself_says_so_everywhere(tmp_path, capsys):
    file = scenario(
        tmp_path, law="follower", floor=None, moves=[{"to": [-0.8, -1.2, 3.1, *UR[2:]], "duration": 1.5}]
    )
    assert sidestep("run", file, "--out", tmp_path) == 0
    (collision,) = summary(tmp_path)["collisions"]
    assert collision["link"].startswith(("wrist", "forearm")) and 0.8 < collision["time_s"] < 1.4
    words = f"{collision['link']} in {collision['against']}"
    assert f"collision at {collision['time_s']:.2f} s: {words}" in capsys.readouterr().out
    report = (tmp_path / "report.html").read_text()
    assert "Finished, but 1 collision" in report and f"collision: {words}" in report


def test_a_dodge_has_its_excursion_tilt_delay_parameters_and_log(tmp_path):
    hand = ball((0, [0.87, 1.3, 0.55]), (1.2, [0.87, 0.1, 0.55]), (2, [0.87, 1.3, 0.55]))
    cell = Scenario(
        robot="ur10e", start=[0, *UR], moves=[{"hold": 1.5}], obstacles=hand, parameters={"kp": 9}
    )
    run = simulate(cell)
    found, poses = run.summary, forward_kinematics(run.robot, run.position)
    away = np.linalg.norm(poses[:, :3, 3] - poses[0, :3, 3], axis=1).max()
    tilt = np.arccos((poses[:, :3, 2] @ poses[0, :3, 2]).min())
    assert (found.max_excursion_m, found.max_tilt_rad) == pytest.approx((away, tilt), abs=1e-3) and tilt > 0.1
    assert found.delay_s == pytest.approx(found.duration_s - 1.5) and found.delay_s > 0.3
    assert (found.parameters["kp"], found.parameters["floor"], found.parameters["preset"]) == (
        9,
        0,
        "default",
    )

    write_results(tmp_path, replace(run, reason=('=a, "b"\n', *run.reason[1:])))
    codes = np.loadtxt(tmp_path / "log.csv", delimiter=",", skiprows=1)[:, -1].astype(int)
    reasons = json.loads((tmp_path / "summary.json").read_text())["reasons"]
    assert [reasons[code] for code in codes] == ['=a, "b"\n', *run.reason[1:]] and any(run.reason)
    assert reasons[0] == ""
    log = read_table(tmp_path / "log.csv").numbers(
        [f"tool.{key}" for key in ("x", "y", "z", "qx", "qy", "qz", "qw")]
    )
    x, y, z, w = log[:, 3:].T
    z_axis = np.column_stack([2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)])
    assert np.hstack([z_axis, log[:, :3]]) == pytest.approx(
        np.hstack([poses[:, :3, 2], poses[:, :3, 3]]), abs=1e-8
    )


def test_a_stop_is_missed_if_the_clock_passes_it_with_the_arm_elsewhere():
    robot, t = load_robot("ur10e"), np.linspace(0, 5, 501)
    points = np.outer([0, 1, 1, 0, 1, 0], np.eye(6)[0])  # a pause, and a second visit to the same place
    plan = Plan(robot.joint_names, np.arange(6.0), points, 0 * points)

    def missed(aside_from, aside_to, clock=t, completed=True):
        q = np.outer(np.interp(clock, plan.times, points[:, 0]), np.eye(6)[0])
        q[(t >= aside_from) & (t <= aside_to), 1] = 0.05
        return stops_missed(plan, Motion(robot, t, q), clock, completed)

    assert [missed(9, 9), missed(0.5, 1.8), missed(0.5, 2.5), missed(3.6, 4.4), missed(0.5, 4.4)] == [
        0,
        0,
        1,
        1,
        3,
    ]
    assert missed(0.5, 9, np.minimum(t, 1.0), completed=False) == 0  # it waits


@pytest.mark.parametrize(
    "thing",
    [
        {"box": [0.1, 0.1, 0.2], "at": [0, 0, -0.2]},
        {"radius": 0.05, "at": [0, 0, -0.25]},
        {"radius": 0.05, "path": [{}, {"at": [0, 0, -0.25]}]},
    ],
)
def test_an_attachment_is_the_arm(slide, thing):
    """A gripper that the URDF lacks hangs 0.2 m below the cube, which itself clears the box and the ball."""
    gripper = {"attachments": [thing]}
    box, low = {"min": [0.6, -1, 0], "max": [0.65, 1, 0.3]}, ball((0, [0.4, 0, 0.25]))
    found = simulate(change(slide, vision=gripper, scenery=[box], obstacles=low)).summary
    (collision,), (strike,) = found.collisions, found.strikes
    assert (collision.link, collision.against) == ("attachments[0]", "scenery[0]")
    assert (strike.link, found.contacts) == ("attachments[0]", 1)
    assert "takes attachments[0] into scenery[0]" in found.warnings[0]
