"""Plans whose numbers are not what was meant are mended, warned of or refused, before any motion."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

from bags import TYPES, write_bag
from sidestep_bringup.plans import read_plan
from sidestep_bringup.plans.bags import read_bag
from sidestep_bringup.scenario import Scenario, read_job
from sidestep_description import InputError, load_robot

UR10E = load_robot("ur10e")
NAMES = list(UR10E.joint_names)
HOME, PAN = np.array([0, -1.2, 1.5, -1.87, -1.57, 0]), np.eye(6)[0]


def goal(tmp_path, times, pans, velocities=None, joint=PAN):
    points = [
        {"positions": (HOME + pan * joint).tolist(), "time_from_start": t}
        | ({} if velocity is None else {"velocities": (velocity * joint).tolist()})
        for t, pan, velocity in zip(times, pans, velocities or [None] * len(times), strict=True)
    ]
    (tmp_path / "goal.yaml").write_text(
        yaml.safe_dump({"trajectory": {"joint_names": NAMES, "points": points}})
    )
    return tmp_path / "goal.yaml"


def job(file, robot=UR10E, **keys):
    return read_job(Scenario(robot="ur10e", trajectory=file, **keys), robot)[1]


def bag(path, times, positions, storage=rosbag2.StoragePlugin.MCAP):
    store = get_typestore(Stores.ROS2_JAZZY)
    make = {name.rpartition("/")[2]: cls for name, cls in store.types.items()}
    with rosbag2.Writer(path, version=9, storage_plugin=storage) as writer:
        connection = writer.add_connection("/joint_states", "sensor_msgs/msg/JointState", typestore=store)
        for t, q in zip(times, positions, strict=True):
            header = make["Header"](make["Time"](*divmod(round((100 + t) * 1e9), 10**9)), "")
            state = make["JointState"](header, NAMES, q, np.zeros(0), np.zeros(0))
            writer.write(connection, round((100 + t) * 1e9), store.serialize_cdr(state, state.__msgtype__))
    return path


def test_velocities_in_degrees_are_refused_by_the_files_name(tmp_path):
    with pytest.raises(InputError, match=r"goal\.yaml.*deg/s"):
        job(goal(tmp_path, [0, 1, 2], [0, 0.4, 0.8], [0, 30, 0]))


def test_a_curve_that_dips_into_the_floor_between_its_points_is_refused(tmp_path):
    lift = np.eye(6)[1]
    job(goal(tmp_path, [0, 2], [0, 0], [-1.8, 1.8], lift))
    with pytest.raises(InputError, match="below the floor"):
        job(goal(tmp_path, [0, 2], [0, 0], [1.8, -1.8], lift))


@pytest.mark.parametrize(
    ("times", "pans", "velocities", "words"),
    [
        ([0, 500, 1400], [0, 0.4, 0.8], None, "milliseconds"),
        ([0, 1, 2], [0, 0.4, 0.8], [0, None, 0], "points[1] has no velocities"),
        ([2], [0.4], None, "starts at the first point"),
        ([0, 1, 1], [0, 0.4, 0.4], [0, 0.1, 0], "points[2] repeats"),
        ([0, 1, 1.002, 2], [0, 0.1, 1, 1.1], None, "jumps by 0.9"),
        ([0, 1, 1.002, 2], [3, 3.14, -3.14, -3], None, "wrap round"),
    ],
)
def test_a_doubt_is_told_in_one_warning(tmp_path, caplog, times, pans, velocities, words):
    job(goal(tmp_path, times, pans, velocities))
    (message,) = caplog.messages
    assert "goal.yaml" in message and words in message


@pytest.mark.parametrize(
    ("times", "pans"), [([0, 60, 200], [0, 1, 0]), ([0, 500], [0, 0]), ([0, 0.1], [0, 1])]
)
def test_a_slow_a_still_and_a_quick_plan_get_no_warning(tmp_path, caplog, times, pans):
    job(goal(tmp_path, times, pans))
    assert not caplog.messages


def test_moves_in_milliseconds_are_warned_of(caplog):
    moves = [{"to": (HOME + PAN).tolist(), "duration": 1500}]
    read_job(Scenario(robot="ur10e", start=HOME.tolist(), moves=moves), UR10E)
    assert "moves: it lasts 1500 s" in caplog.text


def test_one_point_is_gone_to_from_a_start(tmp_path, caplog):
    assert job(goal(tmp_path, [2], [0.4]), start=HOME.tolist()).positions[:, 0].tolist() == [0, 0.4]
    assert not caplog.messages


def test_a_repeat_is_dropped_but_two_places_at_one_time_are_refused(tmp_path):
    plan = job(goal(tmp_path, [0, 0, 1, 1, 1, 2], [0, 0, 0.4, 0.4, 0.4, 0.5], [0, 0, 0.3, 0.3, 0.2, 0]))
    assert (plan.times.tolist(), plan.velocities[:, 0].tolist()) == ([0, 1, 2], [0, 0.2, 0])
    with pytest.raises(InputError, match=r"points\[2\].*another place; times must increase"):
        job(goal(tmp_path, [0, 1, 1], [0, 0.4, 0.5]))


def test_a_recorded_wrap_is_undone_in_a_continuous_joint_and_refused_in_another(tmp_path, caplog):
    times = np.arange(50) * 0.02
    turning = HOME + np.outer(2.8 + times, PAN)
    path = bag(tmp_path / "bag", times, (turning + np.pi) % (2 * np.pi) - np.pi)
    endless = replace(UR10E.joints[0], kind="continuous", lower=-np.inf, upper=np.inf)
    assert job(path, replace(UR10E, joints=(endless, *UR10E.joints[1:]))).positions == pytest.approx(turning)
    assert "shoulder_pan_joint wraps" in caplog.text
    with pytest.raises(InputError, match="wrap round"):
        job(path)


def test_a_second_publishers_zeros_are_not_followed(tmp_path):
    positions = np.tile(HOME, (50, 1))
    positions[10::10] = 0
    with pytest.raises(InputError, match=r"joint state at 0\.200 s.*second node"):
        job(bag(tmp_path / "bag", np.arange(50) * 0.02, positions))


TIMES = np.arange(20) * 0.1
THERE_AND_BACK = HOME + np.outer(0.1 * np.sin(np.linspace(0, np.pi, 20)), PAN)


def states(positions, times=TIMES, order=slice(None)):
    kind, none, timed = "sensor_msgs/msg/JointState", np.zeros(0), []
    for t, q in zip(100 + times, positions, strict=True):
        time = TYPES.types["builtin_interfaces/msg/Time"](*divmod(round(t * 1e9), 10**9))
        header = TYPES.types["std_msgs/msg/Header"](time, "")
        state = TYPES.types[kind](header, NAMES[order], q[order].copy(), none, none)
        timed.append((t, TYPES.serialize_cdr(state, kind)))
    return kind, timed


def test_two_arms_whose_joints_have_the_same_names_must_be_chosen(tmp_path):
    topics = {"/a/joint_states": states(THERE_AND_BACK), "/b/joint_states": states(2 * HOME - THERE_AND_BACK)}
    path = write_bag(tmp_path / "bag", topics)
    with pytest.raises(InputError, match=r"1 \(/a/joint_states\) and 2 \(/b/joint_states\).*--plan"):
        read_plan(path, UR10E)
    assert read_plan(path, UR10E, 1).positions == pytest.approx(THERE_AND_BACK)


def test_a_second_publisher_with_another_order_of_joints_is_not_played_in_turn(tmp_path):
    (kind, true), (_, other) = (
        states(THERE_AND_BACK),
        states([HOME] * 20, TIMES + 0.05, slice(None, None, -1)),
    )
    with pytest.raises(InputError, match="second node"):
        read_plan(write_bag(tmp_path / "bag", {"/joint_states": (kind, true + other)}), UR10E)


@pytest.mark.parametrize(("relay", "later"), [("/joint_states", 0.01), ("/relayed", 0)])
def test_relayed_joint_states_count_once(tmp_path, relay, later):
    topics = {"/driver/joint_states": states(THERE_AND_BACK), relay: states(THERE_AND_BACK, TIMES + later)}
    assert read_plan(write_bag(tmp_path / "bag", topics), UR10E).positions == pytest.approx(THERE_AND_BACK)


def test_joint_states_that_are_not_numbers_are_left_out(tmp_path, caplog):
    positions = THERE_AND_BACK.copy()
    positions[:3, 2] = np.nan
    plan = job(bag(tmp_path / "bag", TIMES, positions))
    assert plan.positions == pytest.approx(positions[3:]) and plan.times == pytest.approx(TIMES[:-3])
    assert "elbow_joint is not a number in 3 joint states" in caplog.text
    with pytest.raises(InputError, match="not a number in 20 joint states"):
        job(bag(tmp_path / "none", TIMES, positions * np.nan))


@pytest.mark.parametrize("storage", list(rosbag2.StoragePlugin))
@pytest.mark.parametrize("metadata", [None, "", "no storage"])
def test_a_bag_is_read_without_its_metadata(tmp_path, storage, metadata):
    times = np.arange(10) * 0.1
    file = bag(tmp_path / "bag", times, HOME + np.outer(times, PAN), storage) / "metadata.yaml"
    content = yaml.safe_load(file.read_text())
    content["rosbag2_bagfile_information"]["storage_identifier"] = ""
    file.unlink() if metadata is None else file.write_text(metadata and yaml.safe_dump(content))
    assert read_plan(tmp_path / "bag", UR10E).positions[:, 0] == pytest.approx(times)


def test_a_long_recording_is_refused_by_its_count_of_messages(tmp_path):
    path = bag(tmp_path / "bag", np.arange(50) * 0.02, np.tile(HOME, (50, 1)))
    assert len(read_bag(path, 6, most=50)[0].times) == 50
    with pytest.raises(InputError, match="about 50 joint states; the most is 40"):
        read_bag(path, 6, most=40)


def test_a_split_bag_is_read_whole_but_two_bags_are_not_mixed(tmp_path):
    times, folder = np.arange(10) * 0.1, tmp_path / "split"
    folder.mkdir()
    with pytest.raises(InputError, match="is no bag"):
        read_plan(folder, UR10E)
    for k, part in enumerate(np.split(times, 2)):
        next(bag(tmp_path / str(k), part, HOME + np.outer(part, PAN)).glob("*.mcap")).rename(
            folder / f"a_{k}.mcap"
        )
    assert read_plan(folder, UR10E).positions[:, 0] == pytest.approx(times)
    (folder / "a_1.mcap").rename(folder / "b_0.mcap")
    with pytest.raises(InputError, match="several bags"):
        read_plan(folder, UR10E)
