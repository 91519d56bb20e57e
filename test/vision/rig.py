"""Depth frames of an arm and of balls from the simulated cameras, which share no code with the vision."""

from functools import cache

import mujoco
import numpy as np

from sidestep_description import Robot, load_robot
from sidestep_description.common.messages import DepthFrame
from sidestep_hardware.simulation.camera import Renderer
from sidestep_hardware.simulation.model import build_model
from sidestep_hardware.simulation.world import Ball, Sensor, World, aim_camera
from sidestep_vision.pipeline import Pipeline

HOME = np.array([0.0, -1.2, 1.5, -1.87, -1.57, 0.0])
PERIOD = 1 / 30
arm = cache(load_robot)


def camera(at=(1.8, 1.5, 1.8), look_at=(0.6, 0, 0.5), name="one", size=(424, 240)):
    return aim_camera(name, np.array(at, float), np.array(look_at, float), size, 87)


class Rig:
    """Cameras with noise, dropouts and flying pixels, and a pipeline that they feed."""

    def __init__(self, *cameras, robot="ur10e", radii=(), floor=0.0, fixtures=(), noise=0.002, **options):
        self.robot, self.cameras, self.noise = (
            robot if isinstance(robot, Robot) else arm(str(robot)),
            cameras or (camera(),),
            noise,
        )
        balls = tuple(Ball(radius, np.zeros(1), np.zeros((1, 3))) for radius in radii)
        sensors = tuple(Sensor(c, 30, 0, 0, 0) for c in self.cameras)
        self.model = build_model(
            self.robot, World(floor, np.reshape(fixtures, (-1, 2, 3)), balls, sensors), 0.002
        )
        self.data = mujoco.MjData(self.model)
        mujoco.mj_forward(self.model, self.data)
        self.renderers = [Renderer(c, self.model, self.data) for c in self.cameras]
        self.pipeline = Pipeline(
            self.robot, [c.name for c in self.cameras], floor=floor, fixtures=fixtures, **options
        )
        self.random, self.t = np.random.default_rng(0), 0.0

    def render(self, q=HOME, balls=(), index=0):
        self.data.qpos[:], self.data.mocap_pos[:] = q, np.reshape(balls, (-1, 3))
        mujoco.mj_forward(self.model, self.data)
        lens = self.cameras[index]
        depth = self.renderers[index].render().reshape(lens.height, lens.width)
        return DepthFrame(lens, self.t, self._spoil(depth) if self.noise else depth)

    def _spoil(self, depth):
        with np.errstate(invalid="ignore"):
            step = np.diff(depth, axis=1, append=depth[:, -1:])
            flying = (np.abs(step) > 0.1) & np.isfinite(step) & (self.random.random(depth.shape) < 0.5)
        depth[flying] += self.random.random(flying.sum()) * step[flying]
        depth += self.noise * np.clip(depth, 0, 6) ** 2 * self.random.standard_normal(depth.shape, np.float32)
        depth[self.random.random(depth.shape) < 0.03] = np.nan
        return depth

    def step(self, q=HOME, balls=()):
        """One frame from each camera, and the obstacles after them."""
        self.t += PERIOD
        self.pipeline.add_joint_state(self.t, q)
        for index in range(len(self.cameras)):
            self.pipeline.add_frame(self.render(q, balls, index))
        return self.pipeline.obstacles()
