"""Descriptions as they come from CAD exporters, other machines and slips of the unit."""

import json
import logging

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from description.arms import BOX, build, extent, joint, link, load_mesh, save_cube, serial, urdf
from sidestep_description import InputError, forward_kinematics, load_robot
from sidestep_description.loading import BUNDLED_ROBOTS, robot_from_urdf

XACRO = '<robot name="r" xmlns:xacro="http://ros.org/xacro">{}</robot>'
fitless = pytest.mark.usefixtures("without_fit")


def two_links(**options):
    return link("a", BOX), link("b", BOX), joint("j", "a", "b", **options)


def save_package(folder, name):
    save_cube(folder / "meshes/tip.stl")
    (folder / "package.xml").write_text(f"<package><name>{name}</name></package>")


def save_gltf(folder, name, side=0.1):
    """Two cubes on nodes of their own, from z = −side/2 to 0.5 + side/2."""
    scene = trimesh.Scene()
    for height in (0, 0.5):
        pose = trimesh.transformations.translation_matrix((0, 0, height))
        scene.add_geometry(trimesh.creation.box([side] * 3), transform=pose)
    scene.export(folder / name)


@fitless
@pytest.mark.parametrize("tag", ["collision", "visual"])
@pytest.mark.parametrize("name", ["part.glb", "part.gltf"])
def test_gltf_is_read_with_its_nodes_and_buffers(tmp_path, name, tag):
    for side in (0.1, 0.2):
        save_gltf(tmp_path, name, side)
        robot = load_mesh(tmp_path, name, tag=tag)
        np.testing.assert_allclose(extent(robot), [side, side, 0.5 + side], atol=1e-6)
        assert robot.warnings == ()


@fitless
def test_a_gltf_that_would_lose_triangles_is_refused(tmp_path):
    save_gltf(tmp_path, "part.gltf")
    header = json.loads((tmp_path / "part.gltf").read_text())
    packed = header | {"extensionsRequired": ["KHR_draco_mesh_compression"]}
    (tmp_path / "packed.gltf").write_text(json.dumps(packed))
    with pytest.raises(InputError, match="without compression"):
        load_mesh(tmp_path, "packed.gltf")
    (tmp_path / header["buffers"][0]["uri"]).unlink()
    with pytest.raises(InputError, match=r"link 'tip'.*no file .*\.bin"):
        load_mesh(tmp_path, "part.gltf")


@fitless
def test_other_formats_are_read(tmp_path):
    save_cube(tmp_path / "cube.off")
    np.testing.assert_allclose(extent(load_mesh(tmp_path, "cube.off")), 0.1)
    (tmp_path / "corner.x3d").write_text(
        '<?xml version="1.0"?><X3D profile="Interchange" version="3.0"><Scene><Shape>'
        '<IndexedFaceSet coordIndex="0 2 1 -1 0 1 3 -1 0 3 2 -1 1 2 3 -1">'
        '<Coordinate point="0 0 0 0.1 0 0 0 0.2 0 0 0 0.3"/></IndexedFaceSet></Shape></Scene></X3D>'
    )
    np.testing.assert_allclose(extent(load_mesh(tmp_path, "corner.x3d")), [0.1, 0.2, 0.3], atol=1e-6)


@fitless
@pytest.mark.parametrize(
    "bare",
    [
        link("b"),
        link("b", '<sphere radius="0.001"/>'),
        link("b", '<mesh filename="absent.stl"/>', tag="visual"),
        link("b", '<mesh filename="part.step"/>', tag="visual"),
    ],
)
def test_a_bare_link_is_warned_of_whoever_loads_it(tmp_path, caplog, bare):
    (tmp_path / "part.step").write_text("ISO-10303-21;")
    text = urdf(link("a", BOX), bare, link("c", BOX), joint("j", "a", "b"), joint("k", "b", "c"))
    for name in ("fresh.urdf", "cached.urdf"):
        (tmp_path / name).write_text(text)
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            robots = [load_robot(tmp_path / name) for _ in range(2)]
        assert caplog.text.count("nothing is kept away from them: b;") == 1
        assert set(robots[1].warnings) <= set(robots[1].notes)


@fitless
@pytest.mark.parametrize(
    ("geometry", "xyz", "warning"),
    [
        ('<mesh filename="cube.stl" scale="0.001 0.001 0.001"/>', "0 0 0", "only 0.1 mm across"),
        ('<mesh filename="cube.stl" scale="100 100 100"/>', "0 0 0", "reaches 8.66 m"),
        ('<mesh filename="cube.stl"/>', "0 0 120", "reaches 120 m"),
        (BOX, "0 0 12", "the origin of the <box> of link 'gripper' is 12 m"),
    ],
)
def test_a_shape_that_a_wrong_unit_takes_off_its_link_is_warned_of(tmp_path, geometry, xyz, warning):
    save_cube(tmp_path / "cube.stl")
    gripper = link("gripper", geometry, xyz=xyz), joint("mount", "b", "gripper", "fixed")
    (found,) = build(*two_links(), *gripper, folder=tmp_path).warnings
    assert warning in found


@fitless
def test_every_shape_in_one_collision_counts():
    both = f'{BOX}<sphere radius="0.3"/><material name="misplaced"/>'
    assert len(build(link("a"), link("b", both), joint("j", "a", "b")).shapes) == 2


@pytest.mark.usefixtures("without_geometry")
def test_a_joint_that_mimics_a_fixed_one_stands_at_its_offset():
    def arm(**middle):
        ends = joint("lock", "a", "b", "fixed"), joint("j", "b", "c"), joint("k", "d", "e")
        return build(*map(link, "abcde"), *ends, joint("middle", "c", "d", **middle))

    mimic, fixed = arm(extra='<mimic joint="lock" offset="0.5"/>'), arm(kind="fixed", rpy="0 0.5 0")
    np.testing.assert_allclose(
        forward_kinematics(mimic, [1, 2]), forward_kinematics(fixed, [1, 2]), atol=1e-12
    )


@fitless
def test_a_link_that_only_joins_two_axes_is_not_bare():
    parts = link("a", BOX), link("b"), link("c", BOX), joint("j", "a", "b"), joint("k", "b", "c", xyz="0 0 0")
    assert build(*parts).warnings == ()


def test_sound_arms_raise_no_warning(real_arm):
    assert real_arm.warnings == ()


def test_the_bundled_arms_raise_no_warning():
    assert [load_robot(name).warnings for name in BUNDLED_ROBOTS] == [()] * len(BUNDLED_ROBOTS)


@pytest.mark.usefixtures("without_geometry")
class TestNumbers:
    @pytest.mark.parametrize(
        ("soft", "limits"),
        [
            ('soft_lower_limit="-1" soft_upper_limit="2"', (-1, 2)),
            ('soft_lower_limit="-9" soft_upper_limit="0"', (-3, 0)),
            ('soft_lower_limit="0"', (0, 3)),
            ('soft_lower_limit="0" soft_upper_limit="0"', (-3, 3)),
            ("", (-3, 3)),
        ],
    )
    def test_soft_limits_narrow_the_range(self, soft, limits):
        (found,) = build(*two_links(extra=f'<safety_controller k_velocity="10" {soft}/>')).joints
        assert (found.lower, found.upper) == limits

    def test_soft_limits_that_leave_no_range_are_refused(self):
        with pytest.raises(InputError, match="joint 'j': its soft limits"):
            build(*two_links(extra='<safety_controller soft_lower_limit="4" soft_upper_limit="5"/>'))

    def test_a_quaternion_turns_an_origin(self):
        turn, text = Rotation.random(random_state=0), urdf(*two_links())
        given = f'quat_xyzw="{" ".join(map(str, 2 * turn.as_quat()))}"'
        pose = forward_kinematics(robot_from_urdf(text.replace('rpy="0 0 0"', given)), [0])
        np.testing.assert_allclose(pose[:3, :3], turn.as_matrix(), atol=1e-12)
        for wrong, message in ((f'rpy="1 0 0" {given}', "both"), ('quat_xyzw="0 0 0 0"', "no length")):
            with pytest.raises(InputError, match=message):
                robot_from_urdf(text.replace('rpy="0 0 0"', wrong))

    @pytest.mark.parametrize(
        ("text", "unit"),
        [
            (urdf(*two_links(limits=(-170, 170))), "degrees"),
            (urdf(*two_links(limits=(-45, 0))), "degrees"),
            (urdf(*two_links(rpy="0 90 0")), "degrees"),
            (urdf(*two_links()).replace('velocity="2"', 'velocity="120"'), "a second"),
            (urdf(*two_links(kind="prismatic", limits=(0, 800))), "millimetres"),
            (urdf(serial(2)).replace("0 0 0.2", "0 0 20"), "centimetres"),
        ],
    )
    def test_a_wrong_unit_is_named(self, text, unit):
        (warning,) = robot_from_urdf(text).warnings
        assert unit in warning

    def test_lengths_in_millimetres_are_refused_but_a_wide_floor_and_many_turns_are_not(self):
        with pytest.raises(InputError, match=r"joint 'j2' is 200 m long.*millimetres"):
            robot_from_urdf(urdf(serial(2)).replace("0 0 0.2", "0 0 200"))
        floor = link("a", '<box size="100 100 0.1"/>')
        for turns in (12.57, 1e16):
            assert build(floor, link("b", BOX), joint("j", "a", "b", limits=(-turns, turns))).warnings == ()


@fitless
@pytest.mark.parametrize(
    "uri",
    [
        "file:///home/someone/ws/install/tool/share/tool/meshes/tip.stl",
        "/home/someone/ws/src/tool/meshes/tip.stl",
        "file:///C:/ws/install/share/tool/meshes/tip.stl",
        "package://tool/meshes/tip.stl",
    ],
)
@pytest.mark.parametrize("home", ["cell", "tool-main", "vendor-2.1/description"])
def test_a_package_is_found_by_its_manifest(tmp_path, uri, home):
    source = tmp_path / "ws/src"
    save_package(source / "cell", "cell")
    save_package(source / home, "tool")
    robot = load_mesh(source / "cell/urdf", uri)
    np.testing.assert_allclose(extent(robot), 0.1)
    assert any(str(source / home) in note for note in robot.notes) == ("package:" not in uri)


def test_another_packages_mesh_of_the_same_name_is_not_taken(tmp_path):
    save_package(tmp_path / "ws/src/cell", "cell")
    with pytest.raises(InputError, match="use package://"):
        load_mesh(tmp_path / "ws/src/cell/urdf", "file:///opt/elsewhere/share/gripper/meshes/tip.stl")


def test_a_find_that_fails_says_so_once(tmp_path):
    (tmp_path / "a.xacro").write_text(XACRO.format('<xacro:include filename="$(find absent)/a"/>'))
    with pytest.raises(InputError) as refusal:
        load_robot(tmp_path / "a.xacro")
    assert str(refusal.value).count("package 'absent' was not found") == 1


def test_what_is_too_large_is_refused_before_it_is_worked_on(tmp_path):
    calls = [f'<xacro:macro name="m{k}">{f"<xacro:m{k + 1}/>" * 9}</xacro:macro>' for k in range(12)]
    texts = {
        "501 links": urdf(*(f'<link name="{k}"><visual/></link>' for k in range(501))),
        "5001 <collision>": urdf(f'<link name="a">{"<collision/>" * 5001}</link>'),
        "holds more than": XACRO.format("<a/>" * 20_001),
        "expands to more than": XACRO.format(f'{"".join(calls)}<xacro:macro name="m12"/><xacro:m0/>'),
    }
    for message, text in texts.items():
        (tmp_path / "big.urdf").write_text(text)
        with pytest.raises(InputError, match=message):
            load_robot(tmp_path / "big.urdf")
    with (tmp_path / "big.bin").open("wb") as file:
        file.truncate(101_000_000)
    (tmp_path / "big.gltf").write_text('{"buffers": [{"uri": "big.bin"}]}')
    with pytest.raises(InputError, match="over 100 MB"):
        load_mesh(tmp_path, "big.gltf")
