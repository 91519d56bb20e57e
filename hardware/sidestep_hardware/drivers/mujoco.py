"""An arm simulated by MuJoCo, with its cameras."""

from sidestep_description.robot import Array, Robot
from sidestep_description.sensing import DepthFrame
from sidestep_hardware.driver import Driver, JointState
from sidestep_hardware.simulation.servo import Servo
from sidestep_hardware.simulation.stage import Stage
from sidestep_hardware.simulation.world import World

LAG = 0.008  # s


class MujocoDriver(Driver):
    """Runs in lock-step: each `write` advances the simulation by `period`, from the time `begin`."""

    def __init__(
        self, robot: Robot, start: Array, world: World, period: float = 0.002, begin: float = 0.0
    ) -> None:
        self.lag = max(LAG, period)
        self._period, self._cycle = period, round(begin / period)
        self.stage = Stage(robot, world, start, period, self._cycle * period)
        self._arm = self.stage.arm
        self._servo = Servo(self._arm.position, period, self.lag)

    def read(self) -> JointState:
        return JointState(self._cycle * self._period, self._arm.position, self._arm.velocity)

    def write(self, position: Array) -> None:
        self._cycle += 1
        self.stage.set_time(self._cycle * self._period)
        self._arm.step(self._servo.acceleration(position, self._arm.position, self._arm.velocity))

    def frames(self) -> list[DepthFrame]:
        """The depth images that arrive in this period. Ask in every period, or the cameras miss images."""
        return self.stage.frames(self._cycle * self._period)

    def clearance(self) -> Array:
        """The true gap between each ball and the arm; negative in contact."""
        return self.stage.clearance()
