import numpy as np
import pytest
import trimesh
from scipy.spatial import ConvexHull, cKDTree

from description.arms import random_q, surface_points
from sidestep_description import InputError, load_robot
from sidestep_description.kinematics.decoupled import decoupled_pose
from sidestep_description.kinematics.forward import link_pose, tool_pose
from sidestep_description.linalg.transforms import move_points
from sidestep_description.model.packages import BUNDLED
from sidestep_description.model.urdf import parse_urdf


def test_the_ur10e_has_the_maker_s_names_limits_and_frames(real_urdf):
    ours, makers = load_robot("ur10e"), load_robot(real_urdf("ur10e"))
    assert (ours.joints, ours.tool, set(ours.frames)) == (makers.joints, makers.tool, set(makers.frames))
    q = random_q(ours, 50)
    for name in makers.frames:
        np.testing.assert_allclose(link_pose(ours, q, name), link_pose(makers, q, name), atol=1e-8)
    for body, theirs in zip(ours.bodies, makers.bodies, strict=True):
        assert body.mass == theirs.mass
        np.testing.assert_allclose(np.diag(body.inertia), np.diag(theirs.inertia), atol=1e-5)


def outside_primitive(geometry, points):
    local = move_points(np.linalg.inv(geometry.link_from_geometry), points)
    if geometry.kind == "box":
        return (np.abs(local) - geometry.size / 2).max(axis=1)
    if geometry.kind == "sphere":
        return np.linalg.norm(local, axis=1) - geometry.size[0]
    radius, length = geometry.size
    return np.maximum(np.hypot(local[:, 0], local[:, 1]) - radius, np.abs(local[:, 2]) - length / 2)


def test_the_ur10e_s_shapes_enclose_the_maker_s_meshes_within_3_cm(real_urdf):
    ours, makers = load_robot("ur10e"), load_robot(real_urdf("ur10e"))
    links = parse_urdf(ours.urdf).links
    for mesh in makers.shapes:
        samples = trimesh.sample.sample_surface(trimesh.Trimesh(mesh.vertices, mesh.faces), 60_000, seed=0)[0]
        samples = np.vstack([mesh.vertices, samples])
        in_link = move_points(np.linalg.inv(ours.frames[mesh.link].body_from_link), samples)
        outside = np.min([outside_primitive(g, in_link) for g in links[mesh.link].geometries], axis=0)
        assert outside.max() <= 0, (mesh.link, in_link[outside.argmax()])
        own = np.vstack([surface_points(shape, 100) for shape in ours.shapes if shape.link == mesh.link])
        planes = ConvexHull(mesh.vertices).equations  # the maker's meshes are convex
        proud = own[(own @ planes[:, :3].T + planes[:, 3]).max(axis=1) > 0]
        assert cKDTree(samples).query(proud)[0].max() < 0.03, mesh.link


@pytest.mark.usefixtures("without_geometry")
def test_the_supsi_arm_follows_the_thesis_at_any_size():
    a3, a4, d5 = 0.7, 0.4, 0.2
    robot = load_robot("supsi", arguments={"a3": "0.7", "a4": "0.4", "d5": "0.2", "d1": "0.1", "d2": "0.2"})
    for q in random_q(robot, 5):
        s1, s2, s23, s4, s5 = np.sin([q[0], q[1], q[1] + q[2], q[3], q[4]])
        c1, c2, c23, c4, c5 = np.cos([q[0], q[1], q[1] + q[2], q[3], q[4]])
        out = a4 * c23 - a3 * s2
        wrist = [d5 * s1 + c1 * out, -d5 * c1 + s1 * out, a3 * c2 + a4 * s23 + 0.3]  # (7.16)
        third = np.array([[-c23 * c1, s23 * c1, s1], [-c23 * s1, s23 * s1, -c1], [-s23, -c23, 0]])  # (7.17)
        np.testing.assert_allclose(decoupled_pose(robot, q)[:3, 3], wrist, atol=1e-12)
        np.testing.assert_allclose(link_pose(robot, q, "link_3")[:3, :3], third, atol=1e-12)
        last_axis = third.T @ tool_pose(robot, q)[:3, 2]
        np.testing.assert_allclose(last_axis, -np.array([c5 * s4, -c4 * c5, s5]), atol=1e-12)  # (7.18)


@pytest.mark.usefixtures("without_geometry")
@pytest.mark.parametrize("name", ["ur10e", "supsi"])
def test_a_prefix_reaches_every_link_and_joint(name, capsys):
    robot = load_robot(name, arguments={"tf_prefix": "left_"})
    names = [*robot.frames, *parse_urdf(robot.urdf).joints]
    assert [name for name in names if not name.startswith("left_")] == ["world"]
    assert robot.tool == "left_tool0"
    assert not capsys.readouterr().err


@pytest.mark.usefixtures("without_geometry")
def test_the_macro_builds_a_cell_of_two_arms(tmp_path):
    arm = '<xacro:sidestep_ur10e parent="table" tf_prefix="{}"><origin xyz="0 {} 0"/></xacro:sidestep_ur10e>'
    cell = tmp_path / "cell.xacro"
    cell.write_text(
        f"""<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="cell"><link name="table"/>
        <xacro:include filename="{BUNDLED}/ur10e_macro.xacro"/>
        {arm.format("a_", 0)}{arm.format("b_", 2)}</robot>"""
    )
    with pytest.raises(InputError, match="several arms"):
        load_robot(cell)
    first, second = (tool_pose(load_robot(cell, tool=f"{side}_tool0"), np.ones(6)) for side in "ab")
    np.testing.assert_allclose((second - first)[:3, 3], [0, 2, 0], atol=1e-12)


def test_a_misspelt_argument_is_refused():
    with pytest.raises(InputError, match="did you mean 'tf_prefix'"):
        load_robot("ur10e", arguments={"prefix": "left_"})


def test_each_shape_keeps_its_own_colour_through_the_cache():
    for robot in (load_robot("ur10e"), load_robot("ur10e")):
        assert len({shape.colour for shape in robot.shapes if shape.link == "upper_arm_link"}) == 2
