"""An arm that does exactly as it is told, and the plans and obstacles to try it with."""

import functools
from types import SimpleNamespace

import numpy as np

from sidestep_controllers import Controller, Obstacles, Trajectory, load_law
from sidestep_description import load_robot
from sidestep_description.loading import robot_from_urdf

DT = 0.002
START = np.array([-0.8, -1.2, 1.5, -1.87, -1.57, 0.0])
GOAL = np.array([0.8, -1.2, 1.5, -1.87, -1.57, 0.0])

bundled = functools.cache(load_robot)
law_of = functools.cache(load_law)


@functools.cache
def two_joints(kind="revolute"):
    """Joints `a` and `b`, of ±7 rad and 2 rad/s; `a` is of this kind."""
    links = joints = ""
    for name, parent, its_kind in (("a", "base", kind), ("b", "link_a", "revolute")):
        links += f"""<link name="link_{name}"><collision><origin xyz="0.2 0 0"/>
            <geometry><box size="0.3 0.05 0.05"/></geometry></collision></link>"""
        joints += f"""<joint name="{name}" type="{its_kind}"><parent link="{parent}"/>
            <child link="link_{name}"/>
            <origin xyz="0.4 0 0.2"/><axis xyz="0 0 1"/><limit lower="-7" upper="7" velocity="2" effort="50"/>
            </joint>"""
    return robot_from_urdf(f'<robot name="two"><link name="base"/>{links}{joints}</robot>')


def linear(names, times, positions):
    return Trajectory(names, np.array(times, dtype=float), np.array(positions, dtype=float))


def quintic(robot, start, goal, duration):
    rest = np.zeros((2, len(start)))
    return Trajectory(robot.joint_names, np.array([0.0, duration]), np.array([start, goal]), rest, rest)


def ball(t, at=None, velocity=(0, 0, 0), radius=0.1, seen_at=None):
    """One ball, or with no `at` a camera that sees nothing."""
    points = np.zeros((0, 3)) if at is None else np.array([at], dtype=float)
    velocities = np.zeros_like(points) + velocity
    return Obstacles(
        t, points, points * 0, np.full(len(points), radius), velocities, t if seen_at is None else seen_at
    )


class Rig:
    def __init__(self, law="follower", robot=None, start=START, **parameters):
        self.robot = robot or bundled("ur10e")
        self.controller = Controller(self.robot, law_of(law) if isinstance(law, str) else law, parameters)
        self.controller.activate(start)
        self.commands, self.references, self.reasons = [np.array(start, dtype=float)] * 3, [], []

    @property
    def t(self):
        return len(self.references) * DT

    @property
    def q(self):
        return self.commands[-1]

    @property
    def answer(self):
        """The law's last velocity."""
        return self.controller._own.answer.value[: len(self.q)].copy()

    def move(self, goal=GOAL, duration=2.0):
        self.controller.follow(quintic(self.robot, self.q, goal, duration))
        return self

    def run(self, seconds, sees=None):
        """`sees(t)` gives the obstacles, 50 times a second."""
        for _ in range(round(seconds / DT)):
            if sees and len(self.references) % 10 == 0:
                self.controller.see(sees(self.t))
            self.commands.append(self.controller.step(self.t, self.q, (self.q - self.commands[-2]) / DT))
            self.references.append(self.controller.reference)
            self.reasons.append(self.controller.reason)
        return self

    def motion(self):
        """The commands and their backward differences, a row per step."""
        q = np.array(self.commands)
        v, a, jerk = (np.diff(q, order, axis=0)[3 - order :] / DT**order for order in (1, 2, 3))
        return SimpleNamespace(q=q[3:], v=v, a=a, jerk=jerk)

    def assert_within_limits(self, acceleration=15.0, jerk=1000.0):
        motion, joints = self.motion(), self.robot.joints
        assert (motion.q >= [joint.lower for joint in joints]).all()
        assert (motion.q <= [joint.upper for joint in joints]).all()
        assert (abs(motion.v) <= np.array([joint.velocity for joint in joints]) + 1e-9).all()
        assert abs(motion.a).max() <= acceleration + 1e-6
        assert abs(motion.jerk).max() <= jerk + 1e-3

    def assert_at_rest(self):
        assert abs(self.motion().v[-20:]).max() < 1e-6
