"""How the controller of a simulated cell learns of obstacles."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sidestep_bringup.people import build_person
from sidestep_bringup.scenario import Camera, Obstacle, Scenario
from sidestep_description import InputError
from sidestep_description.common import Array, Obstacles
from sidestep_description.linalg import from_xyz_rpy
from sidestep_description.model import Robot
from sidestep_hardware.driver import JointState
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.simulation import Ball, Fault, Person, Push, Sensor, Stage, World, aim_camera, rays

if TYPE_CHECKING:
    from sidestep_bringup.recordings import Playback
    from sidestep_vision.pipeline import Pipeline

_LEARNING_POSES = 24
_DODGE = 0.4  # rad or m about the plan, through which the arm moves while the background is learned

# Called in every cycle; gives the obstacles when there is news of them.
Sense = Callable[[MujocoDriver, JointState], Obstacles | None]


def build_world(scenario: Scenario) -> World:
    """The scenario's floor, boxes, balls, people and, if they are used, cameras."""
    balls = [ball for obstacle in scenario.obstacles for ball in _balls(obstacle)]
    cameras = scenario.cameras if scenario.uses_cameras else ()
    return World(
        scenario.floor,
        np.array([(box.min, box.max) for box in scenario.fixtures]).reshape(-1, 2, 3),
        tuple(balls),
        tuple(_sensor(f"camera_{k + 1}", camera) for k, camera in enumerate(cameras)),
        scenario.seed,
        np.array([(box.min, box.max) for box in scenario.scenery]).reshape(-1, 2, 3),
        np.array([piece.at + np.outer((-0.5, 0.5), piece.size) for piece in scenario.workpieces]).reshape(
            -1, 2, 3
        ),
        tuple(Push(np.array(push.force), push.start, push.end) for push in scenario.pushes),
        scenario.effort_noise,
        tuple(_person(scenario, k) for k in range(len(scenario.people))),
        np.array([(box.min, box.max) for box in scenario.keep_out]).reshape(-1, 2, 3),
        scenario.drive.simulated(),
    )


def _person(scenario: Scenario, k: int) -> Person:
    try:
        return build_person(scenario.people[k], scenario.floor)
    except InputError as error:
        raise InputError(f"people[{k}]: {error}") from None


def _balls(obstacle: Obstacle) -> list[Ball]:
    times, places = (
        np.array([stop.t for stop in obstacle.path]),
        np.array([stop.at for stop in obstacle.path]),
    )
    rises = np.linspace(0, obstacle.height, obstacle.balls)
    return [Ball(obstacle.radius, times, places + np.array([0, 0, rise]), bool(rise)) for rise in rises]


def _sensor(name: str, camera: Camera) -> Sensor:
    width, height = camera.size
    pinhole = aim_camera(name, np.array(camera.at), np.array(camera.look_at), (width, height), camera.fov)
    # A fault from time 0 was there before the run began.
    faults = tuple(Fault(f.kind, f.start or -math.inf, f.end or math.inf) for f in camera.faults)
    true_pose = from_xyz_rpy(np.add(camera.at, camera.pose_error.xyz), camera.pose_error.rpy)
    true_pose[:3, :3] = true_pose[:3, :3] @ pinhole.root_from_optical[:3, :3]
    flaws = camera.latency, camera.noise, camera.dropouts, faults, camera.min_range, true_pose
    return Sensor(pinhole, camera.rate, *flaws)


def ideal_sensing(world: World) -> Sense:
    """The true balls and people, at once. A capsule has the velocity of its quicker end."""
    radii, balls = np.append([ball.radius for ball in world.balls], world.capsule_radii), len(world.balls)

    def sense(driver: MujocoDriver, state: JointState) -> Obstacles | None:
        if not len(radii):
            return None
        points, shadows, velocities = np.zeros((3, len(radii), 3))
        if balls:
            points[:balls], velocities[:balls] = world.motions(state.stamp)
        if world.people:
            ends, rates = driver.stage.capsules
            points[balls:], shadows[balls:] = ends[:, 0], ends[:, 1] - ends[:, 0]
            squares = np.einsum("cei,cei->ec", rates, rates)[..., None]
            velocities[balls:] = np.where(squares[0] > squares[1], rates[:, 0], rates[:, 1])
        return Obstacles(state.stamp, points, shadows, radii, velocities, seen_at=state.stamp)

    return sense


def range_rays(robot: Robot, world: World) -> rays.RangeRays:
    if not robot.rays:
        raise InputError(f"'sensing: rays' needs range rays, but the description of {robot.name} has none")
    return rays.RangeRays(robot, world)


def ray_sensing(robot: Robot, world: World) -> Sense:
    """Only what the arm's own range rays hit."""
    sensor, due = range_rays(robot, world), -math.inf

    def sense(driver: MujocoDriver, state: JointState) -> Obstacles | None:
        nonlocal due
        if state.stamp < due:
            return None
        due = state.stamp + rays.PERIOD - 1e-6
        _, hits = sensor.cast(*driver.stage.arm.body_poses(), driver.stage.centres, driver.stage.capsules[0])
        return sensor.obstacles(state.stamp, hits)

    return sense


def build_pipeline(scenario: Scenario, robot: Robot, world: World, poses: Array) -> "Pipeline":
    """The vision. Any background is learned in the empty cell, with the arm about these joint vectors."""
    from sidestep_vision.pipeline import Pipeline

    names = [sensor.camera.name for sensor in world.sensors]
    pipeline = Pipeline(robot, names, floor=world.floor, fixtures=world.fixtures, settings=scenario.vision)
    if bool(scenario.scenery) if scenario.background is None else scenario.background:
        sensors = tuple(replace(sensor, latency=0.0, faults=()) for sensor in world.sensors)
        empty = replace(
            world, balls=(), people=(), workpieces=np.zeros((0, 2, 3)), sensors=sensors, seed=world.seed + 1
        )
        stage, random = Stage(robot, empty, poses[0]), np.random.default_rng(world.seed)
        lower, upper = np.transpose([(joint.lower, joint.upper) for joint in robot.joints])
        for k in range(_LEARNING_POSES):
            q = poses[k * len(poses) // _LEARNING_POSES] + random.uniform(-_DODGE, _DODGE, len(lower))
            q, t = q.clip(lower, upper), k - 1000.0
            stage.place(q, t)
            pipeline.add_joint_state(t, q)
            for frame in stage.frames(t):
                pipeline.learn_background(frame)
    return pipeline


def head_start(scenario: Scenario, world: World) -> float:
    """How long the cameras run before time 0, as in a real cell: long enough to know the workpieces."""
    rest = scenario.vision.workpiece_rest if scenario.workpieces else 0.0
    return max((sensor.latency + 2 * rest + 4 / sensor.rate for sensor in world.sensors), default=0.0)


def depth_sensing(pipeline: "Pipeline") -> Sense:
    """Only what the vision finds in the rendered images."""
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
    from sidestep_bringup.recordings import Playback

    return Playback(scenario.recording, scenario, robot)
