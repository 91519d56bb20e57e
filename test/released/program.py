"""A program as a user of release 0.1.0 wrote it, with the names and paths that its manual taught.

It is run in a copy of stored/, and prints what it finds. Do not edit it to suit a change.
"""

import json

import numpy as np

from sidestep_bringup.cell import simulate
from sidestep_bringup.encounters import encounters
from sidestep_controllers import Controller, Obstacles, ToolGoal, Trajectory, load_law
from sidestep_description import InputError, Robot, load_robot
from sidestep_hardware import JointState
from sidestep_vision.pipeline import Pipeline

HOME = np.array([0.0, -1.2, 1.5, -1.87, -1.57, 0.0])
robot = load_robot("ur10e")
found = {"is_robot": isinstance(robot, Robot), "joints": list(robot.joint_names)}


def drive(controller, cycles, ball=None):
    state = JointState(0.0, HOME, np.zeros(6), np.zeros(6))
    q, v = state.position, state.velocity
    for k in range(cycles):
        t, still = 0.002 * k, np.zeros((1, 3))
        if ball:
            controller.see(Obstacles(t, np.array([ball]), still, np.array([0.1]), still, t))
        command = controller.step(t, q, v)
        q, v = command, (command - q) / 0.002
    return q.tolist()


follower = Controller(robot, load_law("follower"), {"max_acceleration": 10}, period=0.002)
follower.activate(HOME)
follower.follow(Trajectory(robot.joint_names, np.array([0.2, 0.6]), np.array([HOME, HOME + 0.1])))
found["followed"] = drive(follower, 500)
found["outcome"] = [follower.outcome, follower.reason, follower.late_answers, follower.risk]
found["reference"] = follower.reference.tolist()

own = Controller(robot, load_law("law.py"), {"rate": 0.5}, period=0.002)
own.activate(HOME)
found["own_law"] = drive(own, 200, ball=[1.2, 0.2, 0.6])

for name, bad in {
    "joint": lambda: follower.follow(Trajectory(["elbow"], np.ones(1), np.zeros((1, 1)))),
    "goal": lambda: follower.reach(ToolGoal((0.5, 0.2, 0.6))),
    "robot": lambda: load_robot("ur10"),
}.items():
    try:
        bad()
    except InputError:
        found[f"refused_{name}"] = True

pipeline = Pipeline(robot, ["left", "right"], floor=0.0)
pipeline.add_joint_state(0.0, HOME)
found["seen"] = len(pipeline.obstacles().points)

for scenario in encounters("ur10e", count=1, seed=0):
    summary = simulate(
        scenario.model_copy(update={"law": "follower", "sensing": "ideal", "timeout": 0.2})
    ).summary
    found["encounter"] = [
        summary.law,
        summary.completed,
        summary.contacts,
        summary.duration_s,
        *scenario.start,
    ]

print(json.dumps(found))
