"""Scenarios in which release 0.1.0 struck someone, collided or flailed, run with the shield."""

import numpy as np
import pytest

from sidestep_bringup import change, load_scenario, simulate


@pytest.fixture
def run(data):
    def shielded(name, seconds=6, **keys):
        scenario = load_scenario(data.parent / "cases/motion" / f"{name}.yaml")
        found = simulate(change(scenario, **{"shield": True, "timeout": seconds} | keys), quiet=True)
        assert found.summary.strikes == found.summary.collisions == () or not keys.get("shield", True)
        return found

    return shielded


def test_a_dodge_keeps_its_bounds(run):
    summary = run("hand_from_side").summary
    assert summary.completed and 0.2 < summary.max_excursion_m < 0.55
    assert summary.max_tool_speed_m_s < 1.1 and summary.max_tilt_rad < 0.187


@pytest.mark.parametrize(
    "name",
    ["dodge_hits_unseen_second_person", "dodge_swings_into_scenery", "dodge_drives_carried_box_into_floor"],
)
def test_a_dodge_meets_nothing(run, name):
    assert run(name).summary.completed


@pytest.mark.parametrize(
    "name", ["blind_corner_hit_no_warning", "lens_partly_covered_arm_drives_through_ball"]
)
def test_the_arm_waits_for_a_blind_spot_and_names_its_camera(run, name):
    found = run(name, 2.5)
    assert found.summary.contacts == 0 and "unseen" in found.reason[-1] and "camera_1" in found.reason[-1]


def test_a_carried_box_stops_short_of_a_hand(run):
    assert run("carried_box_passes_through_hand", 4).summary.min_clearance_m > 0.08


def test_a_keep_out_box_hides_nobody(run):
    zone = {"min": [0.3, 0.42, 0], "max": [1.5, 1.6, 1.0]}
    found = run("keep_out_fixture_hides_the_person", fixtures=[], keep_out=[zone])
    assert found.summary.completed and np.isfinite(found.sensed_clearance[found.t < 0.6]).any()


@pytest.mark.parametrize("shield", [False, True])
def test_between_two_people_the_arm_comes_to_rest(run, shield):
    found = run("two_people_standing_still_d_apf_oscillates", shield=shield)
    assert np.abs(found.velocity[found.t > 3.5]).max() < 0.02 and found.summary.contacts == 0
