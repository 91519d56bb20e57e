"""`detour` beside a scripted person in the simulator, and the moves that it may not bend."""

import numpy as np
import pytest

from sidestep_bringup import Scenario, simulate
from sidestep_bringup.research.reference_cell import UR_POSTURE, Visit, reference_cell
from sidestep_description import InputError


def visited(law, **keys):
    return reference_cell(
        [Visit(seed=3, start=0.2)], law, {"shield": True}, swings=3, sensing="ideal", **keys
    )


def test_detour_loses_less_time_than_the_follower_and_as_safely():
    ours, theirs = (simulate(visited(law)).summary for law in ("detour", "follower"))
    assert ours.completed and not (ours.strikes or ours.collisions or ours.stops_missed)
    assert ours.delay_s < 0.85 * theirs.delay_s and 0.1 < ours.max_excursion_m < 0.5


@pytest.mark.parametrize("law", ["detour", "barrier"])
def test_an_exact_move_is_not_bent_and_the_next_one_is(law):
    there, back = ([pan, *UR_POSTURE] for pan in (0.6, -1.0))
    path = [
        {"t": t, "at": [x, 0.0, 0.37]}
        for t, x in ((0, 1.08), (2.5, 1.08), (3, 2), (4.2, 2), (4.7, 1.08), (8, 1.08), (9, 3))
    ]
    moves = [{"to": there, "duration": 2.5, "exact": True}, {"to": back, "duration": 2.5}]
    cell = {"start": back, "moves": moves, "obstacles": [{"radius": 0.1, "path": path}], "sensing": "ideal"}
    run = simulate(Scenario(robot="ur10e", law=law, **cell))
    off, first = np.abs(run.position[:, 1:] - UR_POSTURE).max(axis=1), run.trajectory_time < 2.5
    assert run.summary.completed and off[first].max() < 0.005 and off[~first].max() > 0.03


def test_a_torque_law_refuses_an_exact_move():
    with pytest.raises(InputError, match="an exact move needs a law that gives velocities"):
        simulate(Scenario(robot="panda", law="compliant", start="home", moves=[{"hold": 1, "exact": True}]))
