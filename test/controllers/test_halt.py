"""The arm's own safety stops, as Universal Robots' driver shows them: a safety mode, and a scaling of 0."""

import numpy as np
import pytest

from controllers.rig import DT, GOAL, START, Rig, bundled, law_of, quintic
from sidestep_controllers import Controller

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


@pytest.mark.parametrize(("mode", "running"), [(PROTECTIVE, False), (SAFEGUARD, True)])
def test_the_velocity_pid_stores_up_no_motion_while_the_arm_is_stopped(mode, running):
    robot, q, v = bundled("ur10e"), START.copy(), 0 * START
    controller = Controller(robot, law_of("follower"), gains={"p": 10, "i": 25})
    controller.activate(q)
    controller.follow(quintic(robot, START, GOAL, 2))
    for k in range(500):
        v = controller.step(k * DT, q, v)
        q += v * DT
    controller._cycle.safety_mode, controller.speed_scaling = mode, 0.0
    for k in range(500, 1500):
        v = controller.step(k * DT, q, 0 * q)
    assert (controller.outcome == "running") == running
    assert abs(v).max() < 1e-9
