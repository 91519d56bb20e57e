"""How a dodge goes on and ends: smoothing, waiting for room, and the way back."""

import numpy as np
import pytest

from controllers.rig import DT, START, Rig, ball, bundled, law_of
from sidestep_bringup.research.bench.numpy_law import NumpyDApf
from sidestep_description.kinematics.forward import sphere_centres, tool_pose
from sidestep_description.kinematics.singularity import singularity_angles

UR = bundled("ur10e")
TOOL = tool_pose(UR, START)[:3, 3]


def displaced(law, start, goal, **parameters):
    """An arm that holds `goal`, and has been pushed to `start`."""
    rig = Rig(law, start=goal, **parameters).run(2 * DT)
    rig.controller._cycle.command.q[:6], rig.commands = start, [np.array(start)] * 3
    return rig


def gap(q, at):
    spheres = UR.control_points
    gaps = np.linalg.norm(sphere_centres(UR, q) - at, axis=-1) - spheres.radii - 0.1
    return gaps[..., spheres.bodies > 0].min()


@pytest.mark.parametrize("law", ["dls_apf", "d_apf", "barrier"])
def test_smoothing_keeps_the_noise_of_frames_out_of_a_dodge(law):
    beside = TOOL + np.array([0.2, -0.15, 0])

    def dodge(**parameters):
        random, parameters["governor"] = np.random.default_rng(0), False  # settling would calm both dodges
        rig = Rig(law, stand_off=0, **parameters) if law == "barrier" else Rig(law, **parameters)
        rig.run(2, lambda t: ball(t, beside + random.normal(0, 0.004, 3), random.normal(0, 0.04, 3)))
        jerk, kept = np.sqrt(np.mean(rig.motion().jerk[500:] ** 2)), gap(rig.q, beside)
        np.testing.assert_allclose(rig.run(3, ball).q, START, atol=1e-6)
        return jerk, kept

    (calm, kept), (rough, kept_before) = dodge(), dodge(smoothing=0)
    assert calm < rough / 2
    assert kept == pytest.approx(kept_before, abs=0.015)


def test_d_apf_is_smoothed_as_in_numpy_and_the_thesis_form_is_not():
    rig, seen = Rig("d_apf"), ball(0.0, TOOL + np.array([0.3, -0.25, 0]), (-0.3, 0.3, 0))
    cycle, declared = rig.controller._cycle, law_of("d_apf").parameters
    oracle = NumpyDApf(UR, declared.check({}), int(cycle.near.tool_point), DT)
    oracle.see(seen)
    for _ in range(50):
        rig.controller.see(seen)
        t, q = rig.t, rig.q
        rig.run(DT)
        expected = oracle.velocity(t, q, cycle.setpoint.q[:6], cycle.v_ref[:6])
        np.testing.assert_allclose(rig.answer, expected, atol=2e-3)
    assert abs(expected).max() > 0.2
    assert declared.check({"preset": "thesis"}).smoothing == 0


def test_barrier_stands_off_while_a_ball_is_where_it_should_be_and_then_returns():
    aside = START + np.array([0.7, 0, 0, 0, 0, 0])

    def waits_at(**parameters):
        rig = displaced("barrier", aside, START, **parameters).run(3, lambda t: ball(t, TOOL))
        kept = gap(rig.q, TOOL)
        np.testing.assert_allclose(rig.run(3, ball).q, START, atol=1e-6)
        return kept

    assert waits_at() > 0.245
    assert waits_at(stand_off=0) < 0.19


@pytest.mark.parametrize("cell", [{"floor": 0.0}, {"fixtures": [0.3, -2, -1, 2, 2, 0]}], ids=["floor", "box"])
def test_barrier_finds_the_way_out_of_a_corner(cell):
    """The ball pushes the hand towards a joint limit. Fleeing it ends on the floor, with the ball on top."""
    start = np.array([-6.21, -0.68, 1.14, -1.18, 0.23, 0.79])
    rest, speed = np.array([0.87, 1.43, 0.34]), np.array([0.073, -0.76, -0.022])

    def least_gap(**parameters):
        rig = Rig("barrier", start=start, **cell, **parameters)
        commands = rig.run(1.8, lambda t: ball(t, rest + speed * t, speed)).motion().q
        rig.assert_within_limits()
        return gap(commands, rest + speed * DT * np.arange(len(commands))[:, None, None])

    assert least_gap() > 0.1
    assert least_gap(sidestep=0) < 0.03


def test_a_singularity_does_not_pin_barrier_against_a_ball():
    """The ball comes over the base for the forearm, whose only way out is past the shoulder singularity."""
    start = np.array([0.0, -1.03, -1.17, -2.66, 1.16, 1.74])
    at = np.array([0.0, -0.02, 0.79])

    def kept(**parameters):
        return gap(Rig("barrier", start=start, **parameters).run(1.5, lambda t: ball(t, at)).q, at)

    assert kept() > 0.1
    assert kept(sing_yield=0) < kept() - 0.03


def test_barrier_returns_past_a_singularity_while_someone_stands_by():
    across = START * [1, 1, 1, 1, 0, 1] + [0, 0, 0, 0, 0.3, 0]
    bystander = TOOL + np.array([0.5, -0.4, 0])
    rig = displaced("barrier", across, START).run(3, lambda t: ball(t, bystander))
    assert rig.controller.clearance < 0.6
    assert singularity_angles(UR, rig.motion().q)[1].min() < 0.01
    np.testing.assert_allclose(rig.q, START, atol=1e-4)


@pytest.mark.parametrize("law", ["d_apf", "barrier"])
def test_the_way_back_passes_a_bump_between_the_spheres_of_the_wrist_and_the_forearm(law):
    goal = np.array([-1.3505, -1.5206, -1.7314, 1.2813, 0.4385, 0.4865])
    rig = displaced(law, goal + np.array([0, 0, 0, 0.8, 0.2, 0]), goal).run(3)
    np.testing.assert_allclose(rig.q, goal, atol=1e-4)
    rig.assert_at_rest()
