"""Each fault ends in a stop within the limits, with a result that says why; controller_manager lives on."""

import os
import signal
import time

import numpy as np
import pytest
from sensor_msgs.msg import JointState

from ros_support.arms import mocked, settings, two_joints
from ros_support.cell import STOCK, Cell, until
from ros_support.client import ABORTED, CANCELED, SUCCEEDED, Client, point, trajectory

pytestmark = pytest.mark.ros
AB = ["a", "b"]
LAW = """
import math
import time

from sidestep_controllers import Parameters, attract, parameter

class Own(Parameters):
    trouble: int = parameter(0, "", "What goes wrong.", 0, 3)

def law(cycle, p, velocity):
    attract(cycle, p, velocity)
    if p.trouble == 1:
        raise ValueError("no way")
    if p.trouble == 2:
        velocity[1] = math.nan
"""
PLAIN = (
    LAW
    + """    if p.trouble == 3:
        time.sleep(1)
    litter = [[] for _ in range(100)]
    for item in litter:
        item.append(litter)
"""
)


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("faults")) as cell:
        cell.start(mocked(two_joints(), {"a": 0.0, "b": 0.0}))
        assert cell.load("fallback", settings(AB), STOCK)
        yield cell


def load(cell, name, text, **more):
    """The controller's client, and its sidecar's process id."""
    (path := cell.folder / f"{name}.py").write_text(text)
    before = cell.children()
    assert cell.load(name, settings(AB, law=str(path), **more), fallbacks=["fallback"])
    client = Client(cell, name)
    (client.sidecar,) = cell.children() - before
    return client


@pytest.fixture(scope="module")
def compiled(cell):
    return load(cell, "machine", LAW, sidecar_timeout=1.0)


@pytest.fixture(scope="module")
def plain(cell):
    return load(cell, "python", PLAIN, compiled=False, answer_timeout=0.05, bridge_time=0.2)


def fail_in_motion(arm, cause):
    """Returns the goal's error string and the cycles."""
    cell = arm.cell
    assert not cell.set(arm.name, "trouble", 0)
    assert cell.switch([arm.name], [name for name, state in cell.states().items() if state == "active"])
    start, mark = arm.position()[0], arm.mark()
    handle = arm.send(trajectory(AB, point(6, [start - np.copysign(6, start), 0])))
    until(lambda: abs(arm.position()[0] - start) > 0.1)
    cause()
    ending = arm.result(handle)
    assert (ending.status, ending.code) == (ABORTED, -4)
    until(lambda: cell.states()["fallback"] == "active")
    assert cell.states()[arm.name] == "inactive"
    return ending.text, mark


def assert_braked(arm, mark):
    until(lambda: not np.any(np.abs(arm.latest().output.velocities) > 1e-8))
    cycles = arm.since(mark)
    assert np.abs(cycles.speed).max() > 0.9 and cycles.acceleration() < 15.01


@pytest.mark.parametrize(
    ("kind", "trouble", "why"),
    [
        ("compiled", 1, "line 13: ValueError: no way"),
        ("compiled", 2, "gave b no finite command"),
        ("plain", 1, "line 13: ValueError: no way"),
        ("plain", 2, "gave b no finite command"),
        ("plain", 3, "late for longer than bridge_time"),
    ],
)
def test_a_law_that_fails(request, cell, kind, trouble, why):
    arm = request.getfixturevalue(kind)
    text, mark = fail_in_motion(arm, lambda: cell.set(arm.name, "trouble", trouble))
    assert why in text
    assert_braked(arm, mark)
    until(lambda: why in arm.status()["message"] and why in cell.log)
    assert (int(arm.status()["late_answers"]) > 10) or trouble != 3


def test_a_frozen_sidecar(cell, compiled):
    try:
        text, mark = fail_in_motion(compiled, lambda: os.kill(compiled.sidecar, signal.SIGSTOP))
        assert "froze" in text
        until(lambda: "froze" in compiled.status()["message"])
        assert not cell.switch(["machine"], ["fallback"])
    finally:
        os.kill(compiled.sidecar, signal.SIGCONT)
    assert_braked(compiled, mark)
    until(lambda: not cell.set("machine", "trouble", 0))
    assert cell.switch(["machine"])
    compiled.move(compiled.position() + 0.05)


def test_a_sidecar_that_stalls_as_dds_makes_it_only_pauses_the_goal(cell):
    arm = load(cell, "stalling", LAW, sidecar_timeout=0.5)
    assert cell.switch(["stalling"], [name for name, state in cell.states().items() if state == "active"])
    start, mark = arm.position(), arm.mark()
    handle = arm.send(trajectory(AB, point(4, start - np.copysign([1, 0], start))))
    until(lambda: abs(arm.position()[0] - start[0]) > 0.05)
    os.kill(arm.sidecar, signal.SIGSTOP)
    time.sleep(1.2)
    os.kill(arm.sidecar, signal.SIGCONT)
    assert arm.result(handle).status == SUCCEEDED and cell.states()["stalling"] == "active"
    cycles = arm.since(mark)
    paused = np.array([state.speed_scaling_factor for state in cycles.states]) == 0
    assert paused.sum() > 100 and not cycles.speed[paused][-1].any()
    cell.unload("stalling")


def test_a_plain_law_whose_process_died_can_be_activated_again(cell, plain):
    (keeper,) = cell.children(plain.sidecar)
    until(lambda: not cell.set("python", "trouble", 0))
    (law,) = cell.children(keeper)
    text, mark = fail_in_motion(plain, lambda: os.kill(law, signal.SIGKILL))
    assert "ended with signal 9" in text
    assert_braked(plain, mark)
    assert cell.switch(["python"], ["fallback"])
    plain.move(plain.position() + 0.05)


def test_a_cancel_does_not_wait_for_the_check_of_a_long_goal(cell, compiled):
    assert not cell.set("machine", "trouble", 0)
    assert cell.switch(["machine"], [name for name, state in cell.states().items() if state == "active"])
    start = compiled.position()[0]
    moving = compiled.send(trajectory(AB, point(30, [start - np.copysign(3, start), 0])))
    # Its last point is out of range, which is found only when all the others have been read.
    long = compiled.send(
        trajectory(AB, *(point(1 + k / 100, [0, 9 * (k == 99_999)]) for k in range(100_000)))
    )
    moving.cancel_goal_async()
    assert compiled.result(moving).status == CANCELED and long.status != ABORTED
    ending = compiled.result(long)
    assert (ending.status, ending.code) == (ABORTED, -1) and "outside its limits" in ending.text


def test_a_killed_sidecar(cell, plain):
    assert cell.load("joints", {}, "joint_state_broadcaster/JointStateBroadcaster")
    states, subscription = cell.record(JointState, "joint_states")
    (law,) = cell.children(*cell.children(plain.sidecar))
    until(lambda: not cell.set("python", "trouble", 0))

    def kill():
        assert cell.switch(["joints"])
        until(lambda: states)
        os.kill(plain.sidecar, signal.SIGKILL)

    assert "died with signal 9" in fail_in_motion(plain, kill)[0]
    until(lambda: states[-1].velocity[0] == 0)
    cell.node.destroy_subscription(subscription)
    q, v = np.transpose([(state.position[0], state.velocity[0]) for state in states])
    slowing = np.flatnonzero(np.abs(v) > 0.9)[-1]
    assert 0.9 * v[slowing] ** 2 / (2 * 15) < abs(q[-1] - q[slowing]) < 0.1
    until(lambda: not os.path.exists(f"/proc/{law}/fd/0"))  # noqa: PTH110
    until(lambda: "configure the controller again" in plain.status()["message"])
    assert plain.follow(trajectory(AB, point(1, [0, 0]))) is None


def test_editing_the_file_and_configuring_runs_the_new_law(cell, plain):
    path = cell.folder / "python.py"
    path.write_text("def law(cycle, p, velocity:\n")
    assert not cell.configure("python")
    assert "python.py, line 1" in cell.log
    path.write_text(PLAIN.replace("velocity[1] = math.nan", "pass") + "    velocity[1] = 0.25\n")
    assert cell.configure("python")
    assert cell.switch(["python"], [name for name, state in cell.states().items() if state == "active"])
    until(lambda: plain.latest().output.velocities[1] == pytest.approx(0.25))
    assert cell.switch(off=["python"])


@pytest.mark.parametrize(
    ("parameters", "why"),
    [
        ({"constraints": {"goal_tim": 1.0}}, "did you mean 'constraints.goal_time'"),
        ({"python": "/no/such/python"}, "cannot run /no/such/python"),
    ],
)
def test_bad_settings_are_refused_by_name(cell, parameters, why):
    assert not cell.load("bad", settings(AB) | parameters)
    assert why in cell.log
    cell.unload("bad")


def test_configuring_does_not_wait_for_a_slow_compile(cell):
    """The law is new, so it must be compiled; and it cannot be."""
    (path := cell.folder / "slow.py").write_text(
        "def law(cycle, p, velocity):\n    velocity[0] = open('x')\n"
    )
    assert cell.load("slow", settings(AB, law=str(path), configure_timeout=0))
    assert "still compiling" in cell.log
    until(lambda: "slow.py, line 2" in cell.log, 300)
    assert not cell.switch(["slow"])
