"""Switching among the laws and the stock controller."""

import numpy as np
import pytest

from ros_support.arms import START, mocked, settings
from ros_support.cell import STOCK, Cell, until
from ros_support.client import ABORTED, Client, Cycles, point, trajectory
from ros_support.counting import allocation_counter
from sidestep_description import load_robot

pytestmark = pytest.mark.ros
LAWS = ("follower", "dls_apf", "d_apf", "barrier")


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    folder, robot = tmp_path_factory.mktemp("switching"), load_robot("ur10e")
    with Cell(folder) as cell:
        preload, cell.counts = allocation_counter(folder)
        cell.start(mocked(robot.urdf, dict(zip(robot.joint_names, START, strict=True))), preload)
        for law in LAWS:
            assert cell.load(law, settings(robot.joint_names, law=law, interpolate_from_desired_state=True))
        assert cell.load("stock", settings(robot.joint_names), STOCK)
        cell.clients = {name: Client(cell, name, status=name != "stock") for name in (*LAWS, "stock")}
        yield cell


def use(cell, name, asap=True):
    active = [other for other, state in cell.states().items() if state == "active"]
    assert active == [name] or cell.switch([name], active, asap)
    return cell.clients[name]


def set_moving(client):
    """At 1 rad/s, towards the middle of the first joint's range."""
    start = client.position()
    target = start - np.eye(6)[0] * np.copysign(5, start[0])
    handle = client.send(trajectory(client.latest().joint_names, point(5, target)))
    until(lambda: abs(client.position()[0] - start[0]) > 0.08)
    return handle


def test_update_allocates_nothing(cell):
    def count(name):
        before = cell.counts()
        client = use(cell, name)
        client.move(client.position() + 0.05)
        assert not cell.set(name, "constraints.goal_time", 2.0)
        client.run_for(0.05)
        assert cell.switch(off=[name])
        return cell.counts() - before

    updates, allocations = count("d_apf")
    assert updates > 100 and allocations == 0
    assert count("stock")[1] > 0  # so the counter does count


@pytest.mark.parametrize("asap", [True, False])
def test_a_switch_in_mid_motion_makes_no_step(cell, asap):
    accelerations = []
    for old, new in zip(LAWS, (*LAWS[1:], LAWS[0]), strict=True):
        before, after = use(cell, old), cell.clients[new]
        marks, handle = (before.mark(), after.mark()), set_moving(before)
        use(cell, new, asap)
        assert before.result(handle).status == ABORTED
        until(lambda after=after: after.now() and not np.any(np.abs(after.latest().output.velocities) > 1e-9))
        before.flush()
        earlier, later = before.since(marks[0]), after.since(marks[1])
        assert abs(earlier.speed[-1, 0]) > 0.9
        # A cycle that comes late moves further, but no further than the speed and the time that passed allow.
        travel = abs(earlier.speed[-1, 0]) * min(later.t[0] - earlier.t[-1] + 0.001, 0.008)
        assert abs(later.command[0, 0] - earlier.command[-1, 0]) < max(travel, 0.003)
        if later.t[0] - earlier.t[-1] < 0.04:  # else the loop itself stalled for long enough to stop the arm
            accelerations.append(Cycles(earlier.states + later.states).acceleration())
    assert accelerations and all(each < 15.01 for each in accelerations)


def test_switches_from_and_to_the_stock_controller_in_mid_motion(cell):
    ours, stock = cell.clients["d_apf"], use(cell, "stock")
    mark = ours.mark()
    set_moving(stock)
    use(cell, "d_apf")
    ours.run_for(0.15)
    cycles = ours.since(mark)
    assert abs(cycles.command[0, 0] - cycles.measured[0, 0]) < 0.0042  # a first step is at most two periods
    assert abs(cycles.speed[0, 0]) == pytest.approx(1, abs=0.03) and cycles.acceleration() < 15.01

    set_moving(ours)
    mark = stock.mark()
    use(cell, "stock")
    stock.run_for(0.1)
    ours.flush()
    assert stock.since(mark).command[-1] == pytest.approx(np.array(ours.latest().output.positions), abs=1e-12)


def test_200_switches_move_nothing_and_leave_nothing(cell):
    ours = use(cell, "follower")
    ours.run_for(0.1)
    start, before, names = ours.position(), cell.footprint(), [*LAWS, "stock"]
    cell.clients["d_apf"].flush()
    marks = {law: cell.clients[law].mark() for law in LAWS}
    for count in range(200):
        assert cell.switch([names[(count + 1) % len(names)]], [names[count % len(names)]], asap=count % 3 > 0)
    ours.move(start)
    for law in LAWS:
        assert np.abs(cell.clients[law].since(marks[law]).command - start).max() < 1e-9
    cell.assert_no_growth(before, megabytes=10)
    assert cell.children() == before["children"]
