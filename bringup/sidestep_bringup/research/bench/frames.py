"""Timing the vision on rendered frames, and MuJoCo's ray casting of the same."""

from dataclasses import replace

import mujoco
import numpy as np

from sidestep_bringup.research.bench.scene import CAMERA, START
from sidestep_bringup.research.bench.steps import PERIOD, Round, timed
from sidestep_description.common import Array, Camera, DepthFrame
from sidestep_description.kinematics import tool_pose
from sidestep_description.model import Robot
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.simulation import Ball, Mechanism, Sensor, World, aim_camera, build_model
from sidestep_vision.pipeline import Pipeline
from sidestep_vision.segmentation import RobotFilter
from sidestep_vision.settings import Settings

RATE = 30.0  # Hz
_FRAMES = 6
_NO_FIXTURES = np.zeros((0, 2, 3))


def _cameras(size: tuple[int, int]) -> list[Camera]:
    places = {"left": CAMERA, "right": CAMERA * [1, -1, 1]}
    return [aim_camera(name, at, np.array([0.6, 0, 0.5]), size, 87) for name, at in places.items()]


def _film(robot: Robot, cameras: list[Camera]) -> list[DepthFrame]:
    """Noisy frames of the arm over its table, while a torso-sized ball comes up to it."""
    near = tool_pose(robot, START)[:3, 3] + np.array([0.5, 0.2, 0])
    ball = Ball(0.25, np.array([0.0, 0.3]), np.array([near + np.array([0.2, 0, 0]), near]))
    sensors = tuple(Sensor(camera, RATE, 0.0, 0.002, 0.01, ()) for camera in cameras)
    driver = MujocoDriver(robot, START, World(0.0, _NO_FIXTURES, (ball,), sensors, 0), PERIOD)
    frames: list[DepthFrame] = []
    while len(frames := frames + driver.frames()) < _FRAMES * len(cameras):
        driver.write(START)
    return frames


def filter_frame(robot: Robot, size: tuple[int, int]) -> Round:
    """Pose the arm, render it with its padding, and classify every pixel against it."""
    settings, frames = Settings(), _film(robot, _cameras(size)[:1])
    robot_filter = RobotFilter(robot, settings.padding)
    return lambda: timed(lambda k: robot_filter.apply(frames[k], START, 0.002), len(frames))


def raycast_frame(robot: Robot, size: tuple[int, int]) -> Round:
    """`mj_multiRay` for every pixel, against the arm alone."""
    camera = _cameras(size)[0]
    world = World(None, _NO_FIXTURES, (), (Sensor(camera, RATE, 0.0, 0.0, 0.0, ()),), 0)
    arm = Mechanism(robot, build_model(robot, world, PERIOD), START)
    arm.refresh()
    v, u = np.indices((camera.height, camera.width)).reshape(2, -1)
    rays = np.column_stack([(u - camera.cx) / camera.fx, (v - camera.cy) / camera.fy, np.ones(len(u))])
    rays = (rays / np.linalg.norm(rays, axis=1, keepdims=True) @ camera.root_from_optical[:3, :3].T).ravel()
    origin = camera.root_from_optical[:3, 3].copy()
    hits, ranges = np.empty(len(u), np.int32), np.empty(len(u))

    def cast(_: int) -> None:
        mujoco.mj_multiRay(arm.model, arm.data, origin, rays, None, True, -1, hits, ranges, None, len(u), 1e9)

    cast(0)
    if not (hits >= 0).any():
        raise RuntimeError("the peer's rays miss the arm, so its time would mean nothing")
    return lambda: timed(cast, _FRAMES)


def pipeline_frames(robot: Robot, size: tuple[int, int]) -> Round:
    """All of the vision for one frame from each of two cameras, up to the obstacles and the shield's map."""
    cameras = _cameras(size)
    frames = _film(robot, cameras)
    pipeline, clock = Pipeline(robot, [camera.name for camera in cameras], floor=0.0, space=True), [0.0]

    def both(k: int) -> None:
        clock[0] += 1 / RATE
        pipeline.add_joint_state(clock[0], START)
        for frame in frames[2 * k : 2 * k + 2]:
            pipeline.add_frame(replace(frame, stamp=clock[0]))
            pipeline.obstacles()

    def one_round() -> Array:
        # Only every third frame renews the map, which a median of single frames would leave out.
        return np.asarray(timed(both, _FRAMES).reshape(-1, 3).mean(axis=1))

    return one_round
