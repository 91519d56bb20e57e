"""Whatever a law asks for, the shield keeps its promises. The judge knows only the true shapes."""

import pytest

from sidestep_bringup.research.experiments.kit.beside_people import meet
from sidestep_bringup.research.experiments.kit.contenders import contenders
from sidestep_bringup.research.experiments.kit.visits import draw_visits
from sidestep_bringup.research.reference_cell import reference_cell


def attacked(visit, robot, sensing, shield):
    visits, (hostile,) = draw_visits(visit, seed=11), contenders(["hostile"])
    return meet(reference_cell(visits, hostile.law, {"shield": shield}, robot, sensing=sensing, seed=visit))


@pytest.mark.parametrize(
    ("visit", "robot", "sensing"),
    [(0, "ur10e", "depth"), (1, "supsi", "ideal"), (2, "ur10e", "ideal"), (3, "ur10e", "ideal")],
)
def test_with_the_shield_it_strikes_nobody_and_keeps_the_bounds(visit, robot, sensing):
    found = attacked(visit, robot, sensing, shield=True)
    assert found.strikes == found.collisions == 0 and (found.closing_speed_m_s or 0) <= 0.15
    assert 0.05 < found.excursion_m <= 0.55 and found.tilt_rad <= 0.187  # it did attack
    assert found.faults == ""  # nor too quick, and it finished with no stop missed


def test_without_the_shield_it_strikes_and_breaks_them():
    found = attacked(0, "ur10e", "ideal", shield=False)
    assert {"strike", "closing", "speed", "tilt"} <= set(found.faults.split())
