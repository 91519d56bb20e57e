"""One motion, as loggers and people write it down."""

import numpy as np
import pytest

from sidestep_bringup.plans import read_plan
from sidestep_bringup.recordings.capture import _read_rows
from sidestep_description import InputError, load_robot

UR10E = load_robot("ur10e")
NAMES = UR10E.joint_names
TIMES = np.arange(60) * 0.02
POSITIONS = np.array([-0.8, -1.2, 1.5, -1.87, -1.57, 0.1]) + np.outer(TIMES, np.arange(1, 7) / 20)


def text(header, *columns, mark=","):
    rows = np.column_stack(columns).tolist()
    return "\n".join(mark.join(map(str, row)) for row in [header, *rows]) + "\n"


def read(tmp_path, content, **choice):
    (tmp_path / "plan.csv").write_text(content)
    return read_plan(tmp_path / "plan.csv", UR10E, **choice)


def assert_is_the_motion(plan):
    assert plan.times == pytest.approx(TIMES, abs=1e-6)
    assert plan.positions == pytest.approx(POSITIONS)
    assert plan.velocities is None and not plan.notes


@pytest.mark.parametrize("comments", ["# ", "#", "% ", "## ", ""])
@pytest.mark.parametrize("typed", [" ", ",", ", ", "\t"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_numpys_header_names_the_columns_below_it(tmp_path, comments, typed, delimiter):
    header = "made by a script\n" + typed.join(["t", *NAMES, "gripper"])
    rows = np.column_stack([TIMES, POSITIONS, 0 * TIMES])
    np.savetxt(tmp_path / "plan.csv", rows, delimiter=delimiter, header=header, comments=comments)
    assert_is_the_motion(read_plan(tmp_path / "plan.csv", UR10E))


@pytest.mark.parametrize("mark", [" ", ","])
def test_a_hash_may_head_the_row_numbers(tmp_path, mark):
    assert_is_the_motion(read(tmp_path, text(["#", "t", *NAMES], np.arange(60), TIMES, POSITIONS, mark=mark)))


@pytest.mark.parametrize("mark", [" ", ","])
@pytest.mark.parametrize(
    ("heading", "times"),
    [
        *((heading, TIMES) for heading in ("Time (s)", "t[s]", "time_s", "time/s", "Timestamp", "seconds")),
        *((heading, TIMES * 1e3) for heading in ("Time [ms]", "time_ms", "t (msec)")),
        ("stamp_ns", TIMES * 1e9),
        ("timestamp", 1.75e12 + TIMES * 1e3),
        ("time", 1.75e18 + TIMES * 1e9),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_times_are_read_in_their_unit(tmp_path, heading, times, mark):
    assert_is_the_motion(read(tmp_path, text([heading, *NAMES], times, POSITIONS, mark=mark)))


def test_other_columns_that_look_like_a_time_or_a_loggers_joints_are_passed_over(tmp_path):
    header = ["T (°C)", "time", *(f"actual_q_{j}" for j in range(6)), *NAMES]
    assert_is_the_motion(read(tmp_path, text(header, 20 + 2 * TIMES, TIMES, 0 * POSITIONS, POSITIONS)))


def test_a_stamp_may_come_in_two_parts(tmp_path):
    whole, parts = np.divmod(np.round(TIMES * 1e9), 1e9)
    header = ["header.stamp.sec", "header.stamp.nanosec", *NAMES]
    assert_is_the_motion(read(tmp_path, text(header, 100 + whole, parts, POSITIONS)))


@pytest.mark.parametrize("form", ["{} [deg]", "{} (°)", "{}_deg", "left_{}.position (deg)", "{}_pos_deg"])
def test_positions_are_read_in_their_unit(tmp_path, form):
    assert_is_the_motion(read(tmp_path, text(["t", *map(form.format, NAMES)], TIMES, np.degrees(POSITIONS))))


def test_velocities_are_read_in_their_unit(tmp_path):
    velocities = np.gradient(POSITIONS, TIMES, axis=0)
    header = ["t", *NAMES, *(f"{name}.velocity [deg/s]" for name in NAMES)]
    plan = read(tmp_path, text(header, TIMES, POSITIONS, np.degrees(velocities)))
    assert plan.velocities == pytest.approx(velocities)


def test_an_rtde_recording_gives_the_actual_positions(tmp_path):
    header = [
        "timestamp",
        *(f"{series}_{j}" for series in ("target_q", "actual_q") for j in range(6)),
        "mode",
    ]
    content = text(header, 812 + TIMES, POSITIONS + 0.01, POSITIONS, 0 * TIMES, mark=" ")
    assert_is_the_motion(read(tmp_path, content))


def plotjuggler(topics, others_first=0):
    """Each topic's messages arrive up to 15 ms late, among those of a force sensor."""
    header = ["__time", "/wrench/force/x"]
    for topic in topics:
        header += [f"{topic}/header/stamp"]
        header += [
            f"{topic}/{name}/{field}" for name in NAMES for field in ("effort", "position", "velocity")
        ]
    blank = [""] * 19
    rows = [[1.7e9 - 1 + k / 1000, 3, *blank * len(topics)] for k in range(others_first)]
    for k, (t, q) in enumerate(zip((1.7e9 + TIMES).tolist(), POSITIONS, strict=True)):
        for i in range(len(topics)):
            cells = [t, *(value for each in (q + i).tolist() for value in ("nan", each, 0))]
            rows.append([t + k % 2 * 0.015, "", *blank * i, *cells, *blank * (len(topics) - 1 - i)])
        rows += [[t + 0.016, 3, *blank * len(topics)]] * 2
    return "\n".join(",".join(map(str, row)) for row in [header, *rows])


@pytest.mark.parametrize("others_first", [0, 3, 80])
@pytest.mark.parametrize("topics", [["/joint_states"], ["/ur/joint_states"], ["/joint_states", "/commands"]])
def test_plotjuggler_gives_its_joint_states_at_their_stamps(tmp_path, topics, others_first):
    assert_is_the_motion(read(tmp_path, plotjuggler(topics, others_first)))


def test_one_of_plotjugglers_topics_must_be_chosen(tmp_path):
    content = plotjuggler(["/left/joint_states", "/right/joint_states"])
    with pytest.raises(InputError, match=r"--prefix: /left/joint_states/ or /right/joint_states/"):
        read(tmp_path, content)
    assert_is_the_motion(read(tmp_path, content, prefix="/left/joint_states/"))


def test_rostopic_names_the_joints_in_its_rows(tmp_path):
    header = ["%time", *(f"field.{field}{j}" for field in ("name", "position") for j in range(6))]
    names = np.tile(NAMES[::-1], (60, 1))
    content = text(header, np.round(TIMES * 1e9), names, POSITIONS[:, ::-1])
    assert_is_the_motion(read(tmp_path, content))
    names[30] = NAMES
    with pytest.raises(InputError, match=r"'field\.name0' is both"):
        read(tmp_path, text(header, np.round(TIMES * 1e9), names, POSITIONS))


@pytest.mark.parametrize(
    ("header", "mark", "words"),
    [
        (["t", "extra", *NAMES], " ", "line 2: 7 cells, but the header has 8"),
        (["# t", "extra", *NAMES], " ", "line 2: 7 cells, but the header has 8"),
        (["t [frames]", *NAMES], ",", r"unit of 't \[frames\]'"),
        (["t", *(f"{name} [mm]" for name in NAMES)], ",", "not known as one of angle"),
        (
            ["t", *(f"{name} [rad/s]" for name in NAMES)],
            ",",
            "'shoulder_pan_joint' of ur10e is not in the file",
        ),
    ],
)
def test_columns_that_might_be_misread_are_refused(tmp_path, header, mark, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text(header, TIMES, POSITIONS, mark=mark))


@pytest.mark.parametrize(
    ("heading", "times", "read_as", "doubted"),
    [
        ("time", [0, 10, 20], [0, 10, 20], False),
        ("t", [0, 25, 90], [0, 25, 90], False),
        ("Time (ms)", [0, 33, 67], [0, 0.033, 0.067], False),
        ("t", [0, 33, 67], [0, 33, 67], True),
    ],
)
def test_a_captures_joints_have_the_same_reader(tmp_path, caplog, heading, times, read_as, doubted):
    header = ["Frame", heading, *(f"{name}.position [deg]" for name in NAMES), "elbow_joint.velocity"]
    (tmp_path / "joints.csv").write_text(
        text(header, range(3), times, np.degrees(POSITIONS[:3]), [np.nan] * 3)
    )
    rows = _read_rows(tmp_path, {f"{k:03}": tmp_path / f"{k:03}.png" for k in range(3)}, UR10E, None)
    assert [row.t for row in rows] == pytest.approx(read_as) and ("milliseconds" in caplog.text) == doubted
    assert np.array([row.q for row in rows]) == pytest.approx(POSITIONS[:3])
