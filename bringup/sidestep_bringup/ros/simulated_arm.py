"""The MuJoCo driver as sidestep/System runs it: on the wall clock, with its cameras on ROS topics."""

import time
from xml.etree.ElementTree import fromstring

import numpy as np

from sidestep_bringup.ros.hardware import simulated_scenario
from sidestep_bringup.run.sensing import build_world
from sidestep_description.common import Array
from sidestep_description.loading import robot_from_urdf
from sidestep_hardware.driver import Arm, Driver, JointState
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.priority import raise_priority
from sidestep_hardware.ros.scene import Scene
from sidestep_hardware.simulation import Push, World

_MOVED = 1e-6  # rad
_NOISE = 8  # standard deviations that no reading of an encoder is off by


class SimulatedArm(Driver):
    """Starts at the URDF's initial values. `scenario` gives the cell: drive, boxes, people and cameras."""

    real_time, efforts = False, True

    def __init__(self, arm: Arm, *, scenario: str = "", tool: str = "") -> None:
        robot = robot_from_urdf(arm.urdf, tool=tool or None, joints=arm.joints)
        world = build_world(simulated_scenario({"scenario": scenario}))
        self._start = _initial_positions(arm)
        # Only pushes touch the arm, so its physics needs no more of the cell than those and the drive.
        self._physics = MujocoDriver(robot, self._start, World(drive=world.drive), arm.period)
        self._physics.write(self._start)  # compiles, while no command waits
        self._pushes = world.pushes
        self._scene = Scene(robot, world, self._start)
        # A controller that holds the arm commands what it has measured, noise and all. That is no motion.
        self._waiting, self._still = True, _MOVED + _NOISE * world.drive.encoder_noise
        # A real drive has a processor to itself. Joints that wait for a core trail their commands, and the
        # goal is aborted. Cameras that wait only stop the arm, so theirs is an ordinary process.
        raise_priority()

    def read(self) -> JointState:
        state = self._physics.read()
        self._scene.place(self._physics.truth().position)
        return JointState(time.monotonic(), state.position, state.velocity, effort=state.effort)

    def write(self, position: Array) -> None:
        if self._waiting and np.abs(position - self._start).max() > self._still:
            self._begin()
        self._physics.write(position)

    def write_effort(self, effort: Array) -> None:
        self._begin()
        self._physics.write_effort(effort)

    def _begin(self) -> None:
        """The timetables of the balls and the pushes start with the first motion or torque."""
        if self._waiting:
            self._waiting, now = False, self._physics.read().stamp
            self._scene.begin()
            self._physics.pushes = tuple(Push(p.force, now + p.start, now + p.end) for p in self._pushes)

    def close(self) -> None:
        self._scene.close()


def _initial_positions(arm: Arm) -> Array:
    place = "state_interface[@name='position']/param[@name='initial_value']"
    given = {
        joint.get("name"): joint.findtext(place)
        for joint in fromstring(arm.urdf).findall("ros2_control/joint")
    }
    return np.array([float(given[name] or 0) for name in arm.joints])
