"""The latency that the status reports."""

import numpy as np
import pytest

from controllers.rig import Rig, ball
from sidestep_controllers.sidecar.latency import Latency


def test_an_image_counts_until_the_first_cycle_that_begins_after_its_obstacles_are_given():
    latency, cycles = Latency(), np.arange(5000) * 0.002
    assert latency.figures() == {}
    arrivals = 0.0333 * np.arange(250)
    given = arrivals + np.random.default_rng(0).gamma(4, 0.004, len(arrivals))
    waiting = sorted(zip(given, arrivals, strict=True))
    for batch in cycles.reshape(-1, 10):
        while waiting and waiting[0][0] < batch[-1] + 0.005:  # some are too late for this batch
            now, arrival = waiting.pop(0)
            latency.handed_over(now, [arrival])
        latency.stepped(batch)
    expected = np.percentile(np.ceil(given / 0.002) * 0.002 - arrivals, [50, 99])
    assert [float(value) for value in latency.figures().values()] == pytest.approx(expected, abs=1e-4)


def test_a_pause_is_no_latency():
    latency = Latency()
    latency.handed_over(1.0, [0.99])
    latency.pause()
    latency.stepped(np.array([60.0]))
    assert latency.figures() == {}


def test_the_shields_reaction_time_counts_it():
    def reaction(late):
        rig = Rig(shield=True).run(0.3, lambda t: ball(t - late))
        return rig.controller._cycle.shield.reaction

    assert reaction(0.04) - reaction(0.0) == pytest.approx(0.04)
