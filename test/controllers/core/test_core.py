"""The C++ core under the sanitizers, alone and hosting the real step."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from controllers.messages import message, waypoint
from controllers.rig import DT, GOAL, START, ball, bundled, law_of, quintic, two_joints
from sidestep_controllers import Controller
from sidestep_controllers.build import shared_object
from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_controllers.sidecar.memory import Memory
from sidestep_controllers.sidecar.supervisor import Supervisor
from sidestep_description.kinematics.forward import tool_pose

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """core_test.cpp as a command under each sanitizer, built with nothing but a compiler."""
    folder = tmp_path_factory.mktemp("core")
    flags = [
        "-std=c++17",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-pthread",
        *(f"-I{HERE.parents[2] / folder / 'core'}" for folder in ("description", "controllers")),
    ]
    builds = [
        subprocess.Popen(
            ["c++", *flags, f"-fsanitize={kind}", HERE / "core_test.cpp", "-o", folder / kind, "-ldl"]
        )
        for kind in ("thread", "address")
    ]
    assert [build.wait() for build in builds] == [0, 0]
    # The sanitizers' fixed address ranges clash with the wide randomisation of recent kernels, where allowed.
    fixed = (
        ["setarch", "-R"] if subprocess.run(["setarch", "-R", "true"], check=False).returncode == 0 else []
    )
    return {kind: [*fixed, str(folder / kind)] for kind in ("thread", "address")}


@pytest.mark.parametrize("sanitizer", ["thread", "address"])
@pytest.mark.parametrize(
    "name", ["simulated_clock", "triple_buffer", "ring", "bell", "watchdog", "child", "sidecar"]
)
def test_core(programs, sanitizer, name):
    command = [*programs[sanitizer], name, sys.executable, HERE / "echo_sidecar.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_child_dies_with_its_host(programs):
    """The output stays open, and this waits, for as long as the child lives."""
    done = subprocess.run([*programs["address"], "orphan"], stdout=subprocess.PIPE, timeout=60, check=False)
    assert done.returncode == -9 and int(done.stdout) > 0


class Hosted:
    """StepHost in a process of its own, with this one as its sidecar and its arm."""

    def __init__(self, command, robot, start, **given):
        self.process = subprocess.Popen(
            [*command, "host"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        descriptor = os.open(f"/proc/{self.process.pid}/fd/{int(self.process.stdout.readline())}", os.O_RDWR)
        interfaces = {"command_interfaces": ["position"], "state_interfaces": ["position", "velocity"]}
        own = {"joints": list(robot.joint_names), "law": "follower", "sidecar_timeout": 60}
        configuration = Configuration(interfaces | own | given, {})
        self.memory, self.endings, self.t = Memory(descriptor, robot, configuration, DT), [], 0.0
        os.close(descriptor)
        self.supervisor = Supervisor(self.memory, robot, configuration, self.endings.append)
        self.process.stdin.write(f"{self.memory.layout};{shared_object(configuration.law)};")
        self.names, cycle = robot.joint_names, self.memory.cycle
        self.q, self.v, self.measured_q, self.measured_v = (
            cycle[motion][name][: len(start)] for motion in ("command", "measured") for name in "qv"
        )
        self.q[:], self.measured_q[:] = np.nan, start
        assert self.order("activate")

    def order(self, verb, elapsed=DT):
        print(verb, repr(self.t), elapsed, file=self.process.stdin, flush=True)
        return int(self.process.stdout.readline())

    def check(self, *points):
        return self.supervisor.check(message(self.names, *points), None, self.t)

    def run(self, cycles, elapsed=DT):
        """The commands, to an arm that does as it is told."""
        commands = []
        for _ in range(cycles):
            self.running = self.order("step", elapsed)
            self.t, self.measured_q[:], self.measured_v[:] = self.t + elapsed, self.q, self.v
            commands.append(self.q.copy())
        self.supervisor.snapshots()
        return np.array(commands)


@pytest.fixture
def host(programs):
    started = []

    def start(robot=None, start=(0.0, 0.0), **given):
        started.append(Hosted(programs["address"], robot or two_joints(), start, **given))
        return started[-1]

    yield start
    for hosted in started:
        hosted.process.communicate()
        assert hosted.process.returncode == 0


def test_the_shared_object_gives_the_embedded_numbers(host):
    robot, rest = bundled("ur10e"), np.zeros(6)
    hosted = host(robot, START, law="d_apf", interpolate_from_desired_state=True)
    hosted.check(waypoint(0, START, rest, rest), waypoint(2, GOAL, rest, rest))("goal")
    embedded = Controller(robot, law_of("d_apf"))
    embedded.activate(START)
    embedded.follow(quintic(robot, START, GOAL, 2))
    near, away = tool_pose(robot, (START + GOAL) / 2)[:3, 3] + [0.25, 0, 0], 0.0
    for count in range(700):
        if count % 16 == 0:
            for party in (hosted.supervisor, embedded):
                party.see(ball(hosted.t, near, (-0.1, 0, 0)))
        expected = embedded.step(hosted.t, hosted.measured_q, hosted.measured_v)
        assert np.array_equal(hosted.run(1)[0], expected)
        away = max(away, np.abs(expected - embedded.reference).max())
    assert away > 0.02


def moving(hosted):
    hosted.check(waypoint(4, [4, -2]))("goal")
    return hosted.run(150)


@pytest.mark.parametrize("cause", ["abandon", "silence", "state"])
def test_a_fault_is_reported_only_at_rest(host, cause):
    hosted = host(sidecar_timeout=0.1 if cause == "silence" else 60)
    hosted.check(waypoint(4, [4, -2]))("goal")
    commands = []
    while len(commands) < 150:
        hosted.memory.heartbeat.count_up()
        commands += [*hosted.run(1)]
    if cause == "abandon":
        hosted.order("abandon")
    hosted.measured_q[1] = np.nan if cause == "state" else hosted.q[1]
    while hosted.running:
        commands += [*hosted.run(1)]
        time.sleep(0.002 if cause == "silence" else 0)
    assert np.abs(np.diff(commands, 2, axis=0)).max() / DT**2 < 15.01
    assert np.abs(commands[-1] - commands[-2]).max() < 1e-9 and commands[-1][0] < 1
    (ending,) = hosted.endings
    assert ending.how == "aborted" and ("state of b" if cause == "state" else "sidecar") in ending.text


def test_a_stalled_sidecar_stops_the_arm_and_the_goal_goes_on_when_it_is_back(host):
    hosted = host(sidecar_timeout=0.1)
    hosted.check(waypoint(2, [2, -1]))("goal")

    def alive(cycles):
        return [hosted.memory.heartbeat.count_up() or hosted.run(1)[0] for _ in range(cycles)]

    commands = alive(150)
    for _ in range(6):  # the watchdog counts at most a quarter of its timeout in a cycle
        time.sleep(0.03)
        commands += [*hosted.run(1)]
    assert hosted.v[0] > 0.8
    commands += [*hosted.run(75)]
    assert not hosted.v.any() and hosted.running and not hosted.endings
    commands += alive(1200)
    assert np.abs(np.diff(commands, 2, axis=0)).max() / DT**2 < 15.01
    assert [one.how for one in hosted.endings] == ["succeeded"]


def test_a_plan_from_an_earlier_activation_never_runs(host):
    hosted = host()
    hosted.check(waypoint(1, [1, 1]))("published")
    late = hosted.check(waypoint(1, [1, 1]))
    assert hosted.order("deactivate") and hosted.order("activate")
    late("checked")
    assert not hosted.run(50).any()
    assert [(one.goal, one.code) for one in hosted.endings] == [("published", -1), ("checked", -1)]


@pytest.mark.parametrize(("pause", "speed"), [(0.004, 1.0), (1.0, 0.3)])
def test_activation_goes_on_at_the_last_speed(host, pause, speed):
    hosted = host()
    last = moving(hosted)[-1]
    hosted.order("deactivate")
    hosted.t, hosted.measured_q[0], hosted.measured_v[0] = hosted.t + pause, last[0] - 0.04, 0.3
    assert hosted.order("activate")
    assert (hosted.run(1)[0, 0] - last[0]) / DT == pytest.approx(speed, abs=0.04)


@pytest.mark.parametrize(
    ("leftover", "resume", "first"), [(0.0, True, 0.5), (0.49, True, 0.49), (0.49, False, 0.5)]
)
def test_activation_drops_a_leftover_command(host, leftover, resume, first):
    hosted = host(set_last_command_interface_value_as_state_on_activation=resume)
    hosted.order("deactivate")
    hosted.t, hosted.q[0], hosted.measured_q[0] = 5.0, leftover, 0.5
    assert hosted.order("activate") and hosted.run(1)[0, 0] == first


@pytest.mark.parametrize(("speed", "first"), [(0.0, 0.5), (0.1, 0.49)], ids=["resting", "moving"])
def test_one_leftover_command_discredits_that_of_a_resting_joint(host, speed, first):
    hosted = host()
    hosted.order("deactivate")
    hosted.t, hosted.q[:], hosted.measured_q[:], hosted.measured_v[1] = 5.0, (0.0, 0.49), 0.5, speed
    assert hosted.order("activate") and hosted.run(1)[0] == pytest.approx([0.5, first], abs=3e-4)


def test_an_overrun_is_not_caught_up(host):
    hosted = host()
    last = moving(hosted)[-1]
    assert hosted.run(1, elapsed=0.5)[0, 0] - last[0] < 2.1 * DT


def test_velocity_commands_correct_a_drifting_drive(host):
    gains = {"gains.a.p": 20, "gains.a.i": 100.0, "gains.b.p": 0}
    hosted = host(command_interfaces=["velocity"], **gains)
    for _ in range(600):
        hosted.order("step")
        hosted.measured_v[:] = hosted.supervisor.snapshots()["output"][-1] + 0.1
        hosted.measured_q += hosted.measured_v * DT
    assert hosted.measured_q == pytest.approx([0, 0.12], abs=2e-4)


def test_cmd_timeout_ends_a_goal_that_cannot_settle(host):
    hosted = host(cmd_timeout=0.1, **{"constraints.a.goal": 0.001})
    hosted.check(waypoint(0.05, [0.01, 0]))("goal")
    while not hosted.endings:
        hosted.measured_q[0] = 0.0
        hosted.run(1)
    assert hosted.endings[0].code == -5 and hosted.t == pytest.approx(0.15, abs=0.01)


def test_a_first_point_without_positions_is_integrated_from_the_arms_state(host):
    hosted = host(start=(0.2, 0.0), allow_integration_in_goal_trajectories=True)
    hosted.check(waypoint(0.2, (), [0.5, -0.5]), waypoint(0.4, (), [0, 0]))("goal")
    assert hosted.run(250)[-1] == pytest.approx([0.3, -0.1], abs=1e-4)
    assert hosted.endings[0].how == "succeeded"
