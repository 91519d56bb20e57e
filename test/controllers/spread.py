"""A spread of scenarios for the bundled laws and for users' laws, written with released names alone.

`python test/controllers/spread.py FILE` records their commands; released_commands.npz is the record of 0.1.0.
"""

import functools
import sys
from pathlib import Path

import numpy as np

from sidestep_controllers import Controller, Obstacles, ToolGoal, Trajectory, load_law
from sidestep_description import load_robot

DT, EVERY = 0.002, 25
START = np.array([-0.8, -1.2, 1.5, -1.87, -1.57, 0.0])
GOAL = np.array([0.8, -1.1, 1.3, -1.77, -1.57, 0.5])
TABLE = {"floor": 0.0, "fixtures": [0.5, -1.2, 0.0, 0.9, -0.9, 0.25], "lead": 0.008}
robot_of, law_of = functools.cache(load_robot), functools.cache(load_law)


def cloud(at, velocity, points=1, radius=0.1):
    """A ball, or so many points on one with their shadows, that moves for 1.5 s and leaves at 2.5 s."""
    shell = np.random.default_rng(0).normal(size=(points, 3)) * (points > 1)
    shell *= radius / np.maximum(np.linalg.norm(shell, axis=1, keepdims=True), 1e-9)

    def sees(t):
        places = (np.array(at) + np.array(velocity) * min(t, 1.5) + shell)[: points if t < 2.5 else 0]
        zero, size = np.zeros_like(places), np.full(len(places), radius if points == 1 else 0.01)
        shadow = zero + np.array([-0.05, 0, -0.1]) * (points > 1)
        return Obstacles(t, places, shadow, size, zero + np.array(velocity) * (t < 1.5), t)

    return sees


def sweep(controller, robot):
    rest = np.zeros((2, 6))
    controller.follow(Trajectory(robot.joint_names, np.array([0, 2.5]), np.array([START, GOAL]), rest, rest))


def corners(controller, robot):
    points = np.array([START + 0.4, START * 0.8, GOAL])
    controller.follow(Trajectory(robot.joint_names, np.array([0.7, 1.5, 1.9]), points))


def reach(*arguments, **keys):
    return lambda controller, _: controller.reach(ToolGoal(*arguments, **keys))


def commands(law, parameters, order=None, sees=None, robot="ur10e", start=START, cancel=None):
    """The commands to an arm that follows exactly; or the torques, for one that is swayed and pushed."""
    robot = robot_of(robot)
    start = np.array(robot.starts[start] if isinstance(start, str) else start)
    controller, q, v, sent = Controller(robot, law_of(law), parameters), start, 0 * start, []
    controller.activate(start)
    if order:
        order(controller, robot)
    for k in range(2250):
        t, rates = k * DT, 1 + np.arange(len(start)) / 5
        if sees and k % 16 == 0:
            controller.see(sees(t))
        if k == cancel:
            controller.cancel()
        if law == "compliant":
            q, v = start + 0.05 * (1 - np.cos(rates * t)), 0.05 * rates * np.sin(rates * t)
            push = 12 * np.sin(rates * t) * (1 < t < 3)
            sent.append(controller.step(t, q, v, (sent[0] if k else 0 * q) + push))
        else:
            sent.append(controller.step(t, q, v))
            q, v = sent[-1], (sent[-1] - q) / DT
    return np.array(sent)[::EVERY]


BALL, PERSON = cloud((1.6, -0.2, 0.6), (-0.4, 0.1, 0)), cloud((1.5, 0.4, 0.6), (-0.3, -0.1, 0), 300, 0.15)
VISITOR = cloud((1.3, -1.0, 0.55), (-0.35, 0.3, 0))
BEYOND, DOWN = (3.0, 0.3, 0.3), (np.pi, 0, 0)
ALL_TASKS = ["joint_limits", "obstacle", "height", "pose", "trajectory", "manipulability", "centring"]
CASES = {
    "follower-sweep": ("follower", TABLE, sweep),
    "follower-corners": ("follower", TABLE | {"ki": 5, "kd": 0.1}, corners),
    "follower-cancel": ("follower", TABLE, sweep, None, "ur10e", START, 600),
    "d_apf-pivot": ("d_apf", TABLE | {"pivot": True}, sweep, BALL),
    "d_apf-panda": ("d_apf", {"floor": 0.0}, None, cloud((0.9, 0.1, 0.5), (-0.25, 0, 0)), "panda", "home"),
    "barrier-panda": ("barrier", {}, None, cloud((0.9, 0.1, 0.5), (-0.25, 0, 0)), "panda", "home"),
    "task_priority-ball": ("task_priority", TABLE, sweep, BALL),
    "task_priority-reach": (
        "task_priority",
        {"order": ALL_TASKS, "pose_speed": 0.5},
        reach(BEYOND, DOWN),
        cloud((3.3, 0, 0.6), (-0.1, 0, 0)),
        "kr150_ur10e",
        "low",
    ),
    "task_priority-circle": (
        "task_priority",
        {},
        reach((0, 0, 0.05), relative=True, path="circle", path_period=3, position_only=True),
        None,
        "panda",
        "home",
    ),
    "compliant-hold": ("compliant", {}, None, None, "panda", "home"),
    "compliant-reach": ("compliant", {"floor": 0.0}, reach((0.35, 0.1, 0.45)), None, "panda", "home"),
}
for name in ("dls_apf", "d_apf", "barrier"):
    CASES[f"{name}-ball"] = (name, TABLE, sweep, BALL)
    CASES[f"{name}-person"] = (name, TABLE, sweep, PERSON)
    CASES[f"{name}-hold"] = (name, TABLE, None, VISITOR)
    CASES[f"{name}-thesis"] = (name, {"preset": "thesis"}, sweep, BALL)
for path in sorted(Path(__file__).with_name("released_laws").glob("*.py")):
    CASES[f"released-{path.stem}"] = (path, TABLE | {"deadline": 60}, sweep, BALL)

if __name__ == "__main__":
    np.savez_compressed(sys.argv[1], **{name: commands(*case).astype("f4") for name, case in CASES.items()})
