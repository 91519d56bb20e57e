import numpy as np
import pytest

from sidestep_bringup.plans.files import read_plan
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.file import Scenario
from sidestep_controllers.interface.loading import COMPARED
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import tool_pose

UR10E = load_robot("ur10e")
START = [-0.8, -1.2, 1.5, -1.87, -1.57, 0]
SWEEP = [{"to": [-0.3, *START[1:]], "duration": 1}]
CAMERA = {"at": [1.8, 1.5, 1.8], "look_at": [0.6, 0, 0.5], "size": [212, 120]}


def run(**keys):
    return simulate(Scenario(**{"robot": "ur10e", "start": START, **keys}), UR10E)


def errors_at(result, times, positions):
    return np.column_stack([np.interp(times, result.t, values) for values in result.position.T]) - positions


def test_real_plans_are_met_at_every_waypoint(data):
    urdf = data / "robots/ur_description/urdf/ur5e.urdf"
    ur5e, folder = load_robot(urdf), data / "trajectories"
    sources = [{"file": file} for file in sorted(folder.glob("*.yaml"))]
    sources += [{"file": folder / "bearing_orient_a_bot.bag"}]
    sources += [{"file": folder / "center_trays_parallel.bag", "prefix": "b_bot_"}]
    assert len(sources) == 7
    for source in sources:
        result = simulate(Scenario(robot=str(urdf), trajectory=source, floor=None), ur5e)
        plan = read_plan(source["file"], ur5e, prefix=source.get("prefix"))
        assert result.summary.completed, source
        assert np.abs(errors_at(result, plan.times, plan.positions)).max() < 0.003, source


@pytest.mark.parametrize("jitter", [0.001, 0.004])
def test_an_arms_own_recording_is_followed(tmp_path, jitter):
    t = np.arange(500) / 100 + np.append(0, np.random.default_rng(0).uniform(-jitter, jitter, 499))
    q = (START + np.array([0.6, 0.3, -0.4, 0.5, 0.4, 0.8]) * (1 - np.cos(0.4 * np.pi * t[:, None]))).round(4)
    header = ",".join(["time", *UR10E.joint_names])
    np.savetxt(tmp_path / "own.csv", np.column_stack([t + 1.7e9, q]), "%.6f", ",", header=header, comments="")
    result = run(trajectory=tmp_path / "own.csv", floor=None)
    assert result.summary.completed
    assert np.sqrt(np.mean(errors_at(result, t, q) ** 2, axis=0)).max() < 0.003


def test_with_nothing_near_all_laws_move_alike():
    first, *others = (run(law=law, moves=SWEEP, cameras=[CAMERA]) for law in COMPARED)
    assert first.summary.duration_s == pytest.approx(1, abs=0.05)
    assert first.summary.min_clearance_m is None
    for other in others:
        np.testing.assert_allclose(other.position, first.position, atol=1e-9)


def test_contacts_count_episodes_and_the_run_outlasts_the_timetable():
    tool = tool_pose(UR10E, START)[:3, 3]
    path = [{"t": 0.3 * k, "at": tuple(tool + np.array([k % 2 == 0, 0, 0]))} for k in range(5)]
    result = run(law="follower", obstacles=[{"path": path}])
    assert (result.summary.contacts, result.summary.completed) == (2, True)
    assert result.summary.min_clearance_m < -0.09
    assert 1.2 < result.t[-1] < 1.5


def test_the_same_scenario_gives_the_same_run():
    near = tuple(tool_pose(UR10E, START)[:3, 3] + (0.3, 0, 0))
    keys = {"cameras": [CAMERA], "obstacles": [{"path": [{"t": 0, "at": near}]}], "timeout": 0.6}
    first, again, other = (run(**keys, seed=seed).position for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("kind", ["silent", "frozen", "covered"])
def test_a_failing_camera_stops_the_arm_until_it_returns(kind):
    camera = {**CAMERA, "faults": [{"kind": kind, "start": 0.1, "end": 2}]}
    result = run(moves=[{**SWEEP[0], "duration": 2}], cameras=[camera])
    assert np.abs(result.velocity[(result.t > 1.5) & (result.t < 2)]).max() < 1e-3
    assert result.summary.completed
    assert result.summary.duration_s > 3


def test_a_timeout_is_reported():
    summary = run(moves=SWEEP, timeout=0.5).summary
    assert (summary.completed, summary.duration_s) == (False, 0.5)
    assert "timeout" in summary.stop_reason


def test_a_plan_that_must_be_slowed_is_not_cut_off():
    summary = run(moves=[{"to": [5, *START[1:]], "duration": 0.05}]).summary
    assert summary.completed
    assert summary.duration_s > 5.8 / UR10E.joints[0].velocity
