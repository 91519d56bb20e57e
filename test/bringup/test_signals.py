import numpy as np
import pytest

from bringup.test_run_commands import scenario
from sidestep_bringup import change, load_scenario, simulate, write_results
from sidestep_bringup.report.measures import run_plots
from sidestep_description.common import read_table

LOGGING = """
import numpy as np
from sidestep_controllers import Command, LawState, PerJoint, signal, track

class State(LawState):
    clearance: float = signal("s")  # named as a column that the log has already
    aim: PerJoint = signal("rad/s")

def control(arm, world, reference, p, state):
    state.clearance += arm.dt
    velocity = track(arm, reference, p)
    state.aim = velocity
    return Command(velocity)
"""


def test_a_laws_signals_reach_the_run_the_log_and_the_plots(tmp_path):
    (tmp_path / "logs.py").write_text(LOGGING)
    cell = load_scenario(scenario(tmp_path, law="logs.py", compiled=False))
    run, plain = simulate(cell), simulate(change(cell, law="follower", compiled=None))
    write_results(tmp_path, run)
    log = read_table(tmp_path / "log.csv").numbers(["t", "signal.clearance", "signal.aim[0]"])
    assert log[:, 1] == pytest.approx(log[:, 0] + 0.002)
    assert np.sum(log[:, 2]) * 0.002 == pytest.approx(0.2, abs=0.005)
    assert "aim (rad/s)" in (tmp_path / "report.html").read_text()

    alone = {plot.y_label: len(plot.series) for plot in run_plots([run], ["logs"], ["red"])}
    both = {plot.title: len(plot.series) for plot in run_plots([run, plain, run], "abc", "rgb")}
    assert (alone["clearance (s)"], alone["aim (rad/s)"], both["aim[5]"]) == (1, 6, 2)
