"""update() times from controller_manager's own statistics, in one run at 500 Hz: make bench-ros"""

import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
from pal_statistics_msgs.msg import Statistics
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2

from ros_support.arms import START, mocked, point_cloud, settings
from ros_support.cell import STOCK, Cell, until
from ros_support.client import SUCCEEDED, Client, resting, trajectory
from sidestep_controllers import load_law
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import tool_pose

ROUNDS, POINTS, SECONDS = 3, 2000, 2.0
SHIELDED = ("follower", "d_apf", "detour")
STATISTICS = "controller_manager/statistics/full"
BUSY = """
import pathlib, threading, time

def spin(flag=pathlib.Path(__file__).with_suffix(".busy")):
    while True:
        sum(i * i for i in range(100_000)) if flag.exists() else time.sleep(0.1)

threading.Thread(target=spin, daemon=True).start()
"""


def ball(centre):
    """Evenly spread on a sphere, too far apart for any two to be merged."""
    z, angle = np.linspace(-0.999, 0.999, POINTS), np.arange(POINTS) * np.pi * (3 - 5**0.5)
    return centre + 0.2 * np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z]
    )


def people(t):
    """Two people, 0.4 m across and 1.7 m high, who sway beside the tool's path, at 4 cm between points."""
    z, angle = np.linspace(-0.8, 0.9, POINTS // 2), np.arange(POINTS // 2) * np.pi * (3 - 5**0.5)
    body = np.column_stack([0.2 * np.cos(angle), 0.2 * np.sin(angle), z])
    return np.vstack([body + np.array([1.6 + 0.2 * np.sin(2 * t + y), y, 0]) for y in (-0.6, 0.9)])


def swing(client, names):
    goal = trajectory(names, resting(SECONDS, START + np.eye(6)[0]), resting(2 * SECONDS, START))
    assert client.result(client.send(goal)).status == SUCCEEDED


def each_cycle(client, names):
    """The times in µs of the cycles that are published over one goal. Listening slows them a little."""
    cell, raw = client.cell, []
    assert cell.switch([client.name])
    subscription = cell.node.create_subscription(Statistics, STATISTICS, raw.append, 5000, raw=True)
    swing(client, names)
    cell.node.destroy_subscription(subscription)
    assert cell.switch(off=[client.name])
    wanted = f"{client.name}.stats/execution_time/current_value"
    reports = (deserialize_message(data, Statistics).statistics for data in raw)
    return [one.value for report in reports for one in report if one.name == wanted]


def measure(client, names):
    """The mean in µs over one goal. Activation resets the statistics."""
    cell = client.cell
    assert cell.switch([client.name])
    swing(client, names)
    reports, subscription = cell.record(Statistics, STATISTICS, qos_profile_sensor_data)
    values = {one.name: one.value for one in until(lambda: reports and reports[-1]).statistics}
    cell.node.destroy_subscription(subscription)
    assert cell.switch(off=[client.name])
    return values[f"{client.name}.stats/execution_time/average"]


def run(cell):
    robot, law = load_robot("ur10e"), cell.folder / "d_apf.py"
    names, times = robot.joint_names, {}
    law.write_text(load_law("d_apf").path.read_text() + BUSY)
    cell.start(mocked(robot.urdf, dict(zip(names, START, strict=True))))
    obstacles = {"cloud_topics": ["cloud"], "resolution": 0.005}
    assert cell.load(
        "ours", settings(names, ["position"], law=str(law), obstacles=obstacles, camera_timeout=5)
    )
    for name in SHIELDED:
        own = {"law": name, "shield": True, "obstacles": {"cloud_topics": ["people"]}, "camera_timeout": 5}
        assert cell.load(name, settings(names, ["position"], **own))
    assert cell.load("stock", settings(names, ["position"]), STOCK)
    points = ball(tool_pose(robot, START + np.eye(6)[0] / 2)[:3, 3] + [0.42, 0, 0])
    shown = [points]
    cloud, crowd = (cell.node.create_publisher(PointCloud2, topic, 1) for topic in ("cloud", "people"))

    def show():
        now = cell.node.get_clock().now()
        cloud.publish(point_cloud("world", now, shown[0]))
        crowd.publish(point_cloud("world", now, people(now.nanoseconds * 1e-9)))

    cell.node.create_timer(1 / 30, show)
    stock, ours = Client(cell, "stock", status=False), Client(cell, "ours")
    shielded = [Client(cell, name) for name in SHIELDED]
    for client in (stock, ours, *shielded):
        client.close()
    for _ in range(ROUNDS):
        times.setdefault("joint_trajectory_controller", []).append(measure(stock, names))
        shown[0] = points[:0]
        times.setdefault("d_apf, no points", []).append(measure(ours, names))
        shown[0] = points
        times.setdefault(f"d_apf, {POINTS} points", []).append(measure(ours, names))
        law.with_suffix(".busy").touch()
        times.setdefault("the same, sidecar busy", []).append(measure(ours, names))
        law.with_suffix(".busy").unlink()
        for client in shielded:
            times.setdefault(f"{client.name}, shield, two people", []).append(measure(client, names))
    return times, {client.name: each_cycle(client, names) for client in (stock, shielded[-1])}


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(io.StringIO()),
        Cell(Path(folder)) as cell,
    ):
        results, cycles = run(cell)
    for name, means in results.items():
        print(
            f"{name:<32}{np.mean(means):6.1f} µs   (each goal: {', '.join(f'{mean:.1f}' for mean in means)})"
        )
    for name, each in cycles.items():
        print(
            f"{name}, {len(each)} cycles: mean {np.mean(each):.1f} µs, p99 {np.percentile(each, 99):.1f} µs"
        )
