import subprocess
import sys

import numpy as np
import pytest
import trimesh
from scipy.spatial import ConvexHull

from description.arms import (
    BOX,
    build,
    extent,
    joint,
    link,
    load_mesh,
    outside_spheres,
    save_cube,
    surface_points,
)
from sidestep_description import InputError, load_robot
from sidestep_description.kinematics.forward import link_pose
from sidestep_description.linalg.transforms import move_points

COLLADA = """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="millimeter" meter="0.001"/><up_axis>{up}</up_axis></asset>
<library_geometries><geometry id="g"><mesh>
<source id="p"><float_array id="a" count="24">{vertices}</float_array><technique_common>
<accessor source="#a" count="8" stride="3"><param name="X" type="float"/><param name="Y" type="float"/>
<param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<polylist count="12"><input semantic="VERTEX" source="#v" offset="0"/><vcount>{counts}</vcount><p>{faces}</p>
</polylist></mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node id="n"><translate>0 0 500</translate>
<instance_geometry url="#g"/></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>"""


def assert_covered_closely(robot, overshoot):
    for shape in robot.shapes:
        assert outside_spheres(robot, shape.body, surface_points(shape)) <= 0
    points = robot.control_points
    for body in range(1, len(robot.bodies)):
        planes = ConvexHull(np.vstack([s.vertices for s in robot.shapes if s.body == body])).equations
        own = points.bodies == body
        proud = (points.centres[own] @ planes[:, :3].T + planes[:, 3]).max(axis=1) + points.radii[own]
        assert proud.max() < overshoot


def test_control_points_cover_real_arms_closely(real_arm):
    assert_covered_closely(real_arm, 0.13 if "kr150" in real_arm.name else 0.06)
    assert len(real_arm.control_points.radii) <= 45


@pytest.mark.parametrize("name", ["ur10e", "supsi"])
def test_control_points_cover_the_bundled_arms_closely(name):
    assert_covered_closely(load_robot(name), 0.06)
    assert len(load_robot(name).control_points.radii) <= 40


@pytest.mark.parametrize("suffix", ["stl", "obj"])
def test_mesh_scale_applies_to_each_axis(tmp_path, without_fit, suffix):
    save_cube(tmp_path / f"cube.{suffix}", 100)
    np.testing.assert_allclose(extent(load_mesh(tmp_path, f"cube.{suffix}", "0.001 0.001 0.001")), 0.1)
    mirrored = load_mesh(tmp_path, f"cube.{suffix}", "0.001 -0.002 0.0005").shapes[0]
    np.testing.assert_allclose(np.ptp(mirrored.vertices, axis=0), [0.1, 0.2, 0.05])
    assert trimesh.Trimesh(mirrored.vertices, mirrored.faces).volume == pytest.approx(0.001)
    with pytest.raises(InputError, match="millimetres"):
        load_mesh(tmp_path, f"cube.{suffix}")


@pytest.mark.parametrize("up", ["Z_UP", "Y_UP"])
def test_collada_units_apply_and_its_up_axis_does_not(tmp_path, without_fit, up):
    box = trimesh.creation.box([100, 200, 300])
    vertices, faces = (" ".join(map(str, values.ravel())) for values in (box.vertices, box.faces))
    (tmp_path / "box.dae").write_text(COLLADA.format(up=up, vertices=vertices, faces=faces, counts="3 " * 12))
    robot = load_mesh(tmp_path, "box.dae")
    np.testing.assert_allclose(extent(robot), [0.1, 0.2, 0.3], atol=1e-6)
    np.testing.assert_allclose(robot.shapes[0].vertices.mean(axis=0), [0, 0, 0.5], atol=1e-6)


def collada_parts(second):
    """A box, and `second` in a node 1 m above it."""
    box = trimesh.creation.box([100] * 3)
    vertices, faces = (" ".join(map(str, values.ravel())) for values in (box.vertices, box.faces))
    text = COLLADA.format(up="Z_UP", vertices=vertices, faces=faces, counts="3 " * 12)
    return text.replace("</node>", f"<node><translate>0 0 1000</translate>{second}</node></node>")


LOST_MATERIAL = """<instance_geometry url="#g"><bind_material><technique_common>
<instance_material symbol="m" target="#lost"/></technique_common></bind_material></instance_geometry>"""
FACET = (
    "facet normal 0 0 1\nouter loop\nvertex 0 0 {0}\nvertex .1 0 {0}\nvertex 0 .1 {0}\nendloop\nendfacet\n"
)
CORNERS = "0 0 0\n.1 0 0\n.1 .1 0\n0 .1 0\n0 0 1.1\n"
PLY = (
    "ply\nformat ascii 1.0\nelement vertex 5\nproperty float x\nproperty float y\nproperty float z\n"
    "element face 2\nproperty list uchar int vertex_indices\nend_header\n"
)
TWO_PARTS = {
    "a.obj": "".join(f"v 0 0 {z}\nv .1 0 {z}\nv 0 .1 {z}\nf -3 -2/1 -1//1 # a face\n" for z in (0, 1.1)),
    "a.stl": "".join(f"solid part\n{FACET.format(z)}endsolid part\n" for z in (0, 1.1)),
    "a.off": f"OFF\n5 2 0\n{CORNERS}4 0 1 2 3\n5 0 1 2 3 4\n",
    "a.ply": f"{PLY}{CORNERS}4 0 1 2 3\n3 0 1 4\n",
    "a.dae": collada_parts(LOST_MATERIAL),
}


@pytest.mark.parametrize("name", TWO_PARTS)
def test_every_part_of_a_mesh_is_read(tmp_path, without_fit, name):
    (tmp_path / name).write_text(TWO_PARTS[name])
    np.testing.assert_allclose(extent(load_mesh(tmp_path, name)), [0.1, 0.1, 1.1], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *((name, TWO_PARTS[name].rstrip().rpartition("\n")[0]) for name in ("a.stl", "a.off", "a.ply")),
        ("a.dae", collada_parts('<instance_controller url="#skin"/>')),
        ("a.dae", collada_parts('<instance_node url="#lost"/>')),
        ("a.dae", collada_parts('<skew>45 0 1 0 1 0 0</skew><instance_geometry url="#g"/>')),
    ],
    ids=range(6),
)
def test_a_mesh_that_would_lose_a_part_is_refused(tmp_path, without_fit, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="is not a readable"):
        load_mesh(tmp_path, name)


@pytest.mark.parametrize("way", ["ament", "path", "beside", "file"])
def test_a_mesh_in_another_package_is_found(tmp_path, monkeypatch, without_fit, way):
    homes = {
        "ament": "install/share/tool",
        "path": "src/stack/tool-main",
        "beside": "work/tool",
        "file": "a b",
    }
    home = tmp_path / homes[way]
    save_cube(home / "meshes/tip.stl")
    (home / "package.xml").write_text("<package><name>tool</name></package>")
    index = tmp_path / "install/share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / "tool").touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "install"))
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "src"))
    uri = (home / "meshes/tip.stl").as_uri() if way == "file" else "package://tool/meshes/tip.stl"
    np.testing.assert_allclose(extent(load_mesh(tmp_path / "work/cell/urdf", uri)), 0.1)


def test_a_missing_or_damaged_collision_mesh_names_the_link_and_the_uri(tmp_path):
    with pytest.raises(InputError, match=r"link 'tip'.*package://tool/meshes/tip\.stl"):
        load_mesh(tmp_path, "package://tool/meshes/tip.stl")
    for name in ("bad.stl", "bad.dae", "bad.obj"):
        (tmp_path / name).write_text("version https://git-lfs.github.com/spec/v1")
        with pytest.raises(InputError, match=f"link 'tip': mesh '{name}'"):
            load_mesh(tmp_path, name)


def test_visuals_stand_in_for_collision_geometry_and_may_be_missing(tmp_path, without_fit):
    assert "visual is left out" in load_mesh(tmp_path, "cube.stl", tag="visual").notes[0]
    save_cube(tmp_path / "cube.stl")
    np.testing.assert_allclose(extent(load_mesh(tmp_path, "cube.stl", tag="visual")), 0.1)


def test_fingers_are_covered_over_their_whole_range():
    parts = (
        link("base"),
        link("hand", BOX),
        link("knuckle"),
        link("pad", BOX, xyz="0 0 0.05"),
        link("jaw", '<sphere radius="0.02"/>'),
        joint("j", "base", "hand"),
        joint("close", "hand", "knuckle", xyz="0.03 0 0.03", limits=(-0.2, 1.2)),
        joint("level", "knuckle", "pad", xyz="0 0 0.06", extra='<mimic joint="close" multiplier="-1"/>'),
        joint("slide", "hand", "jaw", "prismatic", xyz="0 0 0.05", limits=(0, 0.1)),
    )
    folded, free = build(*parts), build(*parts, joints=["j", "close", "slide"])
    assert folded.joint_names == ("j",)
    for share in np.linspace(0, 1, 17):
        q = [0, -0.2 + 1.4 * share, 0.1 * share]
        for swept, shape in zip(folded.shapes, free.shapes, strict=True):
            hand_from_link = np.linalg.inv(link_pose(free, q, "hand")) @ link_pose(free, q, shape.link)
            points, planes = move_points(hand_from_link, shape.vertices), ConvexHull(swept.vertices).equations
            assert (points @ planes[:, :3].T + planes[:, 3]).max() < 1e-9
            assert outside_spheres(folded, 1, points) <= 0


def test_a_table_has_a_shape_but_no_control_points():
    robot = build(link("table", '<box size="2 1 0.1"/>'), link("tip", BOX), joint("j", "table", "tip"))
    assert [shape.body for shape in robot.shapes] == [0, 1]
    assert set(robot.control_points.bodies) == {1}


def test_the_cache_follows_the_mesh_and_survives_damage(tmp_path, without_fit):
    for side in (0.1, 0.05):
        save_cube(tmp_path / "cube.stl", side)
        np.testing.assert_allclose(extent(load_mesh(tmp_path, "cube.stl")), side)
    for kept in (tmp_path / "cache/robots").iterdir():
        kept.write_bytes(kept.read_bytes()[:100])
    np.testing.assert_allclose(extent(load_mesh(tmp_path, "cube.stl")), 0.05)


def test_a_cached_load_imports_nothing_heavy():
    load_robot("ur10e")
    script = "import sys, sidestep_description as d; d.load_robot('ur10e'); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert not {"trimesh", "pinocchio", "scipy", "numba"} & set(modules.split())
