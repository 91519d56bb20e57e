"""An arm among its balls and before its cameras, which is either stepped or posed from outside."""

import mujoco
import numpy as np

from sidestep_description.common import Array, DepthFrame
from sidestep_description.model import Robot
from sidestep_hardware.simulation.camera import DepthCamera, Renderer
from sidestep_hardware.simulation.clearance import Surface
from sidestep_hardware.simulation.mechanism import Mechanism
from sidestep_hardware.simulation.model import build_model
from sidestep_hardware.simulation.world import World


class Stage:
    def __init__(
        self, robot: Robot, world: World, start: Array, period: float = 0.002, t: float = 0.0
    ) -> None:
        self.arm = Mechanism(robot, build_model(robot, world, period), start)
        self._balls, self._radii = world.balls, np.array([ball.radius for ball in world.balls])
        self._motions, self._joined = world.motions, np.array([ball.joined for ball in world.balls])
        self._surface = Surface(robot) if world.balls else None
        self._carried: dict[int, tuple[int, Array]] = {}  # each workpiece's body, and its pose in that
        self.place(start, t)
        self._cameras = [
            DepthCamera(
                sensor,
                Renderer(sensor.camera, self.arm.model, self.arm.data).render,
                np.random.default_rng([world.seed, index]),
            )
            for index, sensor in enumerate(world.sensors)
        ]

    @property
    def centres(self) -> Array:
        return np.asarray(self.arm.data.mocap_pos[: len(self._balls)])

    def set_time(self, t: float) -> None:
        """Move the balls to the time `t` of their timetables. They show once the arm is stepped or placed."""
        self._t = t
        if self._balls:
            self.centres[:] = self._motions(t)[0]
        for k, (body, body_from_piece) in self._carried.items():
            pose, data, index = self._body_pose(body) @ body_from_piece, self.arm.data, len(self._balls) + k
            data.mocap_pos[index] = pose[:3, 3]
            mujoco.mju_mat2Quat(data.mocap_quat[index], pose[:3, :3].ravel())

    def workpiece_pose(self, k: int) -> Array:
        """(4, 4): root_from_workpiece, at its centre."""
        pose, rotation, index = np.eye(4), np.empty(9), len(self._balls) + k
        mujoco.mju_quat2Mat(rotation, self.arm.data.mocap_quat[index])
        pose[:3, :3], pose[:3, 3] = rotation.reshape(3, 3), self.arm.data.mocap_pos[index]
        return pose

    def carry(self, k: int, body: int) -> None:
        """Fix workpiece `k` to one of the arm's bodies, as they now lie."""
        self._carried[k] = body, np.linalg.inv(self._body_pose(body)) @ self.workpiece_pose(k)

    def release(self, k: int) -> None:
        """It stays where it is: nothing falls."""
        del self._carried[k]

    def _body_pose(self, body: int) -> Array:
        pose, (rotations, origins) = np.eye(4), self.arm.body_poses()
        pose[:3, :3], pose[:3, 3] = rotations[body], origins[body]
        return pose

    def place(self, position: Array, t: float) -> None:
        self.set_time(t)
        self.arm.place(position)

    def clearance_at(self, position: Array, centres: Array) -> Array:
        """As `clearance`, with the arm and the balls where another simulator has them."""
        self.centres[:] = centres
        self.arm.place(position)
        return self.clearance()

    def frames(self, clock: float) -> list[DepthFrame]:
        """The images that have arrived by now, stamped on `clock`."""
        return [frame for camera in self._cameras for frame in camera.poll(clock, self._t)]

    def clearance(self) -> Array:
        """The true gap between each ball and the arm; negative in contact."""
        if self._surface is None:
            return np.zeros(0)
        return self._surface.clearance(*self.arm.body_poses(), self.centres, self._radii, self._joined)
