"""The README's MuJoCo cell at work beside two people who walk about: make bench-cell [SECONDS=1800]

It has two cameras and the standby laws, and every setting is the bundled one. Run `sidestep warm` first.
`make bench-spawner [SPAWNS=20]` runs the stock spawner, with its defaults, while every core is busy.
"""

import argparse
import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import yaml
from control_msgs.action import FollowJointTrajectory
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.action import ActionClient
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from ros_support.arms import START, mocked, settings
from ros_support.cell import COMPILING, LATCHED, OURS, Cell, until
from ros_support.client import SUCCEEDED, resting, trajectory
from ros_support.processes import descendants, megabytes, processor_time
from sidestep_bringup.scenario import bundled_scenario
from sidestep_description import load_robot

LAW, ROBOT = "d_apf", load_robot("ur10e")
HOME, AWAY = ([pan, -1.2, 1.5, -1.87, -1.57, 0.0] for pan in (-0.9, 0.6))
WALKS = [
    {"at": [2.4, -1.0], "does": [{"walk": [1.5, -0.3]}, {"walk": [1.5, 0.6]}, {"walk": [2.4, -1.0]}]},
    {"at": [2.6, 1.0], "start": 2, "does": [{"walk": [1.9, 0.9]}, {"walk": [2.2, 0]}, {"walk": [2.6, 1.0]}]},
]
SETTLING = 0.2  # of the run; growth counts from then on, when the queues and the flight recorder are full


def scenario():
    """The cell that cell.launch.py has by default, with people in it."""
    cameras = yaml.safe_load(bundled_scenario("demo").read_text())["cameras"]
    return {"robot": "ur10e", "start": HOME, "floor": -0.8, "cameras": cameras, "people": WALKS}


def role(process):
    command = Path(f"/proc/{process}/cmdline").read_text().replace("\0", " ")
    roles = {"start_sidecar": "sidecar", "driver_sidecar": "simulator", "ros.vision": "vision"}
    roles |= {"ros2_control_node": "controller_manager"}
    return next((name for mark, name in roles.items() if mark in command), "other")


class Job:
    """Swings the arm there and back, and sends the people on their way each time."""

    def __init__(self, cell):
        self.cell, self.status, self.endings = cell, {}, Counter()
        self.action = ActionClient(cell.node, FollowJointTrajectory, f"{LAW}/follow_joint_trajectory")
        cell.node.create_subscription(DiagnosticStatus, f"{LAW}/status", self._hear, 1)

    def _hear(self, status):
        self.status = {one.key: one.value for one in status.values}

    def send(self):
        goal = FollowJointTrajectory.Goal(
            trajectory=trajectory(ROBOT.joint_names, resting(4, AWAY), resting(8, HOME))
        )
        return self.cell.ask(lambda: self.action.send_goal_async(goal))

    def finish(self, handle):
        answer = handle.accepted and self.cell.ask(handle.get_result_async, 600)
        ending = answer.result.error_string if answer else "rejected"
        self.endings["succeeded" if answer and answer.status == SUCCEEDED else ending] += 1

    def once(self):
        assert self.cell.call(Trigger, "simulation/restart").success
        self.finish(self.send())
        return float(self.status["latency_median"]), float(self.status["latency_p99"])


def work(cell, seconds, arguments):
    (path := cell.folder / "walk.yaml").write_text(yaml.safe_dump(scenario()))
    job, (ready, _) = Job(cell), cell.record(Bool, f"{LAW}/ready", LATCHED)
    launched = time.monotonic()
    cell.launch(**{"robot": "ur10e", "hardware": "mujoco", "law": LAW, "scenario": path} | arguments)
    until(lambda: ready and ready[-1].data and job.action.server_is_ready() and job.status, 60)
    first, began, before = job.send(), time.monotonic(), job.status
    yield f"first goal {'taken' if first.accepted else 'REJECTED'} {began - launched:.1f} s after the launch"
    job.finish(first)
    while len(re.findall(r"spawner-\d+\]: process has", cell.log)) < 2 - (
        arguments.get("standby") == "false"
    ):
        job.once()
    job.once()  # in which the last standby law finishes loading

    roles = {process: role(process) for process in descendants(cell.process.pid)}
    measured, spent = time.monotonic(), {process: processor_time(process) for process in roles}
    latencies, settled = [], None
    while not latencies or time.monotonic() < began + seconds:
        if settled is None or time.monotonic() < began + SETTLING * seconds:
            settled = {process: megabytes(process) for process in roles}
        latencies.append(job.once())
    span, (medians, tails) = time.monotonic() - measured, 1000 * np.transpose(latencies)
    cycles, blind = (int(job.status[key]) - int(before.get(key, 0)) for key in ("cycles", "blind_cycles"))
    yield f"{time.monotonic() - began:.0f} s of work; goals: {dict(job.endings)}"
    states = dict(Counter(cell.states().values()))
    yield f"controllers: {states}; errors logged: {cell.log.count('[ERROR]')}"
    yield f"blind in {blind} of {cycles} cycles ({blind / cycles:.3%}); {job.status['overruns']} overruns"
    yield (
        f"arrival to command, as the status had it after each goal: median {np.median(medians):.1f} ms "
        f"(worst {medians.max():.1f}), p99 {np.median(tails):.1f} ms (worst {tails.max():.1f})"
    )
    for process, name in sorted(roles.items(), key=lambda item: (item[1], item[0])):
        share, size = (processor_time(process) - spent[process]) / span, megabytes(process)
        yield f"  {name:<20}{share:6.1%} of a core {size:5.0f} MB, grown by {size - settled[process]:.1f}"
    yield "The first sidecar is the active law's."


def spawn(cell, count):
    """Each time, a controller with a camera is loaded, configured and activated, and offers its action."""
    cell.start(mocked(ROBOT.urdf, dict(zip(ROBOT.joint_names, START, strict=True))))
    own = settings(ROBOT.joint_names, ["position"], type=OURS, obstacles={"depth_topics": ["depth"]})
    (path := cell.folder / "arm.yaml").write_text(yaml.safe_dump({"arm": {"ros__parameters": own}}))
    command = ["ros2", "run", "controller_manager", "spawner", "arm", "--param-file", path]
    action, times = ActionClient(cell.node, FollowJointTrajectory, "arm/follow_joint_trajectory"), []
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in os.sched_getaffinity(0)]
    try:
        for _ in range(count):
            began = time.monotonic()
            done = subprocess.run(command, env=cell.environment, capture_output=True, text=True, check=False)
            took = time.monotonic() - began
            if done.returncode:
                yield f"FAILED after {took:.1f} s: {done.stderr[-300:]}"
            else:
                until(action.server_is_ready, COMPILING)
                times += [took] if cell.states()["arm"] == "active" else []
            if "arm" in cell.states():
                cell.unload("arm")
                until(lambda: not action.server_is_ready())
    finally:
        for process in busy:
            process.kill()
            process.wait()
    yield f"{len(times)} of {count} spawns succeeded beside {len(busy)} busy processes"
    yield f"the slowest took {max(times, default=np.nan):.1f} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1800)
    parser.add_argument("--spawns", type=int, help="run the spawner so often, and nothing else")
    parser.add_argument("arguments", nargs="*", metavar="NAME:=VALUE", help="for cell.launch.py")
    options, out = parser.parse_args(), sys.stdout
    folder = Path(tempfile.mkdtemp(prefix="bench-cell-"))
    print(f"The cell's log is {folder / 'log'}", flush=True)
    with contextlib.redirect_stdout(io.StringIO()), Cell(folder) as cell:
        given = dict(word.split(":=", 1) for word in options.arguments)
        for line in spawn(cell, options.spawns) if options.spawns else work(cell, options.seconds, given):
            print(line, file=out, flush=True)
