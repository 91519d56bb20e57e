import re

import numpy as np
import pytest

from lagging import cosine, driven, moves, stamps
from sidestep_bringup import Scenario, simulate
from sidestep_bringup.cli import main
from sidestep_bringup.logs import identify_lags
from sidestep_bringup.run.result_files import write_numbers
from sidestep_controllers.sidecar.flight import About, FlightRecord
from sidestep_description import InputError


def identified(t, command, position):
    columns = {"t": t + 1.8e9, "command": command[:, None], "position": position[:, None]}
    return identify_lags(FlightRecord(About(joints=["a"]), columns))


def identify(capsys, *arguments):
    """The exit status, and what was printed."""
    with pytest.raises(SystemExit) as stop:
        main(["identify", *map(str, arguments)])
    return stop.value.code, "".join(capsys.readouterr())


@pytest.mark.parametrize("rate", [125, 500])
@pytest.mark.parametrize("lag", [0.004, 0.034, 0.1])
@pytest.mark.parametrize("dead_share", [0, 0.6, 1])
def test_the_lag_is_found_within_2_ms(rate, lag, dead_share):
    rng = np.random.default_rng(round(rate + 1000 * lag + 10 * dead_share))
    for motion, uneven, noise in ((moves, True, 3e-4), (cosine, False, 1e-5)):
        t, smoothing = stamps(rng, rate, 4, uneven), (1 - dead_share) * lag
        position = driven(motion, t, dead_share * lag, (smoothing, 1) if smoothing else (1,))
        found = identified(t, motion(t), position + 0.002 + rng.normal(0, noise, len(t)))
        assert found.lag == pytest.approx(lag, abs=0.002) and not found.notes


def test_a_drive_that_overshoots():
    t = stamps(np.random.default_rng(0), 500)
    position = driven(moves, t, 0.01, (1 / 20**2, 2 * 0.4 / 20, 1))
    assert identified(t, moves(t), position).lag == pytest.approx(0.05, abs=0.001)


@pytest.mark.parametrize("rate", [125, 500])
def test_steps_tell_the_lag_too(rate):
    def steps(t):  # each takes one cycle, as the command is taken to run straight from one to the next
        return 0.05 * np.interp(t, [1, 1 + 1 / rate, 2, 2 + 1 / rate], [0, 1, 1, 0])

    rng = np.random.default_rng(4)
    t = stamps(rng, rate, 3)
    position = driven(steps, t, 0.02, (0.03, 1)) + rng.normal(0, 2e-5, len(t))
    assert identified(t, steps(t), position).lag == pytest.approx(0.05, abs=0.001)


def test_a_stall_a_gap_and_late_stamps_do_not_pull_the_lag():
    rng = np.random.default_rng(1)
    t = stamps(rng, 500, 9)
    position = driven(moves, np.where((t > 1.8) & (t < 2.4), 1.8, t), 0.026, (0.008, 1))
    kept, late = (t < 3.5) | (t > 5.1), rng.uniform(0, 0.0015, len(t))
    found = identified((t + late)[kept], moves(t)[kept], position[kept])
    assert found.lag == pytest.approx(0.034, abs=0.001) and "did not follow" in found.notes[0]


@pytest.mark.parametrize(
    ("command", "position", "noise", "why"),
    [
        (lambda t: 0 * t + 1, lambda t: 0 * t + 1, 1e-5, "a: too little motion"),
        (lambda t: moves(t) / 200, lambda t: moves(t - 0.03) / 200, 0, "a: too little motion"),
        (lambda t: moves(t) / 50, lambda t: moves(t - 0.03) / 50, 2e-3, "for its noise"),
        (lambda t: t / 10, lambda t: (t - 0.03) / 10, 1e-5, "for its noise"),  # or is it an offset?
        (moves, lambda t: 0 * t, 1e-5, "does not follow"),
        (moves, cosine, 0, "follow"),
        (moves, lambda t: moves(t + 0.03), 1e-5, "runs ahead"),
        (moves, moves, 0, "no position commands"),
    ],
)
def test_a_log_that_cannot_tell_is_refused(command, position, noise, why):
    rng = np.random.default_rng(2)
    t = stamps(rng, 125)
    with pytest.raises(InputError, match=why):
        identified(t, command(t), position(t) + rng.normal(0, noise, len(t)))


def test_the_simulators_log_gives_back_its_drive(tmp_path, capsys):
    start = [-0.8, -1.2, 1.5, -1.87, -1.57, 0]
    job = {"start": start, "moves": [{"to": [-0.4, -1.4, *start[2:]], "duration": 1}]}
    write_numbers(tmp_path, simulate(Scenario(robot="ur10e", law="follower", drive="ur", **job)))
    status, printed = identify(capsys, tmp_path / "log.csv")
    assert status == 0 and re.search(r"Not measured.*elbow_joint", printed)
    assert float(re.search(r"^  lead: (.*)", printed, re.MULTILINE)[1]) == pytest.approx(0.034, abs=0.001)


def test_a_spreadsheets_table_gives_its_slowest_joint(tmp_path, capsys):
    t = stamps(np.random.default_rng(3), 125, 3)
    rows = np.column_stack([1e3 * t, np.degrees(moves(t)), moves(t - 0.01), cosine(t), cosine(t - 0.04)])
    lines = [";".join(map(str, row)).replace(".", ",") for row in rows]
    text = "\r\n".join(["Time (ms);a.Command [deg];a.position;b.command;b.position", *lines])
    (tmp_path / "log.csv").write_text(text, "utf-16")
    status, printed = identify(capsys, tmp_path)
    assert status == 0 and "lead: 0.0400" in printed and "differ by 30 ms" in printed


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (None, "cannot read"),
        ("t,a\n0,1\n1,2\n", "has no joint"),
        ("t,a.command,a.position\n0,1,1\n", "fewer than two"),
        ("t,a.command,a.position\n0,0,0\n1,1,0.5\n", "too little motion"),
        ("t,a.reference,a.position\n0,0,0\n1,1,0.5\n", "no position commands"),
    ],
)
def test_a_bad_table_gets_one_error(tmp_path, capsys, content, why):
    if content:
        (tmp_path / "log.csv").write_text(content)
    status, printed = identify(capsys, tmp_path / "log.csv")
    assert status == 2 and why in printed and printed.count("\n") == 1
