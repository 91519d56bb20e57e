from itertools import cycle

import numpy as np
import pytest

from sidestep_bringup.cell import simulate
from sidestep_bringup.people import body
from sidestep_bringup.research.reference_cell import Visit, presence, reference_cell
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.scenario.job import read_job
from sidestep_description import load_robot
from sidestep_description.kinematics import tool_pose


def test_with_a_urs_drive_the_tool_peaks_at_a_metre_a_second_on_its_plan():
    run = simulate(reference_cell(swings=1, cameras=[]))
    tool = tool_pose(run.robot, run.position[::25])[:, :3, 3]
    assert body.length(np.diff(tool, axis=0)).max() / 0.05 == pytest.approx(1.0, abs=0.02)
    assert run.summary.completed and run.summary.max_tracking_error_rad < 1e-3  # the lead is the lag
    assert run.t[-1] < 3  # the encoders' noise is not taken for motion


def test_every_clip_is_played_at_the_tables_edge_with_no_jump(data):
    clips = sorted((data / "people").glob("[a-z]*.csv"))
    assert clips
    for clip, side in zip(clips, cycle((0, 40, -90))):
        scenario = reference_cell([Visit(clip, side)])
        (person,) = build_world(scenario).people
        hips = person.poses[:, body.PELVIS, :2]
        from_table = body.length(hips - hips.clip((-0.35, -0.9), (1.0, 0.9))).min()
        assert min(from_table - 0.16, body.length(hips).min() - 1.16) == pytest.approx(0.002, abs=0.004)
        assert body.length(hips[[0, -1]]).min() > 3.1
        assert (body.length(np.diff(person.poses, axis=0)) / np.diff(person.times)[:, None]).max() < 5
        assert sum(move.duration for move in scenario.moves) > 1 + presence(scenario)


def test_another_arm_swings_over_a_table_of_its_own_size():
    scenario, robot = reference_cell([Visit(), Visit(side=90, start=3)], robot="supsi"), load_robot("supsi")
    tool = tool_pose(robot, read_job(scenario, robot)[1].positions[:2])
    assert tool[:, 2, 2] == pytest.approx(-1, abs=1e-3)
    assert np.arctan2(tool[:, 1, 3], tool[:, 0, 3]) == pytest.approx([-0.79, 0.81], abs=0.01)
    assert scenario.fixtures[0].max[0] == pytest.approx(1.11) and len(build_world(scenario).people) == 2
