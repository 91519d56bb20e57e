"""An arm simulated by MuJoCo, with its cameras."""

import numpy as np

from sidestep_description.robot import Array, Robot
from sidestep_description.sensing import DepthFrame
from sidestep_hardware.driver import Driver, JointState
from sidestep_hardware.simulation.camera import DepthCamera
from sidestep_hardware.simulation.clearance import Surface
from sidestep_hardware.simulation.mechanism import Mechanism
from sidestep_hardware.simulation.model import build_model
from sidestep_hardware.simulation.servo import Servo
from sidestep_hardware.simulation.world import World

LAG = 0.008  # s


class MujocoDriver(Driver):
    """Runs in lock-step: each `write` advances the simulation by `period`, from the time `begin`."""

    def __init__(
        self, robot: Robot, start: Array, world: World, period: float = 0.002, begin: float = 0.0
    ) -> None:
        self.lag = max(LAG, period)
        self._world, self._period, self._cycle = world, period, round(begin / period)
        self._arm = Mechanism(robot, build_model(robot, world, period), start)
        self._servo = Servo(self._arm.position, period, self.lag)
        self._surface = Surface(robot) if world.balls else None
        self._radii = np.array([ball.radius for ball in world.balls])
        self._move_balls()
        self._arm.refresh()
        self._cameras = [
            DepthCamera(sensor, self._arm.model, self._arm.data, np.random.default_rng([world.seed, index]))
            for index, sensor in enumerate(world.sensors)
        ]

    def read(self) -> JointState:
        return JointState(self._cycle * self._period, self._arm.position, self._arm.velocity)

    def write(self, position: Array) -> None:
        self._cycle += 1
        self._move_balls()
        self._arm.step(self._servo.acceleration(position, self._arm.position, self._arm.velocity))

    def frames(self) -> list[DepthFrame]:
        """The depth images that arrive in this period. Ask in every period, or the cameras miss images."""
        return [frame for camera in self._cameras for frame in camera.poll(self._cycle * self._period)]

    def clearance(self) -> Array:
        """The true gap between each ball and the arm; negative in contact."""
        if self._surface is None:
            return np.zeros(0)
        return self._surface.clearance(*self._arm.body_poses(), self._arm.data.mocap_pos, self._radii)

    def _move_balls(self) -> None:
        for k, ball in enumerate(self._world.balls):
            self._arm.data.mocap_pos[k] = ball.motion(self._cycle * self._period)[0]
