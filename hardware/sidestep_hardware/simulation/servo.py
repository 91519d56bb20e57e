"""The position loop of an industrial drive."""

from collections import deque

import numpy as np

from sidestep_description.common import Array
from sidestep_description.jit import compiled
from sidestep_hardware.simulation.drive import SMOOTHING

GAIN = 50.0  # 1/s, from position error to speed
BRAKING = 2.0  # rad/s² or m/s², on which a joint that has fallen behind counts when it catches up


class Servo:
    """Makes of the command a setpoint that trails it by `lag`, and asks for the acceleration to follow.

    The lag is n periods of dead time, and about SMOOTHING in two stages of s += α·(input − s), which never
    overshoot. Each delays by period·(1 − α)/α, and the arm arrives a period later:
    lag = period·(n + 2/α − 1).
    """

    def __init__(self, start: Array, period: float, lag: float) -> None:
        self._period = period
        dead = max(int((lag - max(SMOOTHING, period)) / period + 1e-9), 0)
        self._on_the_way = deque([start.copy()] * dead)
        self._alpha = 2 * period / (lag - dead * period + period)
        self._smoothed, self._setpoint = start.copy(), start.copy()

    def acceleration(self, command: Array, position: Array, velocity: Array) -> Array:
        """Take one period's command."""
        if self._on_the_way:
            self._on_the_way.append(command.copy())
            command = self._on_the_way.popleft()
        return _follow(command, position, velocity, self._smoothed, self._setpoint, self._alpha, self._period)


@compiled
def _follow(
    command: Array,
    position: Array,
    velocity: Array,
    smoothed: Array,
    setpoint: Array,
    alpha: float,
    period: float,
) -> Array:
    acceleration = np.empty(len(command))
    for j in range(len(command)):
        error = setpoint[j] - position[j]  # zero unless the torque has been limited
        smoothed[j] += alpha * (command[j] - smoothed[j])
        advance = alpha * (smoothed[j] - setpoint[j])
        setpoint[j] += advance
        catch_up = np.copysign(min(GAIN * abs(error), np.sqrt(2 * BRAKING * abs(error))), error)
        acceleration[j] = (advance / period + catch_up - velocity[j]) / period
    return acceleration
