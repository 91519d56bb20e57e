"""The arm's own safety stops, as Universal Robots' driver shows them: a safety mode, and a scaling of 0."""

import numpy as np
import pytest

from controllers.rig import DT, GOAL, Rig

NORMAL, PROTECTIVE, SAFEGUARD, EMERGENCY = 1, 3, 5, 7


def stopped(mode):
    rig = Rig().move().run(1.0)
    rig.controller._cycle.safety_mode, rig.controller.speed_scaling = mode, 0.0
    rig.run(0.5).controller._cycle.safety_mode = NORMAL
    return rig


@pytest.mark.parametrize("mode", [PROTECTIVE, EMERGENCY])
def test_it_ends_the_goal_and_play_moves_nothing_wherever_the_arm_was_put(mode):
    rig = stopped(mode)
    controller, put = rig.controller, rig.q + 0.3
    assert controller.outcome == "aborted" and "emergency or protective stop" in controller.reason
    assert rig.move().run(0.1).controller.outcome == "aborted", "released, but not yet playing"
    for k in range(3):
        rig.commands += [controller.step(rig.t + k * DT, put, np.zeros(6))] * 2
    controller.speed_scaling = 1.0
    assert np.array_equal(rig.run(0.3).q, put)
    assert rig.move().run(2.1).controller.outcome == "succeeded"


def test_a_safeguard_stop_only_pauses():
    rig = stopped(SAFEGUARD)
    assert rig.controller.outcome == "running"
    rig.controller.speed_scaling = 1.0
    assert rig.run(2).controller.outcome == "succeeded" and rig.q == pytest.approx(GOAL)
