"""An arm simulated by MuJoCo, with its cameras."""

import numpy as np

from sidestep_description.common import Array, DepthFrame
from sidestep_description.model import Robot
from sidestep_hardware.driver import Driver, JointState
from sidestep_hardware.simulation import SPEED_WINDOW, Servo, Stage, World, total_push


class MujocoDriver(Driver):
    """Runs in lock-step: each `write` advances the simulation by `period`, from the time `begin`."""

    efforts = True

    def __init__(
        self, robot: Robot, start: Array, world: World, period: float = 0.002, begin: float = 0.0
    ) -> None:
        self.lag = max(world.drive.lag, period)
        self._period, self._cycle = period, round(begin / period)
        self.stage = Stage(robot, world, start, period, self._cycle * period)
        self._arm = self.stage.arm
        if world.drive.friction:
            self._arm.friction = world.drive.friction.on(self._arm.effort)
        self._servo: Servo | None = None
        self.pushes, self._noise = world.pushes, world.effort_noise
        self._random = np.random.default_rng(world.seed)
        self._jitter = world.drive.encoder_noise

    def read(self) -> JointState:
        arm, noise = self._arm, self._noise
        effort = arm.torque + self._random.normal(0, noise, len(arm.torque)) if noise else arm.torque
        position, velocity = arm.position, arm.velocity
        if self._jitter:
            errors = self._random.normal(0, self._jitter, (2, len(position)))
            position += errors[0]
            velocity += errors[1] / SPEED_WINDOW
        return JointState(self._cycle * self._period, position, velocity, effort=effort)

    def truth(self) -> JointState:
        """As `read`, without the sensors' noise."""
        return JointState(self._cycle * self._period, self._arm.position, self._arm.velocity)

    def write(self, position: Array) -> None:
        self._advance()
        self._servo = self._servo or Servo(self._arm.position, self._period, self.lag)
        self._arm.step(self._servo.acceleration(position, self._arm.position, self._arm.velocity))

    def write_effort(self, effort: Array) -> None:
        self._advance()
        self._servo = None
        self._arm.drive(effort)

    def place(self, position: Array) -> None:
        """As `write`, with no dynamics: the arm is there at once."""
        self._cycle += 1
        self.stage.place(position, self._cycle * self._period)

    def _advance(self) -> None:
        if self.pushes:
            self._arm.push(total_push(self.pushes, (self._cycle + 0.5) * self._period))
        self._cycle += 1
        self.stage.set_time(self._cycle * self._period)

    def frames(self) -> list[DepthFrame]:
        """The depth images that arrive in this period. Ask in every period, or the cameras miss images."""
        return self.stage.frames(self._cycle * self._period)

    def clearance(self) -> Array:
        """The true gap between the arm and each ball, and then each person; negative in contact."""
        return self.stage.clearance()
