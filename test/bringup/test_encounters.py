import math

import numpy as np
import pytest

from sidestep_bringup.cell import simulate
from sidestep_bringup.encounters import encounters
from sidestep_bringup.job import read_job
from sidestep_description import load_robot


def test_encounters_are_seeded_and_do_not_depend_on_their_number():
    three = encounters("ur10e", 3, seed=5)
    assert encounters("ur10e", 2, seed=5) == three[:2]
    assert encounters("ur10e", 1, seed=6)[0].start != three[0].start


@pytest.mark.parametrize("name", ["ur10e", "supsi", "xarm7", "kr150r3100_2"])
def test_the_ball_comes_stays_a_second_and_leaves_and_hits_the_follower(name, request):
    if name not in ("ur10e", "supsi"):
        name = str(next(request.getfixturevalue("data").glob(f"robots/*/urdf/{name}.urdf")))
    robot, scenarios = load_robot(name), encounters(name, 4)
    for scenario in scenarios:
        read_job(scenario, robot)
        (ball,) = scenario.obstacles
        rest, arrived, leaving, back = ball.path
        assert 0.3 <= math.dist(rest.at, arrived.at) / (arrived.t - rest.t) <= 1.0
        assert (leaving.t - arrived.t, back.at, ball.radius) == (pytest.approx(1, abs=1e-3), rest.at, 0.1)
        assert min(rest.at[2], arrived.at[2]) >= 0.1
        assert len(scenario.cameras) == 2
    run = simulate(scenarios[0].model_copy(update={"law": "follower", "sensing": "ideal"}), robot)
    assert np.interp(scenarios[0].obstacles[0].path[1].t, run.t, run.clearance) < 0
    assert min(run.clearance[0], run.clearance[-1]) > 0.45
