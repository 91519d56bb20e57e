"""An arm among its balls and people and before its cameras, which is either stepped or posed from outside."""

import mujoco
import numpy as np

from sidestep_description.common import Array, DepthFrame
from sidestep_description.model import Robot
from sidestep_hardware.simulation.camera import DepthCamera, Renderer
from sidestep_hardware.simulation.capsule_gaps import CapsuleGaps
from sidestep_hardware.simulation.clearance import Surface, box_shape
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
        self._robot, self._world = robot, world
        self._carried: dict[int, tuple[int, Array]] = {}  # each workpiece's body, and its pose in that
        self._shape_surface()
        self._capsules: tuple[Array, Array] | None = None
        self.place(start, t)
        self._cameras = [
            DepthCamera(
                sensor,
                Renderer(sensor.true_camera, self.arm.model, self.arm.data, self._people).render,
                np.random.default_rng([world.seed, index]),
            )
            for index, sensor in enumerate(world.sensors)
        ]

    @property
    def centres(self) -> Array:
        return np.asarray(self.arm.data.mocap_pos[: len(self._balls)])

    @property
    def capsules(self) -> tuple[Array, Array]:
        """As `World.capsules`, now."""
        if self._capsules is None:
            self._capsules = self._world.capsules(self._t)
        return self._capsules

    def _people(self) -> tuple[Array, Array]:
        return self.capsules[0], self._world.capsule_radii

    def set_time(self, t: float) -> None:
        """Go to the time `t` of the timetables. The balls show once the arm is stepped or placed."""
        self._t = t
        self._capsules = None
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

    def carry(self, k: int, body: int) -> Array:
        """Fix workpiece `k` to one of the arm's bodies, as they now lie. Returns body_from_workpiece."""
        self._carried[k] = body, np.linalg.inv(self._body_pose(body)) @ self.workpiece_pose(k)
        self._shape_surface()
        return self._carried[k][1]

    def release(self, k: int) -> None:
        """It stays where it is: nothing falls."""
        del self._carried[k]
        self._shape_surface()

    def _shape_surface(self) -> None:
        """What the arm carries is the arm."""
        world, boxes = self._world, self._world.workpieces
        loads = [
            box_shape(body, pose, boxes[k, 1] - boxes[k, 0]) for k, (body, pose) in self._carried.items()
        ]
        self._surface = Surface(self._robot, loads) if world.balls or world.people else None
        self._people_gaps = None
        if self._surface and world.people:
            self._people_gaps = CapsuleGaps(self._surface, world.capsule_radii.reshape(len(world.people), -1))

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

    @property
    def next_frame(self) -> float:
        """When, on that clock, an image is next to be taken or to arrive."""
        return min((camera.next_event for camera in self._cameras), default=np.inf)

    def clearance(self) -> Array:
        """The true gap between the arm and each ball, and then each person; negative in contact."""
        if self._surface is None:
            return np.zeros(0)
        poses, gaps = self.arm.body_poses(), []
        if self._balls:
            gaps.append(self._surface.clearance(*poses, self.centres, self._radii, self._joined))
        if self._people_gaps:
            gaps.append(self._people_gaps(*poses, self.capsules[0]))
        return np.concatenate(gaps)
