"""Plans that the joint limits keep the arm from following to the letter."""

import numpy as np
import pytest

from controllers.rig import DT, GOAL, START, Rig, ball, linear
from sidestep_controllers import Tolerances

FAR = START + 0.8 * np.eye(6)[0]


def finish(rig, most_late, sees=None):
    """The seconds that the plan takes."""
    rig.controller._plan.most_late = most_late
    while rig.controller.outcome == "running":
        rig.run(DT, sees)
    return rig.t


@pytest.mark.parametrize(("most_late", "outcome"), [(0.1, "aborted"), (1.0, "succeeded"), (0.0, "succeeded")])
def test_the_time_that_the_limits_cost_is_counted_and_judged_at_the_goal(most_late, outcome):
    rig = Rig().move(FAR, 0.3)
    late = finish(rig, most_late) - 0.3
    assert late > 0.3 and rig.controller._cycle.progress.late == pytest.approx(late, abs=0.02)
    assert rig.controller.outcome == outcome and np.abs(rig.q - FAR).max() < 1e-3
    assert outcome == "succeeded" or "s late" in rig.controller.reason


def test_the_time_that_a_person_or_speed_scaling_costs_is_not():
    rig = Rig(shield=True).move(GOAL, 2.0)
    rig.controller.speed_scaling = 0.8
    assert finish(rig, 0.01, lambda t: ball(t, (1.05, 0.2, 0.55) if t < 2 else None)) > 3.0
    assert rig.controller.outcome == "succeeded"


@pytest.mark.parametrize(("duration", "tolerance"), [(1.0, 0.02), (2.0, 0.005), (0.7, 0.03)])
def test_a_linear_move_sets_off_gently_enough_for_its_path_tolerance(duration, tolerance):
    rig = Rig()
    rig.controller.follow(linear(rig.robot.joint_names, [duration], [FAR]), Tolerances(path=tolerance))
    assert finish(rig, 0.0) < duration + 0.2 and rig.controller.outcome == "succeeded"
    rig.assert_within_limits()
