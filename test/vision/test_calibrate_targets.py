import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sidestep_bringup.commands.calibrate import calibrate
from sidestep_bringup.recordings.camera_files import read_pose
from sidestep_description import InputError
from sidestep_description.common.messages import Camera
from sidestep_description.kinematics.forward import tool_pose
from sidestep_description.linalg import from_xyz_xyzw
from sidestep_description.linalg.transforms import from_xyz_rpy
from sidestep_hardware.simulation.world import aim_camera
from sidestep_vision.calibration.detection import Corners, find_corners
from sidestep_vision.calibration.hand_eye import Sighting, fit_target
from sidestep_vision.calibration.planar import Lens, planar_pose
from sidestep_vision.calibration.poses import apart, motion
from sidestep_vision.calibration.printing import target_pdf
from sidestep_vision.calibration.target import make_target
from vision.recorded import BagWriter, photograph, write_capture
from vision.rig import HOME, arm

inv = np.linalg.inv
PINHOLE = Camera("camera", 1280, 720, 910.0, 910.0, 643.0, 372.0, np.eye(4))
LENS = Lens(PINHOLE)
DISTORTION = (0.12, -0.25, 0.001, -0.002, 0.1)
ON_TABLE = (0.75, 0.15, 0.0, 0.0, 0.0, 0.4)
TOOL_FROM_TARGET = from_xyz_rpy(
    [0.02, 0.15, 0.03], [np.pi, 0.1, 0.2]
)  # it faces up when the tool points down
TOOL_FROM_OPTICAL = from_xyz_rpy([0.06, -0.02, 0.04], [0.05, -0.1, 1.0])


def fixed_camera(at, look_at):
    return aim_camera("camera", np.array(at), np.array(look_at), (16, 16), 70).root_from_optical


def scene(layout, name, seed=0):
    """The true pose, the arm's poses with their images, and the options that describe the layout."""
    robot, random, pdf = arm("ur10e"), np.random.default_rng(seed), target_pdf(make_target(name))
    poses = HOME + random.uniform(-1, 1, (1 if layout == "known" else 10, 6)) * [0.1, 0.1, 0.1, 0.3, 0.3, 1.0]
    tools, table = tool_pose(robot, poses), from_xyz_rpy(ON_TABLE[:3], ON_TABLE[3:])
    if layout == "known":
        truth, options = fixed_camera([1.2, 0.5, 0.7], [0.7, 0.2, 0.1]), {"target_at": str(ON_TABLE)}
        seen = [inv(truth) @ table]
    elif layout == "flange":
        middle = tool_pose(robot, HOME)[:3, 3]
        truth, options = fixed_camera(middle + np.array([0.3, 0.2, 0.9]), middle), {}
        seen = inv(truth) @ tools @ TOOL_FROM_TARGET
    else:
        truth, options = TOOL_FROM_OPTICAL, {"camera_on": robot.tool}
        seen = inv(tools @ truth) @ table
    return truth, poses, [photograph(pdf, PINHOLE, pose, random, DISTORTION) for pose in seen], options


def miss(folder, layout, name, seed=0, **more):
    truth, poses, images, options = scene(layout, name, seed)
    write_capture(folder / "capture", arm("ur10e"), PINHOLE, poses, images, "color", DISTORTION)
    calibrate(folder / "capture", "ur10e", out=folder / "out", target=name, **options, **more)
    parent, pose = read_pose(folder / "out/camera_pose.yaml", arm("ur10e"))
    assert parent == options.get("camera_on", arm("ur10e").root)
    return apart(pose, truth)


@pytest.mark.parametrize(
    ("layout", "name"),
    [("known", "diamond"), ("known", "charuco"), ("flange", "diamond"), ("on arm", "charuco")],
)
def test_the_printed_target_gives_the_pose(tmp_path, layout, name):
    metres, degrees = miss(tmp_path, layout, name)
    assert metres < 0.005
    assert degrees < 0.5


def test_a_print_of_the_wrong_size_is_refused_with_an_overlay(tmp_path):
    with pytest.raises(InputError, match=r"no pose was written: the residual is .* check --square"):
        miss(tmp_path, "flange", "charuco", square=0.04)
    assert not (tmp_path / "out/camera_pose.yaml").exists()
    assert "data:image/jpeg" in (tmp_path / "out/report.html").read_text()


def test_a_bag_of_colour_images_needs_no_tf(tmp_path):
    truth, robot = fixed_camera([1.2, 0.5, 0.7], [0.7, 0.2, 0.1]), arm("ur10e")
    seen = inv(truth) @ from_xyz_rpy(ON_TABLE[:3], ON_TABLE[3:])
    image = photograph(target_pdf(make_target("6x4")), PINHOLE, seen, np.random.default_rng(0))
    with BagWriter(tmp_path, "sqlite3") as bag:
        bag.info(PINHOLE, "/camera/color/camera_info")
        bag.joints(0, robot.joint_names, HOME)
        bag.image(0, np.dstack([image] * 3), "rgb8", "/camera/color/image_raw")
        bag.image(0, np.zeros((4, 4), np.uint16), "16UC1")
    calibrate(bag.path, "ur10e", out=tmp_path, target="6x4", target_at=str(ON_TABLE))
    assert np.less(apart(read_pose(tmp_path / "camera_pose.yaml")[1], truth), (0.005, 0.5)).all()


def test_a_diamond_may_have_any_four_markers():
    diamond, pose = make_target("diamond"), from_xyz_rpy([0.1, 0, 0.8], [2.6, 0.2, 0.3])
    image = photograph(
        target_pdf(replace(diamond, ids=(45, 68, 28, 74))), PINHOLE, pose, np.random.default_rng(0)
    )
    assert np.less(apart(planar_pose(find_corners(image, diamond), LENS), pose), (0.002, 0.3)).all()


def test_the_target_is_printed_on_a4_unless_it_is_larger(tmp_path):
    def page(**options):
        calibrate(out=tmp_path, print_target=True, **options)
        box = re.search(rb"MediaBox \[0 0 (\S+) (\S+)\]", (tmp_path / "target.pdf").read_bytes())
        return [round(float(side) * 25.4 / 72) for side in box.groups()]

    assert page() == page(target="diamond") == [297, 210]
    assert page(target="9x6", square=0.05) == [494, 344]


def noisy(points, pose, random, noise):
    return Corners(points, LENS.project(pose, points) + noise * random.standard_normal((len(points), 2)))


def test_a_small_marker_that_faces_the_camera_is_discarded():
    random, outline = np.random.default_rng(0), np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]]) / 2
    square, tilted = (from_xyz_rpy([0, 0, 0.5], [np.pi - tilt, 0, 0.3]) for tilt in (0.0, 0.6))
    assert all(planar_pose(noisy(0.02 * outline, square, random, 0.3), LENS) is None for _ in range(100))
    for _ in range(20):
        assert apart(planar_pose(noisy(0.15 * outline, tilted, random, 0.3), LENS), tilted)[1] < 1


DOWNWARDS = from_xyz_rpy([0.5, 0.1, 1.4], [np.pi, 0, 0])


def sightings(turn, signs=(1, 1)):
    """Ten poses of a flange within `turn` (rad about each axis), as xyz and quaternions of these signs."""
    random, points, found = np.random.default_rng(1), np.mgrid[-2:3, -2:3, :1].reshape(3, -1).T * 0.04, []
    for k in range(10):
        xyzw = signs[k % 2] * Rotation.from_rotvec(random.uniform(-1, 1, 3) * turn).as_quat()
        flange = from_xyz_xyzw(np.array([0.5, 0.1, 0.5]) + random.uniform(-0.2, 0.2, 3), xyzw)
        corners = noisy(points, inv(DOWNWARDS) @ flange @ from_xyz_rpy([0, 0.1, 0], [0.5, 0, 0]), random, 0.2)
        found.append(Sighting(corners, planar_pose(corners, LENS), flange))
    return found


def test_a_camera_that_looks_straight_down_is_found_whatever_the_quaternions_signs():
    plain, flipped = (fit_target(sightings(0.4, signs), LENS) for signs in ((1, 1), (1, -1)))
    assert not plain.fault
    assert plain.residual[0] == pytest.approx(0.2 * 2**0.5, rel=0.15)
    assert np.less(apart(plain.parent_from_optical, DOWNWARDS), (0.002, 0.2)).all()
    assert np.allclose(plain.parent_from_optical, flipped.parent_from_optical, atol=1e-9)


@pytest.mark.parametrize("turn", [np.radians(0.3), np.array([0, 0, 1.0])], ids=["within 1°", "one axis"])
def test_too_little_rotation_is_refused(turn):
    with pytest.raises(InputError, match="record more rotation"):
        fit_target(sightings(turn), LENS)


def test_one_wrong_pose_is_left_out_and_many_are_refused():
    def spoilt(count):
        errors = motion(np.random.default_rng(2).normal(0, 0.02, (10, 6)) * (np.arange(10) < count)[:, None])
        pairs = zip(sightings(0.4), errors, strict=True)
        return fit_target([replace(s, parent_from_holder=s.parent_from_holder @ e) for s, e in pairs], LENS)

    one = spoilt(1)
    assert (one.used, one.fault) == ([*range(1, 10)], "")
    assert np.less(apart(one.parent_from_optical, DOWNWARDS), (0.002, 0.2)).all()
    assert "the residual is" in spoilt(6).fault


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "chessboard"}, "give diamond, charuco"),
        ({"target": "diamond", "square": 55}, "in metres"),
        ({"target": "20x20", "dictionary": "4x4_50"}, "needs 200 markers"),
        ({"target": "diamond", "target_at": "1,0,0,0,0,90"}, "radians"),
        ({"target": "diamond", "target_on": "flang"}, "no link of"),
        ({"target": "diamond", "target_on": "base_link"}, "never moves against the camera"),
        ({"target": "diamond"}, "not found in 1"),
        ({"square": 0.03}, "need --target"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, message):
    write_capture(tmp_path, arm("ur10e"), PINHOLE, [HOME], [np.zeros((720, 1280), np.uint8)], "color")
    with pytest.raises(InputError, match=message):
        calibrate(tmp_path, "ur10e", out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
