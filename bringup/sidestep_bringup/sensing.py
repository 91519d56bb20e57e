"""How the controller of a simulated cell learns of obstacles."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sidestep_bringup.scenario import Camera, Scenario
from sidestep_description.robot import Robot
from sidestep_description.sensing import Obstacles
from sidestep_hardware.driver import JointState
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.simulation.world import Ball, Fault, Sensor, World, aim_camera

if TYPE_CHECKING:
    from sidestep_bringup.recordings.playback import Playback

# Called in every cycle; gives the obstacles when there is news of them.
Sense = Callable[[MujocoDriver, JointState], Obstacles | None]


def build_world(scenario: Scenario) -> World:
    """The scenario's floor, fixtures, balls and, if they are used, cameras."""
    balls = [
        Ball(ball.radius, np.array([stop.t for stop in ball.path]), np.array([stop.at for stop in ball.path]))
        for ball in scenario.obstacles
    ]
    cameras = scenario.cameras if scenario.uses_cameras else ()
    return World(
        scenario.floor,
        np.array([(box.min, box.max) for box in scenario.fixtures]).reshape(-1, 2, 3),
        tuple(balls),
        tuple(_sensor(f"camera_{k + 1}", camera) for k, camera in enumerate(cameras)),
        scenario.seed,
    )


def _sensor(name: str, camera: Camera) -> Sensor:
    width, height = camera.size
    pinhole = aim_camera(name, np.array(camera.at), np.array(camera.look_at), (width, height), camera.fov)
    # A fault from time 0 was there before the run began.
    faults = tuple(Fault(f.kind, f.start or -math.inf, f.end or math.inf) for f in camera.faults)
    return Sensor(pinhole, camera.rate, camera.latency, camera.noise, camera.dropouts, faults)


def ideal_sensing(world: World) -> Sense:
    """The true balls, at once."""
    radii = np.array([ball.radius for ball in world.balls])
    shadows = np.zeros((len(radii), 3))

    def sense(_: MujocoDriver, state: JointState) -> Obstacles | None:
        if not world.balls:
            return None
        points, velocities = map(np.array, zip(*(b.motion(state.stamp) for b in world.balls), strict=True))
        return Obstacles(state.stamp, points, shadows, radii, velocities, seen_at=state.stamp)

    return sense


def depth_sensing(scenario: Scenario, robot: Robot, world: World) -> Sense:
    """Only what the vision finds in the rendered images."""
    from sidestep_vision.pipeline import Pipeline

    names = [sensor.camera.name for sensor in world.sensors]
    pipeline = Pipeline(robot, names, floor=world.floor, fixtures=world.fixtures, settings=scenario.vision)
    asked = -math.inf

    def sense(driver: MujocoDriver, state: JointState) -> Obstacles | None:
        nonlocal asked
        pipeline.add_joint_state(state.stamp, state.position)
        frames = driver.frames()
        for frame in frames:
            pipeline.add_frame(frame)
        if not frames and state.stamp - asked < 0.1:  # ask without frames too, to learn that none are coming
            return None
        asked = state.stamp
        return pipeline.obstacles()

    return sense


def recorded_sensing(scenario: Scenario, robot: Robot) -> "Playback | None":
    """The scenario's recording, if it has one."""
    if scenario.recording is None:
        return None
    from sidestep_bringup.recordings.playback import Playback

    return Playback(scenario.recording, scenario, robot)
