"""The process behind sidestep/System, with the test in the plugin's place."""

import signal
import tempfile
import time

import numpy as np
import pytest

from sidestep_description import InputError
from sidestep_hardware import SCALING, JointState
from sidestep_hardware.sidecar.guard import ArmFault, Guard
from sidestep_hardware.sidecar.host import Host, Memory
from sidestep_hardware.sidecar.system import System

DRIVER = """
import numpy as np
from sidestep_hardware import SCALING, Driver, JointState

class Mirror(Driver):
    signals = (SCALING,)

    def __init__(self, arm, *, address: str, gain: float = 1.0):
        self.gain, self.stamp, self.q, self.calls = gain, 0.0, np.array([0.5]), []

    def read(self):
        return JointState(self.stamp, self.q, np.zeros(1), {SCALING: 1 / self.gain})

    def write(self, position):
        self.q = position
        self.calls.append(float(position[0]))

    def stop(self):
        self.calls.append("stop")
"""


@pytest.fixture
def system(tmp_path):
    (tmp_path / "mirror.py").write_text(DRIVER)

    def build(group="speed_scaling", command="position", **given):
        given = {"driver": tmp_path / "mirror.py", "address": "bench"} | given
        params = "".join(f'<param name="{name}">{value}</param>' for name, value in given.items())
        return System(
            f"""<robot><ros2_control name="arm"><hardware>{params}</hardware>
            <gpio name="{group}"><state_interface name="speed_scaling_factor"/></gpio>
            <joint name="a"><command_interface name="{command}"/><state_interface name="position"/></joint>
            </ros2_control></robot>""",
            "arm",
            500,
        )

    return build


class Plugin:
    def __init__(self, system):
        with tempfile.TemporaryFile() as file:
            self.memory, self.driver = Memory(file.fileno(), system), system.connect()
        self.host = Host(system, self.driver, self.memory)

    def send(self, *positions):
        ring = self.memory.commands
        for position in positions:
            ring.slots[ring._written.load()] = self.memory.epoch.load(), [position]
            ring._written.count_up()


def test_states_follow_the_urdfs_order_and_only_new_ones_count(system):
    plugin = Plugin(system("left_speed_scaling", tf_prefix="left_", gain=4))
    plugin.host.cycle()
    plugin.host.cycle()
    assert plugin.memory.states.refresh()
    assert plugin.memory.states.latest["values"].tolist() == [0.25, 0.5]
    assert plugin.memory.heartbeat.load() == 1
    plugin.driver.stamp = 1.0
    plugin.host.cycle()
    assert plugin.memory.heartbeat.load() == 2


def test_a_backlog_is_sent_whole_unless_its_activation_has_ended(system):
    plugin = Plugin(system())
    plugin.memory.epoch.count_up()
    plugin.send(0.5, 0.51, np.nan, 0.52)
    plugin.host.cycle()
    plugin.send(0.53, 0.54)
    plugin.memory.epoch.count_up(2)
    plugin.send(0.52, 0.51)
    plugin.host.cycle()
    assert plugin.driver.calls == [0.5, 0.51, 0.51, 0.52, "stop", 0.52, 0.51]


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"gain": 0}, "mirror.py, line 12: ZeroDivisionError"), ({"q": np.array([np.nan])}, "not finite")],
)
def test_a_failing_driver_ends_the_connection_with_its_reason(system, change, reason):
    plugin = Plugin(system())
    vars(plugin.driver).update(change)
    plugin.host.serve()
    assert plugin.memory.failed.load()
    assert reason in plugin.memory.reason.tobytes().decode()
    assert not plugin.memory.states.refresh()


def test_a_simulator_that_falls_behind_says_so_once(system, capsys):
    simulated = system()
    simulated.driver.real_time = False
    plugin = Plugin(simulated)
    plugin.memory.epoch.count_up()
    told = []
    for backlog in (10, 200, 300):
        plugin.send(*[0.5] * backlog)
        plugin.host.cycle()
        told.append(capsys.readouterr().err)
    assert told[0] == told[2] == "" and "the simulator is 0.40 s behind its commands" in told[1]
    assert len(plugin.driver.calls) == 510


def test_a_driver_that_blocks_gets_the_signal_that_ends_its_process(system):
    def alarm(*_):
        raise TimeoutError("SIGALRM")

    plugin = Plugin(system())
    plugin.driver.read = lambda: time.sleep(30)
    usual = signal.signal(signal.SIGALRM, alarm)
    try:
        plugin.host.serve(0.05)
    finally:
        signal.signal(signal.SIGALRM, usual)
    assert plugin.memory.reason.tobytes().startswith(b"SIGALRM")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"group": "left_speed_scaling"}, f"wants .* left_{SCALING}, but the driver offers .*, {SCALING}"),
        ({"tf_prefix": "left_"}, f"wants .* {SCALING}, but the driver offers .*, left_{SCALING}"),
        (
            {"command": "velocity"},
            "wants the command interfaces a/velocity, but the driver offers a/position",
        ),
        ({"address": ""}, "'address' is missing"),
        ({"gian": 2}, "did you mean 'gain'"),
        ({"gain": "high"}, "gain is 'high', but should be a valid number"),
        ({"state_timeout": "nan"}, "state_timeout is 'nan'"),
        ({"driver": "kebab"}, "did you mean 'keba'"),
        ({"driver": "absent.py"}, "cannot load the driver absent.py"),
        ({"driver": "pathlib:Path"}, "0 subclasses of Driver"),
    ],
)
def test_a_bad_tag_is_refused_by_name(system, given, message):
    with pytest.raises(InputError, match=message):
        system(**given)


def admitted(guard, command, position, scaling=1.0):
    state = JointState(0.0, np.array([position]), np.zeros(1), {SCALING: scaling})
    return guard.admit(np.array([command]), state)[0]


def test_after_a_stop_the_arm_holds_until_the_command_moves_and_then_catches_up_gently():
    guard = Guard(["a"])
    assert [admitted(guard, q, 0.0) for q in (0.0, 0.04, 0.08)] == [0.0, 0.04, 0.08]
    assert admitted(guard, 0.08, 0.01, scaling=0.0) == 0.01
    assert [admitted(guard, 0.08, 0.01) for _ in range(3)] == [0.01] * 3
    assert admitted(guard, 0.07, 0.01) == 0.01  # going back never takes the arm forward
    commands, sent = 0.07 + 0.001 * np.arange(1, 300), [0.01]
    for command in commands:
        sent.append(admitted(guard, command, sent[-1]))
    assert np.diff(sent).max() == pytest.approx(0.00125)
    assert sent[-1] == commands[-1]


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("command", [0.2, -np.inf])
def test_a_jump_is_refused(first, command):
    guard = Guard(["a"])
    if not first:
        admitted(guard, 0.0, 0.0)
    with pytest.raises(ArmFault, match="the command of a jumps"):
        admitted(guard, command, 0.0)


def test_an_arm_that_does_not_follow_is_given_up():
    guard = Guard(["a"], max_error=0.05)
    with pytest.raises(ArmFault, match=r"a is 0\.06 from its command"):
        for command in np.arange(0, 1, 0.02):
            admitted(guard, command, 0.0)
