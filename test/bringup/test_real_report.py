"""`sidestep report` on flight records and bags. test/controllers/ros/test_flight.py has real ones of both."""

import json
from functools import cache

import numpy as np
import pytest
from rosbags.rosbag1 import Writer
from rosbags.rosbag2 import StoragePlugin
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from bags import STATE, TYPES, write_bag
from lagging import moves
from sidestep_bringup.cli import main
from sidestep_bringup.logs import identify_lags, read_log
from sidestep_bringup.run.real import arm_of
from sidestep_controllers.sidecar.flight import SEEN, About, FlightRecord
from sidestep_description import load_robot
from sidestep_description.kinematics import tool_pose

START, LAG = np.array([-0.8, -1.2, 1.5, -1.87, -1.57, 0]), 0.034
T = np.arange(375) / 125
REFERENCE, POSITION = (START + np.outer(moves(T - lag), [1, 0, 0.5, 0, 0, 0]) for lag in (0, LAG))
ur10e = cache(lambda: load_robot("ur10e"))


def report(log, *arguments):
    """The exit status, and the summary if there is one."""
    out = log.parent / "out"
    with pytest.raises(SystemExit) as stop:
        main(["report", str(log), "--out", str(out), *arguments])
    found = out.exists() and json.loads((out / "summary.json").read_text(), parse_constant=pytest.fail)
    return stop.value.code, found


def assert_tracking(summary):
    errors = POSITION - REFERENCE
    assert summary["max_tracking_error_rad"] == pytest.approx(np.abs(errors).max())
    assert summary["rms_tracking_error_rad"] == pytest.approx(np.sqrt(np.mean(errors[:, 0] ** 2)))
    elbow = summary["tracking"]["elbow_joint"]
    assert elbow["max_error_rad"] == pytest.approx(np.abs(errors[:, 2]).max())
    assert elbow["lag_s"] == pytest.approx(LAG, abs=1e-3)
    speeds = np.linalg.norm(np.diff(tool_pose(ur10e(), POSITION)[:, :3, 3], axis=0), axis=1) * 125
    assert summary["max_tool_speed_m_s"] == pytest.approx(speeds.max(), rel=0.01)
    assert summary["max_excursion_m"] < 1e-3  # late, but on the path
    assert summary["contacts"] is summary["step_us"] is summary["collisions"] is None


def test_a_flight_record(tmp_path):
    about = About(
        joints=ur10e().joint_names,
        law="follower",
        urdf=ur10e().urdf,
        kind="abort",
        cause="aborted: <b>stuck</b>",
        reasons=["", "held back: a person"],
        parameters={"floor": -0.8, "fixtures": [-1, -1, -0.8, 1, 1, 0]},
    )
    columns = {"t": T + 1e9, "reference": REFERENCE, "command": REFERENCE, "position": POSITION}
    columns |= {"reason": (T > 2).astype(int), "sensed_clearance": 0.5 - T / 10, "signal.gain": T}
    seen = np.full((2, SEEN), 0.1)
    seen[:, 0], seen[1, 1:] = (1e9 + 1, 1e9 + 2), np.nan
    (tmp_path / "record.npz").write_bytes(FlightRecord(about, columns, seen).encode())
    status, summary = report(tmp_path / "record.npz")
    assert status == 0 and (summary["completed"], summary["stop_reason"]) == (False, about.cause)
    assert_tracking(summary)
    assert summary["min_sensed_clearance_m"] == pytest.approx(0.5 - T[-1] / 10)
    log = np.genfromtxt(tmp_path / "out/log.csv", delimiter=",", names=True, deletechars="")
    assert np.allclose(log["signal.gain"], T) and np.allclose(log["t"], T, 0, 1e-6)
    assert summary["reasons"][int(log["reason"][-1])] == "held back: a person"
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;stuck" in page and "Least clearance, sensed" in page and "Contacts" not in page


def test_a_joint_that_is_only_read_moves_the_arm_and_has_no_figures(tmp_path):
    carrying, *joints = ur10e().joint_names
    about = About(joints=joints, read_joints=[carrying], urdf=ur10e().urdf, tool=ur10e().tool)
    columns = {
        "t": T,
        "reference": REFERENCE[:, 1:],
        "command": REFERENCE[:, 1:],
        "position": POSITION[:, 1:],
    }
    record = FlightRecord(about, columns | {"read_position": POSITION[:, :1]})
    (tmp_path / "record.npz").write_bytes(record.encode())
    assert list(report(tmp_path / "record.npz")[1]["tracking"]) == joints
    log = np.genfromtxt(tmp_path / "out/log.csv", delimiter=",", names=True, deletechars="")
    assert np.allclose(log["tool.y"], tool_pose(ur10e(), POSITION)[:, 1, 3])


def test_a_table_is_not_replaced_by_its_own_report(tmp_path, capsys):
    header = ["t", *(f"{name}.{field}" for field in ("command", "position") for name in ur10e().joint_names)]
    np.savetxt(tmp_path / "log.csv", np.column_stack([T, REFERENCE, POSITION]), header=" ".join(header))
    before = (tmp_path / "log.csv").read_bytes()
    with pytest.raises(SystemExit, match="2"):
        main(["report", str(tmp_path), "--robot", "ur10e", "--out", str(tmp_path)])
    assert (tmp_path / "log.csv").read_bytes() == before and "log.csv" in capsys.readouterr().err
    assert_tracking(report(tmp_path / "log.csv", "--robot", "ur10e")[1])


def table(path, t=T, scale=1.0, clock="t"):
    names = (f"{name}.{field}" for field in ("command", "position") for name in ur10e().joint_names)
    np.savetxt(
        path, np.column_stack([t, scale * REFERENCE, scale * POSITION]), header=" ".join([clock, *names])
    )
    return path


def test_a_table_in_milliseconds_must_say_so(tmp_path, capsys):
    assert report(table(tmp_path / "a.csv", 1000 * T), "--robot", "ur10e") == (2, False)
    assert "'t [ms]'" in capsys.readouterr().err
    assert read_log(table(tmp_path / "a.csv", 1000 * T, clock="t[ms]")).columns["t"] == pytest.approx(T)
    assert read_log(table(tmp_path / "a.csv", 1000 * T, clock="t[s]")).columns["t"][1] == 8


def test_a_table_in_degrees_is_warned_of(tmp_path, caplog):
    arm_of(read_log(table(tmp_path / "a.csv")), "ur10e", None, None)
    assert not caplog.text
    arm_of(read_log(table(tmp_path / "a.csv", scale=180 / np.pi)), "ur10e", None, None)
    assert "shoulder_pan_joint at -45.8" in caplog.text and "[deg]" in caplog.text


def test_the_cycles_that_a_reset_clock_leaves_out_are_counted(tmp_path, caplog):
    assert len(read_log(table(tmp_path / "a.csv", T + 50 * (T < 1))).columns["t"]) == 250
    assert "125 cycles are left out" in caplog.text


def message(kind, *fields):
    return TYPES.types[kind](*fields)


def states(names, reference, position):
    """As the stock controller sends them with position interfaces alone."""

    def point(positions=()):
        lists = np.array(positions, float), *np.zeros((3, 0))
        return message("trajectory_msgs/msg/JointTrajectoryPoint", *lists, zero)

    zero, timed = message("builtin_interfaces/msg/Duration", 0, 0), []
    none = message("trajectory_msgs/msg/MultiDOFJointTrajectoryPoint", [], [], [], zero)
    for t, wanted, measured in zip(T, reference, position, strict=True):
        time = message("builtin_interfaces/msg/Time", *divmod(round((100 + t) * 1e9), 10**9))
        points = point(wanted), point(measured), point(wanted - measured), point(wanted)
        state = message(STATE, message("std_msgs/msg/Header", time, ""), names, *points, [], *[none] * 4, 1.0)
        timed.append((500 + t, TYPES.serialize_cdr(state, STATE)))
    return STATE, timed


def test_a_bag_of_the_stock_controller_beside_an_idle_one(tmp_path, capsys):
    names = [f"left_{name}" for name in reversed(ur10e().joint_names)]
    topics = {"/arm/controller_state": states(names, REFERENCE[:, ::-1], POSITION[:, ::-1])}
    topics["/gripper/controller_state"] = states(["finger"], 0 * REFERENCE[:, :1], 0 * POSITION[:, :1])
    bag = write_bag(tmp_path / "bag", topics)
    assert report(bag) == (2, False) and "--robot" in capsys.readouterr().err
    assert report(bag, "--controller", "amr") == (2, False) and "/arm" in capsys.readouterr().err
    status, summary = report(bag, "--robot", "ur10e")
    assert status == 0 and summary["law"] == "arm"
    assert_tracking(summary)


def test_a_bag_is_read_without_its_metadata(tmp_path):
    bag = write_bag(tmp_path / "bag", {"/arm/controller_state": states(list("abcdef"), REFERENCE, POSITION)})
    (bag / "metadata.yaml").unlink()
    assert np.array_equal(read_log(bag).columns["position"], POSITION)


def test_a_bag_with_no_controller_or_with_two_says_what_to_do(tmp_path, capsys):
    text = TYPES.serialize_cdr(message("std_msgs/msg/String", "hello"), "std_msgs/msg/String")
    assert report(write_bag(tmp_path / "none", {"/chatter": ("std_msgs/msg/String", [(1, text)])}))[0] == 2
    assert "/CONTROLLER/controller_state" in capsys.readouterr().err
    topic = states(list(ur10e().joint_names), REFERENCE, POSITION)
    bag = write_bag(
        tmp_path / "two", {"/a/controller_state": topic, "/b/controller_state": topic}, StoragePlugin.SQLITE3
    )
    assert report(bag, "--robot", "ur10e") == (2, False) and "/a or /b" in capsys.readouterr().err
    assert read_log(bag, "b").about.controller == "/b"


@pytest.mark.parametrize("topic", ["state", "follow_joint_trajectory/feedback"])
def test_a_ros_1_bag_has_desired_and_actual(tmp_path, topic):
    types, point = get_typestore(Stores.ROS1_NOETIC), "trajectory_msgs/JointTrajectoryPoint"
    fields = f"std_msgs/Header header\nstring[] joint_names\n{point} desired\n{point} actual"
    kind = inner = STATE if topic == "state" else "control_msgs/msg/FollowJointTrajectoryFeedback"
    types.register(get_types_from_msg(fields, inner))
    if topic != "state":
        kind = "control_msgs/msg/FollowJointTrajectoryActionFeedback"
        types.register(get_types_from_msg("FollowJointTrajectoryFeedback feedback", kind))
    with Writer(tmp_path / "old.bag") as bag:
        line = bag.add_connection(f"/arm/{topic}", kind, typestore=types)
        for _, raw in states(list("abcdef"), REFERENCE, POSITION)[1]:
            new = TYPES.deserialize_cdr(raw, STATE)
            header = types.types["std_msgs/msg/Header"](0, new.header.stamp, "")
            old = types.types[inner](header, new.joint_names, new.reference, new.feedback)
            bag.write(line, 1, types.serialize_ros1(old if kind == inner else types.types[kind](old), kind))
    record = read_log(tmp_path / "old.bag", "arm")
    assert np.array_equal(record.columns["position"], POSITION)
    assert identify_lags(record).lag == pytest.approx(LAG, abs=1e-3)
