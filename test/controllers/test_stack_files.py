import pytest

from sidestep_controllers.laws.task_priority.stack import StackParameters
from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_description import InputError

STACK = """version: 1
tasks:
  - obstacle
  - {task: centring, active: false, gain: 5}
  - {task: pose, gain: 1.5, time: 3}
joint_gains: [0.05, 0.5]
"""


def stack(folder, text=STACK, encoding="utf-8"):
    (folder / "stack.yaml").write_bytes(text.encode(encoding))
    return str(folder / "stack.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_gives_the_order_and_the_gains_that_are_not_set_beside_it(tmp_path, encoding):
    p = StackParameters.check(
        {"stack": stack(tmp_path, STACK.replace("\n", "\r\n"), encoding), "pose_time": 1}
    )
    assert p.order == ["obstacle", "pose", "trajectory"]
    assert (p.pose_gain, p.pose_time, p.centring_gain, p.joint_gains) == (1.5, 1, 5, [0.05, 0.5])


def test_rho_takes_in_the_obstacle_band():
    assert StackParameters.check({"obstacle_distance": 0.4, "obstacle_band": 0.6}).rho > 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version: 1", "version: 2", "reads up to version 1"),
        ("version: 1", "version: one", "must be a number"),
        ("- obstacle", "- obstacles", r"tasks\[0\]: there is no task 'obstacles'; did you mean 'obstacle'"),
        ("- obstacle", "- pose", "list pose once"),
        ("active: false", "active: 0.5", "true or false"),
        ("time: 3", "tim: 3", "pose has no 'tim'; did you mean 'time'"),
        ("gain: 1.5", "gain: -1", "stack.yaml: parameter pose_gain is -1"),
        ("joint_gains", "joint_gain", "did you mean 'joint_gains'"),
        ("tasks:", "task:", "needs 'tasks'"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        StackParameters.check({"stack": stack(tmp_path, STACK.replace(old, new))})


def test_changing_a_gain_at_run_time_does_not_read_the_file_again(tmp_path):
    interfaces = {"joints": ["a", "b"], "command_interfaces": ["position"], "state_interfaces": ["position"]}
    configuration = Configuration(interfaces | {"law": "task_priority", "stack": stack(tmp_path)}, {})
    (tmp_path / "stack.yaml").unlink()
    changed = configuration.changed({"obstacle_gain": 3.0})
    assert (changed.value("pose_gain"), changed.value("obstacle_gain")) == (1.5, 3.0)
    assert changed.is_live("order") and not changed.is_live("stack")
