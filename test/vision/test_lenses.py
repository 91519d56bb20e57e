"""Distortion, the choice between K and P, the depth's unit, and the files that describe a camera."""

import zlib
from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest
import yaml

from sidestep_bringup.commands.calibrate import calibrate
from sidestep_bringup.commands.segment import segment
from sidestep_bringup.recordings import Choices, read_lens, read_pose, read_recording
from sidestep_bringup.recordings.images import decode_picture
from sidestep_bringup.ros.cameras import Cameras, nodes
from sidestep_description import InputError
from sidestep_description.linalg import from_xyz_rpy, move_points
from sidestep_vision import DepthFrame, Distortion, Pipeline, Settings
from sidestep_vision.calibration import Lens, apart, planar_pose
from sidestep_vision.calibration.detection import Corners
from sidestep_vision.camera import lens_warning, rectified
from sidestep_vision.options import Options
from sidestep_vision.segmentation import OBSTACLE, ROBOT, SCENE, Segmenter
from sidestep_vision.space import sight_of
from sidestep_vision.tracking import ObstacleTracker
from vision.lenses import ASIDE, BENDS, bent, rays, through
from vision.recorded import BagWriter, matrix, write_capture, write_pose
from vision.rig import HOME, Rig

BALL = np.array([-1.1, 0.6, 0.9])


@cache
def rig():
    return Rig(ASIDE, radii=[0.1], noise=0)


@cache
def seen(name=None):
    """The lens, its depth image, and the pixels of the arm and of the ball."""
    lens = bent(name) if name else ASIDE
    return lens, *through(rig(), lens, HOME, BALL)


def assert_on_the_ball(obstacles):
    assert len(obstacles.points) > 10
    np.testing.assert_allclose(np.linalg.norm(obstacles.points - BALL, axis=1), 0.1, atol=0.012)


@pytest.mark.parametrize("name", BENDS)
def test_a_distorted_camera_labels_its_own_pixels_and_places_what_it_sees(name):
    lens, depth, arm, ball = seen(name)
    pipeline = Pipeline(rig().robot, ["one"], floor=0.0)
    pipeline.add_joint_state(0.0, HOME)
    labels = pipeline.add_frame(DepthFrame(lens, 0.0, depth))
    assert (labels[arm] == ROBOT).mean() > 0.97 and OBSTACLE not in labels[~ball]
    assert (labels[ball] == OBSTACLE).mean() > 0.9
    assert (pipeline.obstacles().trouble, pipeline.warnings) == ("", [])
    assert_on_the_ball(pipeline.obstacles())
    alone = ObstacleTracker(["one"], Settings())  # as the controller takes a node's obstacle image
    alone.add(DepthFrame(lens, 0.0, np.where(labels == OBSTACLE, depth, np.float32(np.inf))))
    assert_on_the_ball(alone.obstacles())


def test_free_space_is_mapped_along_the_true_rays():
    lens, depth, _, ball = seen("rational")
    result = Segmenter(rig().robot, 0.0, Settings()).segment(DepthFrame(lens, 0.0, depth), HOME)
    sight = sight_of(result.frame, result.labels, result.arm, np.zeros((0, 4)), 0.2)
    inner = cv2.erode(ball.astype(np.uint8), np.ones((3, 3))) > 0
    points = move_points(lens.root_from_optical, rays(lens)[inner] * depth[inner, None])
    column, row, z = sight.projection @ np.column_stack([points, np.ones(len(points))]).T
    empty_to = sight.tiles[(row / z).astype(int), (column / z).astype(int)] // 4 / 1000
    assert (empty_to < z + 0.02).all() and np.median(z - empty_to) < 0.03


def test_a_lens_whose_model_folds_back_shows_nothing_twice_and_says_what_it_loses():
    lens, depth = (
        replace(ASIDE, distortion=Distortion("plumb_bob", (-0.5, 0, 0, 0, 0))),
        np.ones((180, 240), "f4"),
    )
    depth[88:92, 118:122] = 2
    assert (
        cv2.connectedComponents((rectified(DepthFrame(lens, 0, depth)).depth == 2).astype(np.uint8))[0] == 2
    )
    assert "pixels unused" in lens_warning(lens)


def test_a_background_that_was_learned_without_the_distortion_still_serves(tmp_path):
    lens, depth, arm, ball = seen("rational")
    old, new = (Segmenter(rig().robot, None, Settings()) for _ in range(2))
    empty = np.where(arm | ball, np.float32(0), depth)
    old.learn(DepthFrame(replace(lens, distortion=Distortion()), 0.0, empty), HOME)
    old.backgrounds["one"].save(tmp_path / "old.npz")
    new.load_background(tmp_path / "old.npz", lens)
    labels = new.segment(DepthFrame(lens, 0.0, empty), HOME).labels
    assert (labels == SCENE).sum() > 20 * (labels == OBSTACLE).sum()


def test_a_target_is_placed_through_a_fisheye():
    lens, truth = bent("fisheye"), from_xyz_rpy([0.25, 0.1, 0.6], [2.7, 0.3, 0.1])
    pixels = np.array([(u, v) for u in range(170, 231, 10) for v in range(90, 151, 10)])
    ways = rays(lens)[pixels[:, 1], pixels[:, 0]]
    hits = ways * ((truth[:3, 2] @ truth[:3, 3]) / (ways @ truth[:3, 2]))[:, None]
    corners = Corners(points=move_points(np.linalg.inv(truth), hits) * (1, 1, 0), pixels=pixels.astype(float))
    assert np.less(apart(planar_pose(corners, Lens(lens)), truth), (1e-3, 0.1)).all()
    np.testing.assert_allclose(Lens(lens).project(truth, corners.points), pixels, atol=1e-3)


def record(folder, kind, depth, k, bend=Distortion(), p=None, topic="image_raw"):  # noqa: B008
    """One frame, as a capture or a bag whose camera info has the lenses `k` and `p`."""
    robot, p = rig().robot, np.column_stack([matrix(p or k), np.zeros(3)]).ravel()
    if kind == "capture":
        write_capture(
            folder / kind, robot, k, [HOME], [np.where(depth < 65, depth, 0)], distortion=bend.coefficients
        )
        with (folder / kind / "camera_info.yaml").open("a") as file:
            yaml.safe_dump({"distortion_model": bend.model, "p": p.tolist()}, file)
        write_pose(folder / kind / "camera_pose.yaml", robot.root, k.root_from_optical)
        return folder / kind
    with BagWriter(folder, "mcap") as bag:
        bag.tf(0, robot.root, "optical", k.root_from_optical)
        bag.info(replace(k, distortion=bend), p=p)
        bag.joints(0, robot.joint_names, HOME)
        bag.image(0, depth, "32FC1", f"/camera/depth/{topic}")
    return bag.path


def labelled(path, **options):
    segment(path, "ur10e", path.parent / "out", **options)
    return cv2.imread(str(next(path.parent.glob("out/labels/*.png"))), -1)


@pytest.mark.parametrize("kind", ["capture", "bag"])
@pytest.mark.parametrize("raw", [True, False])
@pytest.mark.parametrize("own_p", [True, False])
def test_captures_and_bags_find_out_alike_whether_the_depth_is_raw(tmp_path, caplog, kind, raw, own_p):
    _, depth, arm, _ = seen("rational" if raw else None)
    other = replace(ASIDE, fx=150.0, fy=150.0) if raw else replace(ASIDE, fx=230.0, fy=230.0)
    k, p = (ASIDE, None) if not own_p else (ASIDE, other) if raw else (other, ASIDE)
    labels = labelled(record(tmp_path, kind, depth, k, BENDS["rational"], p))
    assert (labels[arm] == ROBOT).mean() > 0.99
    assert ("--rectified" in caplog.text) == (raw == own_p)  # only where the usual reading was wrong


def test_what_the_user_or_the_topic_says_of_the_lens_stands(tmp_path):
    path = record(tmp_path, "bag", seen("rational")[1], ASIDE, BENDS["rational"], topic="image_rect_raw")
    for said, bend in ((None, Distortion()), (True, Distortion()), (False, BENDS["rational"])):
        assert read_recording(path, rig().robot, Choices(rectified=said)).camera.distortion == bend


@pytest.mark.parametrize(
    ("kind", "factor", "scale"), [("bag", 1000, 0.001), ("capture", 10, 1e-4), ("capture", 4, 2.5e-4)]
)
def test_a_wrong_unit_is_named_and_can_be_set(tmp_path, caplog, kind, factor, scale):
    _, depth, arm, ball = seen()
    path = record(tmp_path, kind, depth * np.float32(factor), ASIDE)
    assert ROBOT not in labelled(path)[ball]
    assert (
        f"about {factor} times" in caplog.text
        and "--depth-scale" in caplog.text
        and "pose" not in caplog.text
    )
    caplog.clear()
    labels = labelled(path, depth_scale=scale)
    assert (labels[arm] == ROBOT).all() and (labels[ball] == OBSTACLE).all() and not caplog.text


def test_a_wall_at_four_times_the_arms_distance_is_a_wrong_pose_and_no_wrong_unit():
    _, depth, arm, _ = seen()
    moved = np.roll(np.where(arm, depth, 4 * np.median(depth[arm])), 110, axis=1)
    fault = Segmenter(rig().robot, None, Settings()).segment(DepthFrame(ASIDE, 0.0, moved), HOME).fault
    assert "calibration fault" in fault


def test_a_cameras_file_hands_the_unit_and_the_lens_to_the_node():
    cell = Cameras(cameras={"a": {"depth_topic": "/depth", "depth_scale": 0.00025, "rectified": False}})
    options = Options(**nodes(cell, "a")[0]["parameters"][0])
    assert (options.depth_scale, options.is_rectified) == (0.00025, False)


def test_a_wrong_unit_stops_the_arm_and_a_calibration(tmp_path):
    pipeline = Pipeline(rig().robot, ["one"], floor=0.0)
    pipeline.add_joint_state(0.0, HOME)
    for stamp, factor in enumerate((1000, 0.001)):
        pipeline.add_frame(DepthFrame(ASIDE, stamp / 100, seen()[1] * np.float32(factor)))
        assert "unit is" in pipeline.obstacles().trouble and pipeline.obstacles().seen_at == -np.inf
    with pytest.raises(InputError, match=r"unit is likely wrong.*--depth-scale"):
        calibrate(record(tmp_path, "bag", seen()[1] * 1000, ASIDE), "ur10e", out=tmp_path / "out")
    with pytest.raises(InputError, match="metres that one unit"):
        Choices(depth_scale=1000)


@pytest.mark.parametrize(
    "names", [("camera_matrix", "distortion_coefficients"), ("cameraMatrix", "distCoeffs")]
)
def test_opencvs_own_file_is_read(tmp_path, names):
    path, lens = tmp_path / "camera_info.yaml", bent("barrel")
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    storage.write(names[0], matrix(lens))
    storage.write(names[1], np.array([lens.distortion.coefficients]))
    storage.release()
    for head in ("%YAML:1.0", "%YAML 1.2"):
        path.write_text("\n".join([head, *path.read_text().split("\n")[1:]]))
        found = read_lens(path, size=(240, 180))
        assert (found.width, found.fy, found.cx, found.distortion) == (240, lens.fy, lens.cx, lens.distortion)


def test_a_distortion_that_is_not_known_is_refused_unless_the_depth_is_rectified(tmp_path):
    info = {
        "width": 240,
        "height": 180,
        "k": matrix(ASIDE).ravel().tolist(),
        "d": [0.9],
        "distortion_model": "fov",
    }
    (path := tmp_path / "camera_info.yaml").write_text(yaml.safe_dump(info))
    with pytest.raises(InputError, match="'fov' with 1 coefficients"):
        read_lens(path)
    assert read_lens(path, True).distortion == Distortion()


@pytest.mark.parametrize("layout", ["ros2", "ros1", "flat"])
@pytest.mark.parametrize("on_hand", [True, False])
def test_easy_handeyes_files_are_read(tmp_path, layout, on_hand):
    xyz, xyzw = {"x": 0.1, "y": 0.2, "z": 0.3}, {"x": 0.0, "y": 0.0, "z": 0.6, "w": 0.8}
    frames = {
        "robot_base_frame": "/base_link",
        "robot_effector_frame": "tool0",
        "tracking_base_frame": "a_optical",
    }
    first = {"transformation": xyz | {f"q{axis}": value for axis, value in xyzw.items()}}
    content = {
        "ros2": {
            "parameters": frames | {"calibration_type": "eye_in_hand" if on_hand else "eye_on_base"},
            "transform": {"translation": xyz, "rotation": xyzw},
        },
        "ros1": {"parameters": frames | {"eye_on_hand": on_hand}} | first,
        "flat": frames | {"eye_on_hand": on_hand} | first,
    }[layout]
    (path := tmp_path / "cell.calib").write_text(yaml.safe_dump(content))
    parent, pose = read_pose(path, rig().robot)
    assert parent == ("tool0" if on_hand else "base_link")
    np.testing.assert_allclose(pose, from_xyz_rpy([0.1, 0.2, 0.3], [0, 0, 2 * np.arcsin(0.6)]), atol=1e-12)
    path.write_text(path.read_text().replace("a_optical", "camera_link"))
    with pytest.raises(InputError, match="'camera_link', which is not named as an optical frame"):
        read_pose(path)


def test_huge_images_and_camera_files_are_refused_unread(tmp_path):
    png, jpeg = (bytearray(cv2.imencode(kind, np.zeros((8, 8), np.uint8))[1]) for kind in (".png", ".jpg"))
    assert decode_picture(bytes(jpeg), "it").shape == decode_picture(bytes(png), "it").shape == (8, 8)
    png[16:24] = (30_000).to_bytes(4) * 2
    png[29:33] = zlib.crc32(png[12:29]).to_bytes(4)
    jpeg[(at := jpeg.index(b"\xff\xc0") + 5) : at + 4] = (30_000).to_bytes(2) * 2
    for content in (png, jpeg):
        with pytest.raises(InputError, match="30000×30000; the most"):
            decode_picture(bytes(content), "it")
    capture = record(tmp_path, "capture", seen()[1], ASIDE)
    info = (capture / "camera_info.yaml").read_text()
    (capture / "camera_info.yaml").write_text(f"{info}---\n" * 5000)  # a long `ros2 topic echo`
    with (capture / "depth/0.png").open("ab") as file:
        file.truncate(200_000_000)
    with pytest.raises(InputError, match=r"0\.png is over"):
        labelled(capture)
    assert read_lens(capture / "camera_info.yaml").fx == ASIDE.fx
    (capture / "camera_info.yaml").write_text(info + "more:\n" + "- 1\n" * 200_000)
    with pytest.raises(InputError, match="larger than the limit"):
        read_lens(capture / "camera_info.yaml")
