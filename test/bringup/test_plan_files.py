import numpy as np
import pytest
import yaml
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

from sidestep_bringup.plans.files import read_plan
from sidestep_description import InputError, load_robot

UR10E = load_robot("ur10e")
NAMES = list(UR10E.joint_names)
POSITIONS = np.array([np.arange(6) / 10, np.arange(6) / 10 + 0.25])


def message(names=NAMES, positions=POSITIONS, times=({"sec": 0, "nanosec": 0}, {"sec": 1, "nanosec": 5e8})):
    points = [
        {"positions": row.tolist(), "velocities": [], "time_from_start": t}
        for row, t in zip(positions, times, strict=True)
    ]
    return {"joint_names": names, "points": points}


def read(tmp_path, content, name="plan.yaml", **choice):
    (tmp_path / name).write_text(content if isinstance(content, str) else yaml.safe_dump(content) + "---\n")
    return read_plan(tmp_path / name, UR10E, **choice)


def assert_is_the_plan(plan):
    assert plan.names == UR10E.joint_names
    assert plan.times == pytest.approx([0, 1.5])
    assert plan.positions == pytest.approx(POSITIONS)


@pytest.mark.parametrize(
    "content",
    [
        message(),
        {"goal": {"trajectory": message(), "path_tolerance": []}},
        {"trajectory": [{"joint_trajectory": message(), "multi_dof_joint_trajectory": {"points": []}}]},
        message(times=({"secs": 0, "nsecs": 0}, {"secs": 1, "nsecs": 500000000})),
        message(times=(0, 1.5)),
        message([f"left_{name}" for name in reversed(NAMES)], POSITIONS[:, ::-1]),
    ],
)
def test_yaml_in_every_wrapping(tmp_path, content):
    assert_is_the_plan(read(tmp_path, content))


@pytest.mark.parametrize(("time", "mark", "suffix"), [("t", ",", ""), ("Time", ";", ".position")])
def test_csv_from_any_origin(tmp_path, time, mark, suffix):
    header = ["note", time, *(f"left_{name}{suffix}" for name in reversed(NAMES))]
    rows = [["text", t, *row[::-1]] for t, row in zip((1.7e9, 1.7e9 + 1.5), POSITIONS, strict=True)]
    text = "\n".join(mark.join(map(str, row)) for row in [header, *rows])
    assert_is_the_plan(read(tmp_path, text, "plan.csv"))


def test_a_table_may_speak_of_joint_names(tmp_path):
    rows = [["t", *NAMES], [0, *POSITIONS[0]], [1.5, *POSITIONS[1]]]
    text = "# joint_names: as below\n" + "\n".join(",".join(map(str, row)) for row in rows)
    assert_is_the_plan(read(tmp_path, text, "plan.csv"))
    assert_is_the_plan(read(tmp_path, message(), "plan.txt"))


@pytest.mark.parametrize("kind", ["plan", "recording"])
@pytest.mark.parametrize("storage", list(rosbag2.StoragePlugin))
def test_ros2_bags(tmp_path, storage, kind):
    store = get_typestore(Stores.ROS2_JAZZY)
    make = {name.rpartition("/")[2]: cls for name, cls in store.types.items()}
    none, times = np.zeros(0), ((0, 0), (1, 500000000))
    headers = [make["Header"](make["Time"](100 + s, ns), "") for s, ns in times]
    points = [
        make["JointTrajectoryPoint"](q, none, none, none, make["Duration"](*t))
        for q, t in zip(POSITIONS, times, strict=True)
    ]
    messages = {
        "plan": [make["JointTrajectory"](headers[0], NAMES, points)],
        "recording": [
            make["JointState"](h, NAMES, q, none, none) for h, q in zip(headers, POSITIONS, strict=True)
        ],
    }[kind]
    with rosbag2.Writer(tmp_path / "bag", version=9, storage_plugin=storage) as writer:
        connection = writer.add_connection("/arm", messages[0].__msgtype__, typestore=store)
        for k, item in enumerate(messages):
            writer.write(connection, k + 1, store.serialize_cdr(item, item.__msgtype__))
    assert_is_the_plan(read_plan(tmp_path / "bag", UR10E))


def test_the_real_bag_holds_the_real_yaml_plans(data):
    bag = data / "trajectories/bearing_orient_a_bot.bag"
    single = read_plan(data / "trajectories/ur5e_plan_06.yaml", UR10E)
    assert read_plan(bag, UR10E, 7).accelerations == pytest.approx(single.accelerations)
    assert read_plan(bag, UR10E).times[-1] == pytest.approx(20.23, abs=0.01)


def test_one_of_two_arms_must_be_chosen(data):
    bag = data / "trajectories/center_trays_parallel.bag"
    with pytest.raises(InputError, match=r"--prefix.*a_bot_ or b_bot_"):
        read_plan(bag, UR10E)
    spans = [np.ptp(read_plan(bag, UR10E, prefix=prefix).positions[:, 5]) for prefix in ("a_bot_", "b_bot_")]
    assert spans == pytest.approx([4.2, 1.6], abs=0.05)


def test_plans_that_do_not_meet_must_be_chosen(tmp_path):
    text = yaml.safe_dump_all([message(positions=POSITIONS + 1), message()])
    with pytest.raises(InputError, match=r"plan 2 begins 1\.25 rad.*--plan"):
        read(tmp_path, text)
    assert_is_the_plan(read(tmp_path, text, number=2))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.yaml", {"robot": "ur10e"}, "no JointTrajectory"),
        ("a.yaml", message([*NAMES[:5], "wrist3_joint"]), "'wrist_3_joint'.*did you mean 'wrist3_joint'"),
        ("a.yaml", message(positions=POSITIONS[:, :5]), r"points\[0\].positions.*6 finite numbers"),
        ("a.yaml", message(positions=POSITIONS * np.nan), "finite"),
        ("a.yaml", message(times=(1, 1)), "times must increase"),
        ("a.yaml", message(times=(0, "soon")), r"points\[1\].time_from_start is 'soon'"),
        ("a.yaml", {"joint_names": NAMES, "points": ["..."]}, "--full-length"),
        ("a.yaml", message(times=(0, True)), r"points\[1\].time_from_start is True"),
        ("a.yaml", message(positions=POSITIONS > 0), r"points\[0\].positions is \[False"),
        ("a.yaml", message(positions=np.array(["000000", "010101"])), r"points\[0\].positions is '000000'"),
        ("a.csv", "when,a\n0,1\n", "no time column"),
        ("a.csv", f"t,{','.join(NAMES)}\n1,0,0,0,0,0,0\n0,0,0,0,0,0,0\n", "line 3.*must increase"),
        ("a.csv", f"t,{','.join(NAMES)},elbow_joint.velocity\n0,0,0,0,0,0,0,0\n", "every joint"),
        ("a.bag", "not a bag", "cannot be read as a ROS bag"),
    ],
)
def test_bad_files_are_refused_by_name(tmp_path, name, content, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        read(tmp_path, content, name)
