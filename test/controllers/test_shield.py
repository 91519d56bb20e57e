"""The shield's bounds one by one, on an arm that does as it is told. test/bringup has it among people."""

from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest

from controllers.rig import DT, GOAL, START, Rig, ball, bundled, law_of, quintic
from sidestep_bringup.research.bench.scene import person
from sidestep_controllers import Controller, Load, Obstacles, ToolGoal, load_law
from sidestep_controllers.step.load import with_loads
from sidestep_controllers.step.shield.separation import AMPLE, Approach, separation_factor
from sidestep_description import InputError
from sidestep_description.common import Space
from sidestep_description.kinematics import sphere_centres, tool_pose
from sidestep_description.linalg import from_xyz_rpy, move_points

UR = bundled("ur10e")
MOVING = UR.control_points.bodies > 0
RADII = UR.control_points.radii[MOVING]
MIDWAY, AT_GOAL = (tool_pose(UR, q)[:3, 3] for q in ((START + GOAL) / 2, GOAL))
SHIELD = {"shield": True, "max_acceleration": 5.0}


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    """A law that asks for whatever velocity the test gives as a parameter."""
    path = tmp_path_factory.mktemp("laws") / "told.py"
    path.write_text(
        "from sidestep_controllers import *\n"
        "class Told(Parameters):\n"
        "    wish: PerJoint = parameter([0.0], 'rad/s', 'The velocity.')\n"
        "def control(arm, world, reference, p, state):\n"
        "    return Command(p.wish)\n"
    )
    return load_law(path)


def centres(rig):
    return sphere_centres(UR, np.array(rig.commands[2:]))[:, MOVING]


def speed_bound(gap, a, reaction, human=1.6, margin=0.08):
    """As public code states ISO/TS 15066."""
    root = np.sqrt(np.maximum(human**2 + (a * reaction) ** 2 + 2 * a * (gap - margin), 0))
    return np.maximum(root - a * reaction - human, 0)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_factor_that_the_published_bound_gives_over_every_point(seed):
    random, rig, crowd = np.random.default_rng(seed), Rig(), person(200, seed)
    crowd = replace(crowd, velocities=random.normal(0, 1.5, (200, 3)))
    rig.controller.see(crowd)
    at = np.array([0.1, 0.2, 0.5]) + random.normal(0, 0.1, 3)
    velocity, stopping = random.normal([1, 0, 0], 0.7), random.uniform(0.1, 0.5)
    numbers = np.float32([np.linalg.norm(velocity), 0.05 + 0.08, 0, stopping, 0.12, 1.6, 0])
    own = Approach(tuple(np.float32(at)), tuple(np.float32(velocity)), *numbers)
    with np.errstate(all="ignore"):
        found = separation_factor(rig.controller._cloud, own, AMPLE, np.zeros(128, np.int32))

    offsets = crowd.points - at
    along = np.clip(-(offsets * crowd.shadows).sum(1) / (crowd.shadows**2).sum(1), 0, 1)
    offsets += along[:, None] * crowd.shadows
    lengths = np.linalg.norm(offsets, axis=1)
    closing, coming = offsets @ velocity / lengths, -(offsets * crowd.velocities).sum(1) / lengths
    later = offsets + 1e-6 * crowd.velocities
    turning = (later @ velocity / np.linalg.norm(later, axis=1) - closing) / 1e-6
    closing = np.minimum(closing + 0.12 * np.maximum(turning, 0), np.linalg.norm(velocity))
    bounds = speed_bound(lengths - crowd.radii - 0.05, closing / stopping, 0.12, np.maximum(coming, 1.6))
    assert found == pytest.approx((bounds / closing)[closing > 0].min(initial=AMPLE), abs=1e-4)


@pytest.mark.parametrize(
    ("hand", "way", "allowed"),
    [((0, 0, 0), (-0.1, 1, 0), True), ((0, 1, 0), (-0.1, 1, 0), False), ((-3, 1, 0), (-1, 0, 0), True)],
    ids=["past a still hand", "into the way of a hand that crosses", "straight away from any"],
)
def test_away_is_judged_from_where_a_hand_is_going_too(hand, way, allowed):
    rig = Rig()
    rig.controller.see(replace(ball(0, (0.2, 0, 0)), velocities=np.array([hand], float)))
    numbers = np.float32([np.linalg.norm(way), 0.05 + 0.08, 0.01, 0.2, 0.15, 1.6, 0])
    own = Approach(tuple(np.zeros(3, np.float32)), tuple(np.float32(way)), *numbers)
    with np.errstate(all="ignore"):
        found = separation_factor(rig.controller._cloud, own, AMPLE, np.zeros(128, np.int32))
    assert found == (AMPLE if allowed else 0.0)


@pytest.mark.parametrize("scaling", [1.0, 0.4])
@pytest.mark.parametrize("law", ["follower", "d_apf", "barrier"])
def test_no_sphere_closes_on_a_ball_faster_than_the_bound_and_the_job_goes_on_when_it_leaves(law, scaling):
    rig = Rig(law, lead=0.03, **SHIELD).move(duration=2.5)
    rig.controller.speed_scaling = scaling
    rig.run(6, lambda t: replace(ball(t - 0.07, AT_GOAL), interval=0.02))
    gaps = np.linalg.norm(centres(rig) - AT_GOAL, axis=-1) - RADII - 0.1
    closing, stopping = -np.diff(gaps, axis=0) / DT, abs(rig.motion().v).max(axis=1)[:, None] / 5
    quick = closing > 0.02
    assert (
        quick.any()
        and (closing[quick] <= speed_bound(gaps[1:], closing / (stopping + 1e-12), 0.12)[quick]).all()
    )
    assert 0.08 + 1.6 * 0.12 < gaps.min() < 0.45
    assert law != "follower" or "protective distance" in rig.controller.reason
    assert rig.run(6, ball).controller.outcome == "succeeded"
    rig.assert_within_limits(5.0)


def test_the_follower_stops_on_its_path_without_stepping_back():
    goal = START + np.array([1.6, 0.2, -0.3, 0.1, 0.2, 0.5])
    rig = Rig(lead=0.034, **SHIELD).move(goal, 2.5).run(1.2, ball)
    shares = (
        rig.run(1, lambda t: ball(t, tool_pose(UR, goal)[:3, 3] - [-0.1, 0.3, 0])).motion().q - START
    ) / (goal - START)
    assert np.ptp(shares, axis=1).max() < 0.005 and np.diff(shares[:, 0]).min() > -1e-5
    rig.assert_at_rest()


@pytest.mark.parametrize("sees", [ball, lambda t: ball(t, (0.2, -0.95, 0.5))], ids=["nobody", "behind"])
def test_with_nobody_ahead_the_shield_changes_nothing(sees):
    bare, shielded = (
        Rig(max_acceleration=5, shield=on).move(duration=2.5).run(2.6, sees) for on in (False, True)
    )
    np.testing.assert_allclose(shielded.motion().q, bare.motion().q, atol=1e-9)


def test_contact_speed_is_allowed_at_a_touch():
    rig = Rig(contact_speed=0.25, **SHIELD).move(duration=2.5).run(5, lambda t: ball(t, MIDWAY))
    gaps = np.linalg.norm(centres(rig) - MIDWAY, axis=-1) - RADII - 0.1
    assert 0.2 < (-np.diff(gaps, axis=0) / DT)[gaps[1:] < 0.08].max() < 0.255


def test_the_gap_is_measured_from_the_arm_and_not_from_its_command():
    def commanded(measured):
        controller = Controller(UR, law_of("follower"), SHIELD)
        controller.activate(START)
        controller.follow(quintic(UR, START, GOAL, 2.5))
        for k in range(100):
            controller.see(ball(k * DT, AT_GOAL))
            command = controller.step(k * DT, measured, 0 * measured)
        return abs(command - START).max()

    assert commanded(START) > 0.005
    assert commanded(GOAL - [0.3, 0, 0, 0, 0, 0]) < 1e-6


def test_a_cartesian_goal_waits_for_a_ball_on_its_way_and_then_succeeds():
    start = tool_pose(UR, START)[:3, 3]
    at, rig = start + np.array([0.1, 0.75, 0]), Rig("task_priority", order=["pose"], pose_speed=1.0, **SHIELD)
    rig.controller.reach(ToolGoal(tuple(at)))
    rig.run(4, lambda t: ball(t, at))
    assert (np.linalg.norm(centres(rig) - at, axis=-1) - RADII - 0.1).min() > 0.08
    assert np.linalg.norm(rig.controller.tool_reference - tool_pose(UR, rig.q)[:3, 3]) < 0.1
    assert rig.run(6, ball).controller.outcome == "succeeded"


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("limits", [SHIELD, {"max_dodge_speed": 0.6, "max_excursion": 0.2, "max_tilt": 0.3}])
def test_a_law_that_flails_keeps_the_bounds_on_speed_excursion_and_tilt(told, limits, seed):
    random, rig = np.random.default_rng(seed), Rig(told, floor=0.0, **limits)
    for _ in range(6):
        rig.controller.set_parameters({"wish": random.uniform(-3, 3, 6).tolist()})
        rig.run(random.uniform(0.2, 1.5))
    bounds, poses, home = rig.controller.parameters, tool_pose(UR, rig.motion().q), tool_pose(UR, START)
    reached = {
        "max_dodge_speed": np.linalg.norm(np.diff(centres(rig), axis=0), axis=-1).max() / DT,
        "max_excursion": np.linalg.norm(poses[:, :3, 3] - home[:3, 3], axis=1).max(),
        "max_tilt": np.arccos(np.clip(poses[:, :3, 2] @ home[:3, 2], -1, 1)).max(),
    }
    for name, most in reached.items():
        assert 0.5 * bounds[name] < most < 1.1 * bounds[name], name
    assert any("max_" in reason for reason in rig.reasons)


def test_with_no_excursion_a_move_is_slowed_and_never_bent():
    beside = MIDWAY + np.array([0.45, 0, 0.1])
    rig = Rig("d_apf", max_excursion=0, rho=0.6).move().run(4, lambda t: ball(t, beside)).run(3, ball)
    assert abs(rig.motion().q[:, 1:] - START[1:]).max() < 1e-6 and rig.controller.outcome == "succeeded"


def with_space(unseen=None, unknown=None):
    """A camera that sees nothing but for a ball of 0.2 m that is unseen, or only not known to be empty."""
    grid = np.indices((64,) * 3).transpose(1, 2, 3, 0) * 0.05 - 1.6

    def distances(at):
        found = np.inf if at is None else np.linalg.norm(grid - at, axis=-1) - 0.2
        return np.clip(np.round(100 * found + 0 * grid[..., 0]), 0, 60).astype(np.uint8)

    space = Space(np.full(3, -1.6), 0.05, distances(unseen), distances(unknown))
    return lambda t: replace(ball(t), space=space)


def test_the_arm_waits_short_of_unseen_space_and_names_it():
    rig = Rig(**SHIELD).move(duration=2.5).run(5, with_space(unseen=AT_GOAL))
    assert 0.07 < (np.linalg.norm(centres(rig) - AT_GOAL, axis=-1) - RADII - 0.2).min() < 0.12
    assert "unseen" in rig.controller.reason and "no camera sees" in rig.controller.reason
    assert rig.run(3, with_space()).controller.outcome == "succeeded"


def test_only_the_plan_may_enter_space_that_is_not_known_to_be_empty(told):
    at = tool_pose(UR, START + np.array([0.5, 0, 0, 0, 0, 0]))[:3, 3]
    rig = Rig(told, wish=[2, 0, 0, 0, 0, 0], **SHIELD).run(2, with_space(unknown=at))
    assert 0 < (np.linalg.norm(centres(rig) - at, axis=-1) - RADII - 0.2).min() < 0.05
    assert Rig(**SHIELD).move(duration=2.5).run(2.6, with_space(unknown=at)).controller.outcome == "succeeded"


@pytest.mark.parametrize("planned", [True, False])
def test_neither_a_plan_nor_a_dodge_enters_a_keep_out_box(told, planned):
    zone = {"keep_out": [0.55, -0.1, -1, 2, 2, 2]}
    rig = (
        Rig(**zone, **SHIELD).move(duration=2.5)
        if planned
        else Rig(told, wish=[2, 0, 0, 0, 0, 0], **zone, **SHIELD)
    )
    found = centres(rig.run(4))
    outside = found - np.clip(found, *np.reshape(zone["keep_out"], (2, 3)))
    assert -0.002 < (np.linalg.norm(outside, axis=-1) - RADII).min() < 0.05
    assert not planned or "keep_out" in rig.controller.reason


def test_spheres_cover_a_load():
    load = Load((0.6, 0.4, 0.1), (0.1, 0, 0.2), (0.3, 0.2, 1))
    loaded = with_loads(UR, [load])
    inside = np.random.default_rng(0).uniform(-0.5, 0.5, (500, 3)).round(1) * load.box
    points = move_points(tool_pose(UR, START) @ from_xyz_rpy(load.at, load.rpy), inside)
    gaps = (
        np.linalg.norm(points[:, None] - sphere_centres(loaded, START), axis=-1) - loaded.control_points.radii
    )
    assert gaps.min(axis=1).max() < 1e-9 and loaded.control_points.radii[-1] < 0.1


def test_a_load_counts_as_the_arm_until_it_is_put_down():
    below, rig = AT_GOAL - [0, 0, 0.75], Rig(**SHIELD).move(duration=2.5)
    rig.controller.attach("beam", Load((0.1, 0.1, 0.7), (0, 0, 0.35)))
    assert rig.run(4, lambda t: ball(t, below)).controller.outcome == "running"
    rig.controller.detach("beam")
    assert rig.run(3, lambda t: ball(t, below)).controller.outcome == "succeeded"
    with pytest.raises(InputError, match="carries no 'beam'"):
        rig.controller.detach("beam")


@pytest.mark.parametrize("payload", [3.0, 10.0])
def test_with_the_shield_a_command_asks_for_no_more_torque_than_the_drives_have(told, payload):
    model = pin.buildModelFromXML(UR.urdf)
    tool = model.frames[model.getFrameId(UR.tool)]
    model.appendBodyToJoint(
        tool.parentJoint, pin.Inertia(payload, np.zeros(3), np.zeros((3, 3))), tool.placement
    )
    data, wide = model.createData(), {"max_dodge_speed": 10, "max_excursion": 5, "max_tilt": 4}

    def share_of_limit(**parameters):
        rig = Rig(told, start=[0, -0.3, 0.3, -1.57, -1.57, 0], payload=payload, **parameters)
        for sign in (1, -1, 1):
            rig.controller.set_parameters({"wish": [sign * speed for speed in (1, 1.5, 1.5, 0, 0, 0)]})
            rig.run(0.3)
        motion = rig.motion()
        torques = [
            pin.rnea(model, data, *state).copy() for state in zip(motion.q, motion.v, motion.a, strict=True)
        ]
        return (np.abs(torques) / model.effortLimit).max()

    assert 0.7 < share_of_limit(shield=True, **wide) < 1 < share_of_limit()


def test_a_torque_law_refuses_the_shield_by_name():
    with pytest.raises(InputError, match=r"parameter shield .* compliant gives torques"):
        Controller(bundled("panda"), law_of("compliant"), {"shield": True})


def test_no_preset_weakens_the_shield():
    used = Rig("d_apf", preset="thesis", shield=True).controller.parameters
    assert (used["governor"], used["cell"], used["max_tilt"]) == (True, True, 0.17)


def test_a_space_of_the_wrong_shape_is_refused():
    flat = np.zeros((65, 2, 2), np.uint8)
    with pytest.raises(InputError, match="from 2 to 64 cells"):
        Rig().controller.see(Obstacles(**vars(ball(0)) | {"space": Space(np.zeros(3), 0.05, flat, flat)}))
