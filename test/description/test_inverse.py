import numpy as np
import pytest
import yaml

from description.arms import awkward_arm, random_q
from sidestep_description import InputError, load_robot
from sidestep_description.kinematics.decoupled import decoupled_pose
from sidestep_description.kinematics.forward import tool_pose
from sidestep_description.kinematics.inverse import decoupled_solutions, tool_solutions
from sidestep_description.kinematics.singularity import singularity_angles
from sidestep_description.loading import robot_from_urdf

pytestmark = pytest.mark.usefixtures("without_geometry")


def assert_recovers(robot, many, solve=tool_solutions, forward=tool_pose):
    counts = []
    for q in many:
        pose = forward(robot, q)
        solutions = solve(robot, pose)
        assert np.abs(forward(robot, solutions) - pose).max() < 1e-9
        assert np.abs(np.sin((solutions - q) / 2)).max(axis=1).min() < 1e-7
        counts.append(len(solutions))
    return counts


@pytest.mark.parametrize("name", ["ur10e", "supsi"])
@pytest.mark.parametrize("model", [(tool_solutions, tool_pose), (decoupled_solutions, decoupled_pose)])
def test_up_to_eight_solutions_include_the_true_one(name, model):
    robot = load_robot(name)
    assert max(assert_recovers(robot, random_q(robot, 10), *model)) == 8


def test_a_spherical_wrist_is_solved_within_its_limits(real_urdf):
    robot = load_robot(real_urdf("kr150r3100_2"))
    many = random_q(robot, 5)
    assert_recovers(robot, many)
    for solution in tool_solutions(robot, tool_pose(robot, many[0])):
        assert all(j.lower <= value <= j.upper for j, value in zip(robot.joints, solution, strict=True))


@pytest.mark.parametrize("zeroed", [[2], [4], [2, 4], range(6)])
def test_singular_poses_are_reached(zeroed):
    robot = load_robot("ur10e")
    for q in random_q(robot, 4):
        q[list(zeroed)] = 0
        solutions = tool_solutions(robot, tool_pose(robot, q))
        assert len(solutions)
        assert np.abs(tool_pose(robot, solutions) - tool_pose(robot, q)).max() < 1e-9


def test_a_pose_out_of_reach_has_no_solution():
    pose = np.eye(4)
    pose[0, 3] = 3.0
    assert tool_solutions(load_robot("ur10e"), pose).shape == (0, 6)


def test_bad_poses_and_other_arms_are_refused():
    with pytest.raises(InputError, match="finite 4×4"):
        tool_solutions(load_robot("ur10e"), np.full((4, 4), np.nan))
    with pytest.raises(InputError, match="no closed-form"):
        tool_solutions(awkward_arm(), np.eye(4))


def test_a_forearm_2_mm_longer_moves_the_tool_by_2_mm():
    nominal = load_robot("ur10e")
    longer = robot_from_urdf(nominal.urdf.replace('xyz="-0.57155 0 0.17415"', 'xyz="-0.57355 0 0.17415"'))
    many = random_q(nominal, 5)
    moved = np.linalg.norm((tool_pose(longer, many) - tool_pose(nominal, many))[:, :3, 3], axis=1)
    np.testing.assert_allclose(moved, 0.002, atol=1e-12)
    assert_recovers(longer, many)


def test_a_calibration_file_sets_the_kinematics(tmp_path):
    nominal = {
        "shoulder": [0, 0, 0.1807, 0, 0, 0],
        "upper_arm": [0, 0, 0, np.pi / 2, 0, 0],
        "forearm": [-0.6127, 0, 0, 0, 0, 0],
        "wrist_1": [-0.57155, 0, 0.17415, 0, 0, 0],
        "wrist_2": [0, -0.11985, 0, np.pi / 2, 0, 0],
        "wrist_3": [0, 0.11655, 0, np.pi / 2, np.pi, np.pi],
    }
    rng, keys = np.random.default_rng(1), ("x", "y", "z", "roll", "pitch", "yaw")
    own = {k: dict(zip(keys, (v + rng.normal(0, 7e-4, 6)).tolist(), strict=True)) for k, v in nominal.items()}
    (tmp_path / "arm.yaml").write_text(yaml.safe_dump({"kinematics": own}))
    robot = load_robot("ur10e", arguments={"kinematics_file": str(tmp_path / "arm.yaml")})
    assert robot.bodies[3].parent_from_body[0, 3] == own["forearm"]["x"]
    many = random_q(robot, 30) * [1, 1, 0.7, 1, 1, 1]  # folded, the wrist is at the shoulder
    names, angles = singularity_angles(robot, many)
    assert names == ("shoulder", "elbow", "wrist")
    np.testing.assert_allclose(angles, singularity_angles(load_robot("ur10e"), many)[1], atol=0.02)
    assert_recovers(robot, many[angles.min(axis=1) > 0.15][:6])
