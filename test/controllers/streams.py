"""Sources of streamed commands for the rig, each as its host would hand them to the step."""

import math

import numpy as np

from controllers.rig import DT, START
from sidestep_controllers.step.stream.sample import Source

PAN = np.eye(6)[0]


def cosine(t):
    """The position and the velocity."""
    return START + 0.3 * (1 - math.cos(math.pi * t)) * PAN, 0.3 * math.pi * math.sin(math.pi * t) * PAN


def hand_over(rig, source, points, stamp=math.nan):
    """`points` are each a time, positions and velocities, of which either may be None."""
    rows = [
        [due, *(x for one in given for x in ([math.nan] * 6 if one is None else one))]
        for due, *given in points
    ]
    numbers, stream = np.r_[source, len(rows), stamp, np.ravel(rows)], rig.controller._cycle.stream
    stream.sample[: len(numbers)], stream.arrived = numbers, 1


def stream(rig, seconds, send, rate=100, jitter=0.0, sees=None):
    """Run the rig, and call `send` with the time at which each message was sent, up to `jitter` before."""
    random, sent, delay = np.random.default_rng(0), rig.t, 0.0
    for _ in range(round(seconds / DT)):
        if rig.t >= sent + delay - 1e-9:
            send(sent)
            sent, delay = sent + 1 / rate, random.uniform(0, jitter)
        rig.run(DT, sees)
    return rig


def positions(rig, path):
    return lambda t: rig.controller.stream_positions(path(t))


def velocities(rig, velocity):
    return lambda t: rig.controller.stream_velocities(velocity)


class ChainedPlan:
    """A trajectory controller in front, whose clock obeys the exported speed scaling factor."""

    def __init__(self, rig, path):
        self.rig, self.path, self.time = rig, path, 0.0

    def __call__(self, _):
        self.time += DT * self.rig.controller._cycle.stream.pace
        hand_over(self.rig, Source.CHAINED, [(0, self.path(self.time + DT), None)])


class ServoWindows:
    """MoveIt Servo's: each new point is its last plus a step, 0.1 s ahead; all but that one are sent."""

    def __init__(self, rig, velocity):
        self.rig, self.velocity, self.window = rig, velocity, [(rig.t + k / 100, rig.q) for k in range(10)]

    def __call__(self, t):
        self.window = [one for one in self.window if one[0] >= t - 0.1]
        self.window.append((t + 0.1, self.window[-1][1] + self.velocity / 100))
        (times, q), stamp = map(np.array, zip(*self.window, strict=True)), self.window[0][0]
        points = zip(times[:-1] - stamp, q, np.gradient(q, times, axis=0), strict=False)
        hand_over(self.rig, Source.WINDOW, list(points), stamp)
