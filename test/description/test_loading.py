import re

import pytest

from description.arms import BOX, build, joint, link, serial, urdf
from sidestep_description import InputError, load_robot
from sidestep_description.loading import robot_from_urdf

pytestmark = pytest.mark.usefixtures("without_geometry")

SIX = tuple(f"j{i}" for i in range(1, 7))
MIMIC = '<mimic joint="{}" multiplier="-1"/>'


def part(name, parent, kind="revolute", **options):
    return link(f"{name}_link") + joint(name, parent, f"{name}_link", kind, **options)


@pytest.mark.parametrize(
    "gripper",
    [
        "",
        part("a", "l6", "prismatic") + part("b", "l6", "prismatic"),
        part("a", "l6") + part("b", "l6", extra=MIMIC.format("a")),
        part("a", "l6")
        + part("a2", "a_link", extra=MIMIC.format("a"))
        + part("b", "l6", extra=MIMIC.format("a")),
        "".join(part(f, "l6") + part(f"{f}2", f"{f}_link") for f in "abc"),
        part("finger", "l6"),
        part("a", "l6", "prismatic", limits=(0, 0.04)),
        part("weight", "l1", extra=MIMIC.format("j2")),
        part("wheel", "l0", "continuous") + part("pan", "l0") + part("tilt", "pan_link"),
    ],
    ids=["none", "free", "mimic", "linkage", "hand", "named", "short", "counterweight", "head"],
)
def test_the_arm_is_found_without_its_fingers(gripper):
    robot = build(serial(6), gripper)
    assert (robot.joint_names, robot.tool) == (SIX, "l6")


def test_the_tool_is_not_the_wrist_camera():
    camera = part("camera", "l6", "fixed") + part("camera_optical", "camera_link", "fixed")
    assert build(serial(6), camera, part("tip", "l6", "fixed")).tool == "tip_link"


def test_real_arms_end_at_their_flange(real_arm):
    assert real_arm.tool in ("tool0", "link_eef", "lbr_link_ee")


def test_named_joints_are_commanded_in_that_order_even_in_a_tree():
    names = ("bj2", "j1", "aj1", "bj1", "aj2")
    robot = build(serial(1), serial(2, "a", parent="l1"), serial(3, "b", parent="l1"), joints=names)
    assert robot.joint_names == names
    assert [names[body.joint] for body in robot.bodies[1:]] == ["j1", "aj1", "aj2", "bj1", "bj2"]
    assert robot.frames["bl3"].body == robot.frames["bl2"].body


def test_a_missing_speed_limit_is_cautious_and_noted():
    bare = '<joint name="j" type="continuous"><parent link="a"/><child link="b"/></joint>'
    robot = build(link("a"), link("b"), bare)
    assert robot.joints[0].velocity == 1.0
    assert "no velocity limit" in robot.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "not well-formed"),
        ("<sdf/>", {}, "<sdf>"),
        ('<!DOCTYPE r [<!ENTITY a "b">]><robot/>', {}, "entities"),
        (urdf(link("a")), {}, "no revolute"),
        (urdf(serial(1), link("loose")), {}, "one root link, but has 2"),
        (urdf(serial(1), link("l1")), {}, "two links are named 'l1'"),
        (urdf(serial(2), joint("x", "l0", "l2")), {}, "child of several"),
        (urdf(serial(1), joint("x", "l1", "l9")), {}, "child link 'l9'"),
        (urdf(serial(1), part("x", "l1", "floating")), {}, "joint 'x': type 'floating'"),
        (urdf(serial(1), part("x", "l1", xyz="0 0 nan")), {}, 'xyz="0 0 nan"'),
        (urdf(serial(1), part("x", "l1", xyz="0,1 0 0")), {}, "3 finite numbers"),
        (urdf(serial(1), part("x", "l1", axis="0 0 0")), {}, "axis has no length"),
        (urdf(serial(1), part("x", "l1", limits=(1, -1))), {}, "lower must be below upper"),
        (urdf(serial(1), part("x", "l1", extra=MIMIC.format("j7"))), {}, "mimics 'j7'"),
        (urdf(link("a", BOX.replace("0.05", "-1"))), {}, "cannot be negative"),
        (urdf(serial(19)), {}, "19 joints; at most 18"),
        (urdf(serial(2)), {"tool": "l22"}, "did you mean 'l2'"),
        (urdf(serial(2)), {"joints": ["j1", "j1"]}, "twice"),
        (urdf(serial(2)), {"joints": ["j2"]}, "'j1' carries 'j2'"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_bad_description_is_refused_by_name(text, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        robot_from_urdf(text, **options)


def test_an_unknown_robot_is_refused_with_the_nearest_name():
    with pytest.raises(InputError, match="did you mean 'ur10e'"):
        load_robot("UR10")


def test_xacro_finds_packages_without_ros(tmp_path):
    (tmp_path / "parts").mkdir()
    wrap = (
        '<?xml version="1.0" encoding="UTF-16"?><robot name="r" xmlns:xacro="http://ros.org/xacro">{}</robot>'
    )
    (tmp_path / "parts/arm.xacro").write_text(wrap.format(serial(2)).replace("UTF-16", "UTF-8"), "utf-8-sig")
    cell = tmp_path / "cell.xacro"
    cell.write_text(wrap.format('<xacro:include filename="$(find parts)/arm.xacro"/>'), "utf-16")
    assert load_robot(cell).joint_names == ("j1", "j2")
    cell.write_text(wrap.format('<xacro:include filename="$(find absent)/arm.xacro"/>'))
    with pytest.raises(InputError, match="package 'absent' was not found"):
        load_robot(cell)
