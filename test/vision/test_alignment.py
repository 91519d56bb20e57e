"""Calibration faults stop the arm before any phantom is handed on, and people do not pass for one."""

from dataclasses import replace

import numpy as np
import pytest

from sidestep_description.kinematics import sphere_centres, tool_pose
from sidestep_description.linalg import from_xyz_rpy
from sidestep_vision.settings import Attachment
from vision.rig import HOME, PERIOD, Rig

PAN = np.eye(6)[0]


def told(rig, error, q, true_q=None):
    """The obstacles after a frame whose camera is said to be `error` from where it is."""
    rig.t += PERIOD
    frame = rig.render(q if true_q is None else true_q)
    wrong = replace(frame.camera, root_from_optical=frame.camera.root_from_optical @ error)
    rig.pipeline.add_joint_state(rig.t, q)
    rig.pipeline.add_frame(replace(frame, camera=wrong))
    return rig.pipeline.obstacles()


@pytest.mark.parametrize(
    ("shift", "turn"), [(0.035, 0), (0.06, 0), (0.15, 0), (0.5, 0), (0, 0.09), (0, 0.2), (0.1, 0.1)]
)
def test_a_wrong_pose_stops_the_arm_and_hands_on_no_phantom(shift, turn):
    rig, random = Rig(), np.random.default_rng(1)
    for direction in [*np.eye(3), *-np.eye(3), *random.normal(size=(2, 3))]:
        rig.pipeline = type(rig.pipeline)(rig.robot, ["one"], floor=0.0)
        unit = direction / np.linalg.norm(direction)
        error = from_xyz_rpy(shift * unit, turn * unit)
        found = [told(rig, error, HOME + 0.02 * k * PAN) for k in range(5)]
        assert not any(len(obstacles.radii) for obstacles in found)
        assert found[-1].seen_at == -np.inf
        assert "camera 'one' has a calibration fault" in found[-1].trouble


def test_a_small_error_is_no_fault_and_a_mended_one_clears():
    rig = Rig()
    for unit in [*np.eye(3), *-np.eye(3)]:
        assert told(rig, from_xyz_rpy(0.012 * unit, (0, 0, 0)), HOME).trouble == ""
    assert "about 6 cm off" in told(rig, from_xyz_rpy((0.06, 0, 0), (0, 0, 0)), HOME).trouble
    assert told(rig, np.eye(4), HOME).seen_at == -np.inf
    rig.t += 1
    assert told(rig, np.eye(4), HOME).seen_at == rig.t


def test_a_joint_that_is_not_where_it_is_said_to_be_is_a_fault():
    obstacles = told(Rig(), np.eye(4), HOME, HOME - 0.25 * np.eye(6)[2])
    assert (len(obstacles.radii), obstacles.seen_at) == (0, -np.inf)


def test_a_person_before_the_arm_with_a_hand_on_it_is_no_fault():
    rig, random = Rig(radii=[0.22] * 3 + [0.05] * 3), np.random.default_rng(0)
    for _ in range(60):
        q = HOME + random.uniform(-0.5, 0.5, 6)
        on = random.choice(sphere_centres(rig.robot, q)[10:])
        way = rig.cameras[0].root_from_optical[:3, 3] - on
        way /= np.linalg.norm(way)
        body = (
            on + way * random.uniform(0.2, 1) + random.normal(0, 0.1, 3) + np.outer([-0.2, 0, 0.2], (0, 0, 1))
        )
        obstacles = rig.step(q, [*body, *(on + np.outer([0.08, 0.14, 0.2], way))])
        assert obstacles.trouble == ""
        assert len(obstacles.radii)


@pytest.mark.parametrize("declared", [False, True])
def test_a_thing_that_moves_with_the_arm_is_a_fault_unless_it_is_declared(declared):
    rig = Rig(radii=[0.07])
    if declared:
        rig.pipeline.attach("part", Attachment(radius=0.07, at=(0, 0, 0.07)))
    for pan in [*np.linspace(0, 0.25, 10), *[0.25] * 35]:
        q = HOME + pan * PAN
        obstacles = rig.step(q, tool_pose(rig.robot, q)[:3] @ (0, 0, 0.07, 1))
    assert ("moves with the arm" in obstacles.trouble) != declared
    assert (obstacles.seen_at > 0, len(obstacles.radii)) == (declared, 0)
