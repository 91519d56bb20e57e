"""A person and a UR's drive in the MuJoCo cell of cell.launch.py."""

import numpy as np
import pytest
from visualization_msgs.msg import MarkerArray

from ros_support.cell import until
from ros_support.client import SUCCEEDED, resting, trajectory
from ros_support.mujoco import mujoco_cell

pytestmark = pytest.mark.ros

START = np.array([0.0, -1.2, 1.5, -1.87, -1.57, 0.0])
VISIT = [{"walk": [1.45, 0.2]}, {"reach": [1.0, 0.2, 0.6], "time": 1.5}, {"stay": 1}, {"walk": [2.6, 0.2]}]
SCENARIO = {
    "robot": "ur10e",
    "start": START.tolist(),
    "drive": "ur",
    "floor": -0.8,
    "people": [{"at": [2.6, 0.2], "start": 1, "does": VISIT}],
    "cameras": [{"at": [1.2, 2.2, 1.5], "look_at": [1.2, 0.1, 0.4], "size": [212, 120], "rate": 15}],
}


def test_the_arm_lags_as_a_ur_and_gives_way_to_a_person_who_walks_up(tmp_path):
    with mujoco_cell(tmp_path, SCENARIO, "d_apf") as (client, gaps):
        cell = client.cell
        shown, _ = cell.record(MarkerArray, "simulation/balls", 1)
        client.run_for(1.5)  # past the person's start, had the timetable begun
        until(lambda: shown)
        assert np.ptp([gap.data for gap in list(gaps)]) < 1e-3  # it waits for the arm's first motion
        assert {marker.ns for marker in shown[-1].markers} == {"people"}
        mark, goal = client.mark(), START + np.array([0, 0, 0, 0, 0, 1.0])
        assert client.follow(trajectory(client.latest().joint_names, resting(8.0, goal))).status == SUCCEEDED
        log = client.since(mark)
    strayed, least = np.abs(log.measured - START)[:, :5].max(), min(gap.data for gap in gaps)
    lag = np.sum((log.command - log.measured)[1:, 5] * np.diff(log.t))  # ∫ lag·q̇ dt, over 1 rad
    print(f"strayed {strayed:.3f} rad; least gap {least:.3f} m; lag {lag:.4f} s")
    assert strayed > 0.05 and 0 < least < 0.5 < gaps[0].data
    assert 0.03 < lag < 0.05
