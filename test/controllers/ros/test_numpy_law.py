"""Two controllers at once on one NumPy law: each has its own state and arena, and neither allocates."""

import numpy as np
import pytest
from pal_statistics_msgs.msg import Statistics

from ros_support.arms import mocked, settings, two_joints
from ros_support.cell import Cell, until
from ros_support.counting import allocation_counter

pytestmark = pytest.mark.ros
LAW = """
import numpy as np
from sidestep_controllers import Command, LawState, Parameters, parameter, signal, track

class Own(Parameters):
    size: float = parameter(1.0, "", "Tells the two controllers apart.")

class State(LawState):
    largest: float = signal()

def control(arm, world, reference, p, state):
    J = np.vstack((arm.tool_jacobian(), np.eye(arm.joints)))
    state.largest = np.linalg.svd(p.size * np.linalg.pinv(J) @ J)[1].max()
    return Command(np.linalg.solve(J.T @ J, J.T @ (J @ track(arm, reference, p))))
"""


def test_two_controllers_on_one_law_allocate_nothing_and_publish_their_own_signals(tmp_path):
    (law := tmp_path / "numpy_law.py").write_text(LAW)
    preload, counts = allocation_counter(tmp_path)
    shadows = {"command_joints": ["shadow_a", "shadow_b"]}
    with Cell(tmp_path) as cell:
        cell.start(mocked(two_joints(), {"a": 0.0, "b": 0.5}, shadows=True), preload)
        assert cell.load("one", settings(["a", "b"], law=str(law), size=2.0))
        assert cell.load("other", settings(["a", "b"], law=str(law), size=3.0, **shadows))
        one, other = (cell.record(Statistics, f"{name}/signals")[0] for name in ("one", "other"))
        assert cell.switch(["one", "other"])
        until(lambda: min(len(one), len(other)) > 200)
        updates, allocations = counts()
    assert updates > 400 and allocations == 0
    for messages, size in ((one, 2.0), (other, 3.0)):
        assert {value.name for message in messages for value in message.statistics} == {"largest"}
        np.testing.assert_allclose([message.statistics[0].value for message in messages], size)
