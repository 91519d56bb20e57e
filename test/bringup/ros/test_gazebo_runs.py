"""Scenario files and real plans in Gazebo."""

import json
import os
import subprocess

import numpy as np
import pytest
import yaml
from sensor_msgs.msg import PointCloud2

from bringup.test_signals import LOGGING
from ros_support import visit
from ros_support.cell import COMPILING, until
from ros_support.client import SUCCEEDED, point, trajectory
from ros_support.gazebo import drag, gazebo_cell, render_engine, screen
from sidestep_bringup.gazebo.world import WORLDS
from sidestep_bringup.plans.files import read_plan
from sidestep_bringup.run.result_files import write_numbers
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.file import Scenario
from sidestep_controllers.sidecar.orders import seconds
from sidestep_description import load_robot
from sidestep_vision.camera.decoding import decode_points

pytestmark = [pytest.mark.ros, pytest.mark.gazebo]

START = [0.0, -1.2, 1.5, -1.87, -1.57, 0.0]
PLANS = [(f"ur5e_plan_{number}.yaml", ()) for number in ("00", "02", "06", "08", "15")]
PLANS += [("bearing_orient_a_bot.bag", (2,)), ("center_trays_parallel.bag", (1, "b_bot_"))]
# The arm moves in peace, and then the ball comes to where its wrist is.
PATH = [(1.2, [1.6, 0.45, 0.6]), (3.2, [0.88, 0.43, 0.6]), (3.6, [0.88, 0.43, 0.6]), (4.2, [1.6, 0.45, 0.6])]
VISIT = {
    "robot": "ur10e",
    "parameters": {"camera_timeout": 2},
    "start": START,
    "moves": [{"to": [0.3, *START[1:]], "duration": 1}],
    "obstacles": [{"path": [{"t": t, "at": at} for t, at in PATH]}],
    "cameras": [{"at": [1.7, 1.9, 1.5], "look_at": [1, 0.3, 0.5], "size": [160, 96], "fov": 60, "rate": 15}],
}


def sidestep_run(folder, *words, environment=None, scenario=VISIT):
    (folder / "visit.yaml").write_text(yaml.safe_dump(scenario))
    command = ["ros2", "run", "sidestep", "sidestep", "run", "visit.yaml", "--gazebo", "--out", "out", *words]
    environment = os.environ | (environment or {})
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=COMPILING, check=False
    )


def read_results(folder):
    log = np.genfromtxt(folder / "log.csv", delimiter=",", names=True, deletechars="")
    return log, json.loads((folder / "summary.json").read_text())


def test_a_scenario_gives_the_simulators_results_with_the_green_filter_and_a_3_ms_step(tmp_path):
    step = '<physics name="physics" type="ignored"><max_step_size>0.003</max_step_size></physics>'
    world = (WORLDS / "cell.sdf").read_text().replace('<physics name="physics" type="ignored"/>', step)
    (tmp_path / "coarse.sdf").write_text(world)
    launch = ["world:=coarse.sdf", "filter:=green", f"render_engine:={render_engine()}"]
    with screen() as display:
        done = sidestep_run(tmp_path, *(f"--launch={word}" for word in launch), environment=display)
    assert done.returncode == 0, done.stderr
    print(done.stdout)
    log, summary = read_results(tmp_path / "out")
    write_numbers(tmp_path / "embedded", simulate(Scenario(**VISIT | {"sensing": "ideal"})))
    twin_log, twin = read_results(tmp_path / "embedded")
    assert log.dtype.names == twin_log.dtype.names and summary.keys() == twin.keys()
    assert "Finished untouched" in (tmp_path / "out/report.html").read_text()
    assert (summary["law"], summary["compiled"], summary["completed"]) == ("d_apf", True, True)
    assert 0 < summary["min_clearance_m"] < 0.35 and summary["max_tracking_error_rad"] > 0.05
    assert summary["strikes"] == summary["collisions"] == [] and summary["max_excursion_m"] > 0.02
    assert summary["planned_s"] == 1 and summary["parameters"]["camera_timeout"] == 2
    assert 0 < summary["step_us"]["p50"] <= summary["step_us"]["max"]
    assert log["sensed_clearance"].min() < 0.4 and log["clearance"][0] == pytest.approx(
        twin_log["clearance"][0], abs=1e-3
    )

    # Cycles are 3 ms apart, not 2, and the move still takes its second.
    assert log["t"][0] == pytest.approx(0, abs=0.003) and log["t"][-1] / len(log) == pytest.approx(
        0.003, rel=0.02
    )
    assert log["t"][np.argmax(log["shoulder_pan_joint.position"] > 0.15)] == pytest.approx(0.5, abs=0.05)
    assert log["t"][np.argmax(log["trajectory_time"] >= 1)] == pytest.approx(1, abs=0.02)
    assert 0.95 < summary["duration_s"] < log["t"][-1]


def test_the_arm_gives_way_to_a_person_whom_gazebos_camera_sees(tmp_path):
    steps = [
        {"walk": [1.4, 0.45]},
        {"reach": [1.0, 0.43, 0.6], "time": 1.5},
        {"stay": 0.5},
        {"walk": [2.4, 0.45]},
    ]
    scenario = VISIT | {"floor": -0.8, "obstacles": [], "people": [{"at": [2.4, 0.45], "does": steps}]}
    launch = ["real_time_factor:=0.5", f"render_engine:={render_engine()}"]
    with screen() as display:
        done = sidestep_run(
            tmp_path, *(f"--launch={word}" for word in launch), environment=display, scenario=scenario
        )
    assert done.returncode == 0, done.stderr
    print(done.stdout)
    log, summary = read_results(tmp_path / "out")
    assert summary["completed"] and log["t"][-1] > 5 and summary["max_tracking_error_rad"] > 0.05
    assert 0 < summary["min_clearance_m"] < 0.4
    held = np.abs(log["t"] - 3.4).argmin()  # Gazebo has the hand where the timetable does
    assert log["sensed_clearance"][held] == pytest.approx(log["clearance"][held], abs=0.12)


def test_the_shield_stops_the_arm_for_a_walking_person_and_the_job_then_finishes(tmp_path):
    scenario = visit.VISIT | {"parameters": {"shield": True, "camera_timeout": 2, "max_acceleration": 5}}
    with screen() as display:
        done = sidestep_run(
            tmp_path, f"--launch=render_engine:={render_engine()}", environment=display, scenario=scenario
        )
    assert done.returncode == 0, done.stderr
    print(done.stdout)
    log, summary = read_results(tmp_path / "out")
    pan = np.interp([visit.STANDING.start, visit.STANDING.stop], log["t"], log["shoulder_pan_joint.position"])
    assert -0.995 < pan[0] <= pan[1] + 1e-3 < 0.2 and pan[1] - pan[0] < 0.1
    assert summary["completed"] and summary["min_clearance_m"] > 0.08 and summary["contacts"] == 0
    held = summary["reasons"].index("held back: a person is within the protective distance")
    assert held in log["reason"]
    assert (log["protective_distance"] > 0.08 + 1.6 * log["reaction_time"] - 1e-3).all()
    assert log["reaction_time"].min() > 0.1 and np.isfinite(log["held_at.x"]).any()


def test_a_blind_law_has_the_simulators_strike_collision_and_signals(tmp_path):
    (law := tmp_path / "logs.py").write_text(LOGGING)
    cell = {key: VISIT[key] for key in ("robot", "start", "moves")} | {
        "law": str(law),
        "parameters": {"avoids": False, "camera_timeout": 2},
        "obstacles": [{"path": [{"t": 0, "at": [0.8, 0.45, 0.5]}]}],
        "keep_out": [{"min": [0.7, 0.4, 0.4], "max": [1, 0.6, 0.6]}],
    }
    done = sidestep_run(tmp_path, scenario=cell)
    assert done.returncode == 0 and "warning: the plan takes" in done.stderr, done.stderr
    (log, summary), twin = read_results(tmp_path / "out"), simulate(Scenario(**cell)).summary
    (strike,), (collision,) = summary["strikes"], summary["collisions"]
    assert (strike["link"], collision["against"]) == (twin.strikes[0].link, "keep_out[0]")
    assert (strike["time_s"], strike["closing_speed_m_s"], collision["time_s"]) == pytest.approx(
        (twin.strikes[0].time_s, twin.strikes[0].closing_speed_m_s, twin.collisions[0].time_s), abs=0.05
    )
    assert np.nanmax(log["signal.aim[0]"]) == pytest.approx(0.3 * 15 / 8, abs=0.05)


def test_a_launch_that_fails_ends_the_run_with_its_reason(tmp_path):
    done = sidestep_run(tmp_path, "--launch", "real_time_factor:=0")
    assert done.returncode == 2 and "real_time_factor is '0'" in done.stderr, done.stderr
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def ur5e(data, tmp_path_factory):
    """The maker's description, in an empty cell but for a distant ball that the law is not told of."""
    robot = load_robot(path := data / "robots/ur_description/urdf/ur5e.urdf")
    start = read_plan(data / "trajectories" / PLANS[0][0], robot).positions[0].tolist()
    ball = {"path": [{"t": 0, "at": [5, 0, 0]}]}
    scenario = {"robot": str(path), "start": start, "floor": None, "obstacles": [ball]}
    with gazebo_cell(tmp_path_factory.mktemp("ur5e"), scenario, ["d_apf"], cameras="none") as arm:
        arm.robot = robot
        yield arm


@pytest.mark.parametrize(("name", "choice"), PLANS)
def test_a_real_plan_is_followed_to_a_hundredth_of_a_radian(data, ur5e, name, choice):
    plan = read_plan(data / "trajectories" / name, ur5e.robot, *choice)
    ur5e.move(plan.positions[0], 0.1 + 0.7 * np.abs(plan.positions[0] - ur5e.position()).max())
    ur5e.run_for(0.2)
    rows = zip(plan.times, plan.positions, plan.velocities, plan.accelerations, strict=True)
    mark = ur5e.mark()
    assert ur5e.follow(trajectory(plan.names, *(point(*row) for row in rows))).status == SUCCEEDED
    ur5e.run_for(0.02)
    cycles = ur5e.since(mark)
    # Against the file's own waypoints, on Gazebo's clock. A busy machine may not publish every cycle.
    t = cycles.t - cycles.t[-1] + seconds(cycles.states[-1].feedback.time_from_start)
    heard = np.abs(plan.times[:, None] - t).min(axis=1) < 0.002
    assert heard.mean() > 0.5
    passed = np.transpose([np.interp(plan.times, t, joint) for joint in cycles.measured.T])
    errors = np.abs(passed - plan.positions)[heard].max(), np.abs(cycles.reference - cycles.measured).max()
    print(f"{name}: {errors[0]:.5f} rad at the waypoints, {errors[1]:.5f} rad from the reference")
    assert max(errors) < 0.01


def test_ideal_sensing_covers_a_ball_wherever_it_is_dragged(ur5e):
    drag(ur5e.cell, (3, 1, 2))
    clouds, _ = ur5e.cell.record(PointCloud2, "simulation/points", 1)
    until(
        lambda: (
            clouds
            and np.allclose(np.linalg.norm(decode_points(clouds[-1]) - (3, 1, 2), axis=1), 0.1, 0, 1e-5)
        )
    )
    assert len(decode_points(clouds[-1])) > 100
