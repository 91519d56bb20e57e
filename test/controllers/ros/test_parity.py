"""The same goals, sent at once to joint_trajectory_controller and to sidestep, each on an arm of its own."""

import math

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from control_msgs.msg import JointTolerance
from rclpy.time import Time

from ros_support.arms import mocked, settings, tolerances, two_joints
from ros_support.cell import OURS, STOCK, Cell, until
from ros_support.client import ABORTED, CANCELED, SUCCEEDED, Client, point, resting, trajectory
from sidestep_controllers.sidecar.orders import seconds

pytestmark = pytest.mark.ros
AB, ZERO = ["a", "b"], [0, 0]
OFFSET = 0.01  # rad, between every command and its state
PERMISSIONS = ("allow_partial_joints_goal", "allow_integration_in_goal_trajectories")


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    urdf = mocked(two_joints("continuous"), {"a": 0.0, "b": 0.4}, position_state_following_offset=OFFSET)
    with Cell(tmp_path_factory.mktemp("stock")) as stock, Cell(tmp_path_factory.mktemp("ours")) as ours:
        shared = settings(AB, ["position"], constraints=tolerances(AB, 0.5), state_publish_rate=100.0)
        assert stock.start(urdf, update_rate=100).load("arm", shared, STOCK)
        own = {"law": "follower", "kp": 50, "max_acceleration": 200, "max_jerk": 1e5}
        assert ours.start(urdf, update_rate=100).load("arm", shared | own, OURS)
        yield Client(stock, "arm", status=False), Client(ours, "arm")


@pytest.fixture
def pair(both):
    for client in both:
        if client.cell.states()["arm"] != "active":
            assert client.cell.switch(["arm"])
    return both


def allow(pair, *names):
    for client in pair:
        for name in (*PERMISSIONS, "allow_nonzero_velocity_at_trajectory_end"):
            assert not client.cell.set("arm", name, name in names)


def send_to_both(pair, message, **fields):
    handles = [client.send(message, **fields) for client in pair]
    return [client.result(handle) for client, handle in zip(pair, handles, strict=True)]


def go_to(pair, positions):
    send_to_both(pair, trajectory(AB, resting(0.25, positions)))
    for client in pair:
        until(lambda client=client: np.allclose(np.cos(client.position() - OFFSET - positions), 1, 0, 1e-15))


HERE = resting(0, [OFFSET, 0.4 + OFFSET])
GOOD = {
    "linear": [point(0.2, [0.1, 0.5]), point(0.4, [0.05, 0.3])],
    "cubic": [point(0.2, [0.1, 0.5], [0.5, -0.2]), point(0.4, [0.15, 0.4], ZERO)],
    "quintic": [point(0.2, [0.1, 0.5], [0.5, -0.2], [1, -2]), resting(0.4, [0.15, 0.4])],
    "mixed": [
        point(0.15, [0.05, 0.45], [0.3, 0.1], [1, 0]),
        point(0.3, [0.1, 0.5], [0.2, 0]),
        point(0.4, [0.1, 0.45]),
    ],
    "first at zero": [HERE, resting(0.3, [0.1, 0.3])],
    "a turn away": [resting(0.3, [0.083 - 2 * math.pi, 0.4])],
    # The stock controller crashes on a continuous joint if the first point has no positions.
    "velocities only": [HERE, point(0.2, (), [0.5, -0.5]), point(0.4, (), ZERO)],
    "accelerations only": [
        HERE,
        point(0.1, (), (), [3, 1]),
        point(0.2, (), (), [-3, -1]),
        point(0.3, (), (), ZERO),
    ],
}


@pytest.mark.parametrize(
    "message",
    [pytest.param(trajectory(AB, *points), id=name) for name, points in GOOD.items()]
    + [
        pytest.param(trajectory(["b", "a"], resting(0.3, [0.6, -0.1])), id="other order"),
        pytest.param(trajectory(["a"], resting(0.3, [0.2])), id="partial"),
    ],
)
def test_good_goals_give_the_same_reference(pair, message):
    allow(pair, *PERMISSIONS)
    go_to(pair, [0.0, 0.4])
    marks = [client.mark() for client in pair]
    endings = send_to_both(pair, message)
    assert [(ending.status, ending.code) for ending in endings] == [(SUCCEEDED, 0)] * 2
    for client in pair:
        client.run_for(0)
    assert_same_reference(pair, marks, 0.0, seconds(message.points[-1].time_from_start))


def assert_same_reference(pair, marks, begin, end):
    """Cycles fall at different times, so each controller's are compared with sidestep's query_state."""
    ours = pair[1]
    last = ours.latest()
    origin = seconds(last.header.stamp) - seconds(last.feedback.time_from_start)
    for client, mark in zip(pair, marks, strict=True):
        cycles = client.since(mark)
        moving = [np.any(state.reference.velocities) for state in cycles.states]  # so not holding
        inside = np.flatnonzero(
            (begin + 0.001 < cycles.plan_time) & (cycles.plan_time < end - 0.001) & moving
        )
        assert len(inside) > 2
        for i in inside[:: len(inside) // 8 + 1]:
            answer = ours.query(Time(nanoseconds=round((origin + cycles.plan_time[i]) * 1e9)).to_msg())
            assert answer.success, answer.message
            difference = np.array(answer.position) - cycles.reference[i]
            difference[0] = math.remainder(difference[0], 2 * math.pi)
            assert np.abs(difference).max() < 1e-6
            assert np.allclose(answer.velocity, cycles.states[i].reference.velocities, 0, 1e-4)


def test_stamps_in_the_future_and_in_the_past(pair):
    points = resting(0, [0, 0.4]), resting(1.2, [0.1, 0.5])
    for shift in (0.3, -0.2):
        go_to(pair, [0.0, 0.4])
        marks, stamp = [client.mark() for client in pair], pair[1].now() + shift
        assert [one.status for one in send_to_both(pair, trajectory(AB, *points, stamp=stamp))] == [
            SUCCEEDED
        ] * 2
        assert_same_reference(pair, marks, 0.7, 1.2)
        last = pair[1].latest()
        assert seconds(last.header.stamp) - seconds(last.feedback.time_from_start) == pytest.approx(
            stamp, abs=1e-5
        )


BAD = {
    "names no joints": trajectory([], point(1)),
    "has 0 points": trajectory(AB),
    "no joint 'c'": trajectory(["a", "c"], point(1, ZERO)),
    "leaves out b, but allow_partial_joints_goal": trajectory(["a"], point(1, [0])),
    "times must increase": trajectory(AB, point(1, ZERO), point(1, ZERO)),
    "stamped 12.000000 s and ends at 13.000000 s": trajectory(AB, point(1, ZERO), stamp=12),
    "gives b a velocity of 5e-05, but allow_nonzero": trajectory(AB, point(1, ZERO, [0, 5e-5])),
    "has no positions": trajectory(AB, point(1, (), ZERO)),
    "3 positions for 2": trajectory(AB, point(1, [0, 0, 0])),
    "1 velocities for 2": trajectory(AB, point(1, ZERO, [0])),
    "1 accelerations for 2": trajectory(AB, point(1, ZERO, ZERO, [0])),
    "has efforts": trajectory(AB, point(1, ZERO, effort=ZERO)),
}


@pytest.mark.parametrize("why", BAD)
def test_both_reject_and_sidestep_says_why(pair, why):
    allow(pair)
    assert send_to_both(pair, BAD[why]) == [None, None]
    until(lambda: why in pair[1].cell.log)


FINE = trajectory(AB, point(30, [0, 0.4]))
STRICTER = {
    "nan among its positions": (trajectory(AB, point(30, [0, 0.4]), point(60, [math.nan, 0])), {}),
    "the joint 'a' 2 times": (trajectory(["a", "a"], point(30, ZERO)), {}),
    "not negative": (trajectory(AB, point(-1, [0, 0.4]), point(30, [0, 0.4])), {}),
    "outside its limits": (trajectory(AB, point(60, [0, 8])), {}),
    "accelerations but no velocities": (trajectory(AB, point(30, [0, 0.4], (), ZERO)), {}),
    "not deg/s": (
        trajectory(AB, point(30, [0, 0.4], ZERO), point(60, [0, 0.7], [0, 0.57]), point(90, [0, 1], ZERO)),
        {},
    ),
    "no such joint": (FINE, {"path_tolerance": [JointTolerance(name="c", position=0.1)]}),
    "position is -2": (FINE, {"goal_tolerance": [JointTolerance(name="a", position=-2.0)]}),
    "acceleration is not supported": (FINE, {"goal_tolerance": [JointTolerance(name="a", acceleration=1.0)]}),
}


@pytest.mark.parametrize("why", STRICTER)
def test_sidestep_rejects_what_the_stock_controller_lets_through(pair, why):
    allow(pair, "allow_partial_joints_goal")
    message, fields = STRICTER[why]
    stock, ours = (client.send(message, **fields) for client in pair)
    assert stock.accepted and not ours.accepted
    pair[0].cancel(stock)
    until(lambda: why in pair[1].cell.log)


def tight(part, position):
    return {f"{part}_tolerance": [JointTolerance(name="b", position=position)]}


@pytest.mark.parametrize(
    ("points", "fields", "expected"),
    [
        ([resting(0.3, [0, 0.5])], tight("path", 0.001), (ABORTED, -4)),
        ([point(0, [0, 1.9])], {}, (ABORTED, -4)),
        ([point(0, [0, 0.4])], {}, (SUCCEEDED, 0)),
        ([point(0, [0, 1.0])], tight("path", -1.0), (SUCCEEDED, 0)),
        ([resting(0.2, [0, 0.5])], tight("goal", 0.02), (SUCCEEDED, 0)),
        (
            [resting(0.2, [0, 0.5])],
            tight("goal", 0.001) | {"goal_time_tolerance": Duration(nanosec=10**8)},
            (ABORTED, -5),
        ),
        ([point(0.2, [0, 0.45], [0, 5e-5])], {}, (SUCCEEDED, 0)),
    ],
    ids=["path", "far at zero", "here at zero", "erased", "goal met", "goal missed", "final velocity"],
)
def test_same_results(pair, points, fields, expected):
    allow(pair, "allow_nonzero_velocity_at_trajectory_end")
    go_to(pair, [0.0, 0.4])
    assert [(one.status, one.code) for one in send_to_both(pair, trajectory(AB, *points), **fields)] == [
        expected
    ] * 2
    ours = pair[1]
    ours.run_for(0.1)
    wanted = points[-1].positions[1] if expected[0] == SUCCEEDED or expected[1] == -5 else 0.4
    assert ours.latest().output.positions[1] == pytest.approx(wanted, abs=0.025 if expected[1] else 1e-4)


def test_an_unreachable_goal_waits_and_can_be_cancelled(pair):
    go_to(pair, [0.0, 0.4])
    handles = [
        client.send(trajectory(AB, resting(0.1, [0, 0.41])), **tight("goal", 0.001)) for client in pair
    ]
    until(lambda: "b is -0.01 from its goal" in pair[1].status()["message"])
    for client, handle in zip(pair, handles, strict=True):
        assert client.cancel(handle)
        ending = client.result(handle)
        assert (ending.status, ending.code) == (CANCELED, 0)


def test_pre_emption_feedback_and_deactivation(pair):
    go_to(pair, [0.0, 0.4])
    for client in pair:
        client.feedback.clear()
        first, second = (client.send(trajectory(AB, resting(60, [0, end]))) for end in (1, 2))
        news = until(lambda client=client: len(client.feedback) > 2 and client.feedback[-1])
        assert news.joint_names == AB and news.header.stamp.sec
        assert np.allclose(
            np.subtract(news.desired.positions, news.actual.positions)[1], news.error.positions[1]
        )
        assert client.cell.switch(off=["arm"])
        for ending in map(client.result, (first, second)):
            assert (ending.status, ending.code) == (ABORTED, -1)
        assert client.follow(FINE) is None
        assert not client.query(news.header.stamp).success
