"""Timing one control step: ours as ros2_control calls it, and the peers' from Python."""

import ctypes
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numba
import numpy as np

from sidestep_bringup.research.bench.numpy_law import NumpyDApf
from sidestep_bringup.research.bench.scene import BESIDE_STACK, DURATION, STACK_GOAL, START, person, sweep
from sidestep_controllers import Controller, load_law
from sidestep_controllers.controller import machinery
from sidestep_description.common import Array
from sidestep_description.kinematics import tool_pose
from sidestep_description.model import Robot

Round = Callable[[], Array]  # runs the job once, and gives the time of each step in s

PERIOD, FRAME_AGE = 0.002, 0.07  # s
_STEPS = round(DURATION / PERIOD)
FRAME_EVERY = 8  # steps; two cameras at 30 Hz
_PEER_EVERY = 10  # a peer is timed on every tenth step
_CLOCK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_void_p)


@numba.njit  # type: ignore[untyped-decorator]
def _drive(
    stages: Any, at: Any, cycle: Any, cloud: Any, clock: Any, which: int, out: Array, seen: Array
) -> None:
    """Call the three stages through their pointers, as the plugin does, for an arm that follows exactly."""
    now = np.zeros((2, 2), np.int64)
    for k in range(len(out)):
        cycle.t, cycle.answered = k * PERIOD, 1
        cloud.stamp = cloud.seen_at = cycle.t - FRAME_AGE
        cloud.serial += k % FRAME_EVERY == 0
        for j in range(cycle.joints):
            cycle.measured.q[j] = seen[k, 0, j] = cycle.command.q[j]
        clock(which, now[0].ctypes.data)
        for stage in stages:
            stage(at[0], at[1], at[2], at[3], at[4], at[5], at[6])
        clock(which, now[1].ctypes.data)
        out[k] = now[1, 0] - now[0, 0] + 1e-9 * (now[1, 1] - now[0, 1])
        for j in range(cycle.joints):
            seen[k, 1, j], seen[k, 2, j] = cycle.setpoint.q[j], cycle.v_ref[j]


def time_compiled(
    c: Controller, which: int, seconds: Array, states: Array, only: tuple[Any, ...] = ()
) -> None:
    """Fill `seconds` with each step's time on the clock `which`, and `states` with its q, q_ref and v_ref.

    `only` gives the stages to call, if not all.
    """
    clock = _CLOCK(("clock_gettime", ctypes.CDLL(None)))
    stages, *records = machinery(c)
    _drive(only or stages, *records, clock, which, seconds, states)


class CompiledStep:
    """A law's whole step on the benchmark's job. `states` holds q, q_ref and v_ref of the last round."""

    def __init__(self, robot: Robot, law: str, points: int = 2000, waypoints: int = 100) -> None:
        self.law, self.obstacles = load_law(law), person(points)
        self.controller, self._plan = Controller(robot, self.law, {"floor": 0.0}), sweep(robot, waypoints)
        self.states = np.zeros((_STEPS, 3, len(robot.joints)))
        self.tool_point = int(machinery(self.controller).cycle.near.tool_point)

    def __call__(self) -> Array:
        c, seconds = self.controller, np.zeros(_STEPS)
        c.activate(START)
        c.follow(self._plan)
        c.see(self.obstacles)
        time_compiled(c, time.CLOCK_MONOTONIC, seconds, self.states)
        return seconds


def stack_step(robot: Robot) -> Round:
    """`task_priority` with every useful task in play, as the tool passes a person on its way to a goal."""
    order = ["joint_limits", "obstacle", "height", "pose", "trajectory", "manipulability", "centring"]
    parameters = {"floor": 0.0, "order": order, "height_minimum": 0.35, "pose_speed": 0.5}
    c = Controller(robot, load_law("task_priority"), parameters)

    def one_round() -> Array:
        seconds = np.zeros(_STEPS)
        c.activate(robot.starts["low"])
        c.reach(STACK_GOAL)
        c.see(replace(beside := person(2000), points=beside.points + BESIDE_STACK))
        time_compiled(c, time.CLOCK_MONOTONIC, seconds, np.zeros((_STEPS, 3, len(robot.joints))))
        return seconds

    return one_round


def timed(call: Callable[[int], object], count: int) -> Array:
    """The processor time of each call, so that a peer is not charged for what else the machine does."""
    seconds = np.zeros(count)
    for k in range(count):
        started = time.thread_time()
        call(k)
        seconds[k] = time.thread_time() - started
    return seconds


def numpy_step(robot: Robot, ours: CompiledStep) -> Round:
    """The distances and the law alone, in the states that the compiled step went through."""
    peer = NumpyDApf(robot, ours.law.parameters.check({}), ours.tool_point)
    peer.see(replace(ours.obstacles, stamp=-FRAME_AGE))
    return lambda: timed(lambda k: peer.velocity(0.0, *ours.states[k * _PEER_EVERY]), _STEPS // _PEER_EVERY)


def pink_step(robot: Robot, start: Array, goal: Array) -> Round | None:
    """One step of Pink's IK along a sweep: a tool task, a posture task and the joint limits."""
    try:
        import pink
    except ImportError:
        return None
    import pinocchio as pin

    model = pin.buildModelFromXML(robot.urdf)
    targets = [
        pin.SE3(pose) for pose in tool_pose(robot, sweep(robot, _STEPS // _PEER_EVERY, start, goal).positions)
    ]
    tool = pink.tasks.FrameTask(robot.tool, position_cost=1.0, orientation_cost=1.0)
    posture = pink.tasks.PostureTask(cost=1e-3)
    posture.set_target(start)

    def one_round() -> Array:
        configuration, dt = pink.Configuration(model, model.createData(), start.copy()), PERIOD * _PEER_EVERY

        def step(k: int) -> None:
            tool.set_target(targets[k])
            configuration.integrate_inplace(pink.solve_ik(configuration, (tool, posture), dt, "quadprog"), dt)

        return timed(step, len(targets))

    return one_round
