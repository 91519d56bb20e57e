"""The node over real DDS, with the rclpy wheels or a sourced ROS."""

import subprocess
import sys
import threading
from array import array

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Vector3
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, JointState, PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from sidestep_description.caching import cached
from sidestep_description.kinematics.forward import link_pose, tool_pose
from sidestep_vision.camera import decode_camera, decode_points
from sidestep_vision.segmentation.labels import OBSTACLE, ROBOT, SCENE
from sidestep_vision.segmentation.live_camera import Station
from vision.bus import Bus, array_of, image_of, info_of, until
from vision.lenses import bent, through
from vision.rig import HOME, Rig, camera
from vision.two_arms import LEFT, LENS, OTHERS, left_arm, picture

BALL, AWAY = np.array([1.2, 0.3, 0.9]), (9, 9, 9)


@pytest.fixture(scope="module")
def rig():
    return Rig(camera(size=(212, 120)), radii=[0.1])


@pytest.fixture(autouse=True)
def frequent_diagnostics(monkeypatch):
    monkeypatch.setattr("sidestep_vision.ros.diagnostics._PERIOD", 0.05)


def shot(rig, ball=BALL, q=HOME, **form):
    return lambda: image_of(rig.render(q, ball).depth, **form)


def labels(bus, make, q=HOME):
    return array_of(bus.answer(make, q)[0])[0]


def test_every_output_tells_of_the_ball_in_the_input_encoding(rig):
    names = [f"{name}/image_raw" for name in ("obstacle", "workpiece", "scene")]
    with Bus(rig, floor=0) as bus:
        for name in [*names, "overlay"]:
            bus.listen(Image, name)
        bus.listen(PointCloud2, "obstacle/points")
        bus.listen(CameraInfo, "obstacle/camera_info")
        for encoding, unit, empty in (("32FC1", 1, np.inf), ("16UC1", 1000, 65535)):
            others = ("labels", "overlay", "obstacle/points", "obstacle/camera_info")
            *images, cloud, info = bus.answer(shot(rig, encoding=encoding), HOME, *names, *others)
            (obstacle, workpiece, scene, label, overlay), encodings = zip(*map(array_of, images), strict=True)
            assert encodings == (encoding, encoding, encoding, "mono8", "bgr8")
            assert 80 < (label == OBSTACLE).sum() < 300
            assert np.median(obstacle[label == OBSTACLE]) / unit == pytest.approx(1.5, abs=0.1)
            assert (obstacle[label == SCENE] == empty).all()
            assert (obstacle[label == ROBOT] == 0).all()
            assert np.array_equal((scene > 0) & (scene < empty), label == SCENE)
            assert not ((workpiece > 0) & (workpiece < empty)).any()
            assert (overlay[label == OBSTACLE][:, 2] > overlay[label == OBSTACLE][:, 0]).all()  # orange
            assert cloud.header.frame_id == rig.robot.root
            assert np.median(np.linalg.norm(decode_points(cloud) - BALL, axis=1)) == pytest.approx(
                0.1, abs=0.01
            )
            assert list(info.k) == list(info_of(rig.cameras[0]).k)
        assert bus.says("watching", lambda: bus.send(shot(rig)(), HOME)).level == DiagnosticStatus.OK


def alike(depth, **form):
    """The same scene each time, but for one pixel, so that it is not frozen."""

    def make():
        depth[0, 0] = 3 + (depth[0, 0] + 0.01) % 1
        return image_of(depth, **form)

    return make


def test_encodings_byte_orders_and_padded_rows_give_one_mask_from_a_best_effort_camera(rig):
    depth = np.nan_to_num(rig.render(HOME, BALL).depth, posinf=0).round(3)
    with Bus(rig, qos=qos_profile_sensor_data, floor=0.0) as bus:
        plain = labels(bus, alike(depth))[1:]
        assert {ROBOT, SCENE, OBSTACLE} <= set(plain.ravel())
        for encoding in ("32FC1", "16UC1"):
            for form in ({"big_endian": True}, {"padding": 6}):
                assert np.array_equal(labels(bus, alike(depth, encoding=encoding, **form))[1:], plain)
        short, unknown = image_of(depth), image_of(depth)
        short.data, unknown.encoding = short.data[:-2], "8UC1"
        assert "step times height" in bus.says("bytes", lambda: bus.send(short, HOME)).message
        assert bus.says("'8UC1'", lambda: bus.send(unknown, HOME)).level == DiagnosticStatus.ERROR


def test_compressed_depth_from_a_camera_on_the_arm(rig):
    q, lens = HOME, camera((0.7, 0.3, 1.3), BALL, size=(212, 120))
    wrist = Rig(lens, radii=[0.1])
    mount = "forearm_link", np.linalg.inv(link_pose(rig.robot, q, "forearm_link")) @ lens.root_from_optical

    def make():
        png = cv2.imencode(".png", array_of(shot(wrist, encoding="16UC1")())[0])[1].tobytes()
        return CompressedImage(format="16UC1; compressedDepth png", data=array("B", bytes(12) + png))

    topic = "depth/image_raw/compressedDepth"
    with Bus(wrist, mount, kind=CompressedImage, depth_topic=topic, floor=0.0) as bus:
        bus.listen(PointCloud2, "obstacle/points")
        points = decode_points(bus.answer(make, q, "obstacle/points")[0])
        assert np.percentile(np.abs(np.linalg.norm(points - BALL, axis=1) - 0.1), 80) < 0.01


def test_the_arm_is_posed_at_the_stamp_and_silence_and_skew_are_named(rig):
    with Bus(rig, floor=0.0) as bus:
        assert "depth/image_raw" in bus.says("is silent").message
        bus.says("hears no position of", lambda: bus.send(shot(rig)(), None))
        ticks = iter(range(10**6))

        def late_image():
            """Turning at 4 rad/s, with the newest joint state 100 ms after the image."""
            start, image = 1000 + next(ticks), shot(rig, AWAY)()
            for k in range(4):
                stamp = type(image.header.stamp)(sec=start, nanosec=k * 40_000_000)
                bus.move(HOME + 4 * (0.04 * k - 0.02) * np.eye(6)[0], stamp)
            image.header.stamp.sec, image.header.stamp.nanosec = start, 20_000_000
            bus.depth.publish(image)

        seen = array_of(bus.repeat(late_image, lambda: bus.heard["labels"])[0])[0]
        assert ROBOT in seen
        assert OBSTACLE not in seen
        assert (
            "use_sim_time"
            in bus.says(
                "no joint state is within", lambda: (late_image(), bus.send(shot(rig)(), None))
            ).message
        )
        bus.skew = 3600
        status = bus.says("s ahead of this node's clock", lambda: bus.send(shot(rig)(), HOME))
        assert "synchronise" in status.message


def test_a_covered_or_frozen_camera_falls_silent(rig):
    frozen, covered = shot(rig)(), image_of(np.zeros((120, 212)), "16UC1")
    with Bus(rig, floor=0.0) as bus:
        labels(bus, shot(rig))
        for image, text in ((frozen, "is frozen"), (covered, "no reading in 100%")):
            bus.says(text, lambda image=image: bus.send(image, HOME))
            stamp = bus.send(image, HOME)
            later = bus.answer(shot(rig), HOME)[0].header.stamp
            assert later != stamp
            assert stamp not in [message.header.stamp for message in bus.heard["labels"]]


def test_frames_that_came_during_a_slow_one_are_skipped_for_the_newest(rig, monkeypatch):
    busy, go, label = threading.Event(), threading.Event(), Station.label
    with Bus(rig, floor=0.0) as bus:
        labels(bus, shot(rig))
        monkeypatch.setattr(Station, "label", lambda *a: (busy.set(), go.wait(600), label(*a))[2])
        counts, stamps = bus.vision._diagnostics.counts, []
        try:
            bus.repeat(lambda: bus.send(shot(rig)(), HOME), busy.is_set)
            for _ in range(4):
                stamps.append(bus.send(shot(rig)(), HOME))
                until(lambda: bus.vision._images and bus.vision._images[0][0].header.stamp == stamps[-1])
        finally:
            go.set()
        until(lambda: bus.heard["labels"][-1].header.stamp == stamps[-1])
        assert not any(message.header.stamp in stamps[:-1] for message in bus.heard["labels"])
        assert counts["frames received"] >= counts["frames labelled"] + 3


def test_while_it_compiles_it_says_so_and_not_what_was_wrong_before(rig, monkeypatch, tmp_path):
    go, label = threading.Event(), Station.label

    def compiling(*arguments):
        cached(tmp_path / "kernel", lambda: go.wait(600) * b"code", "vision.kernel")
        return label(*arguments)

    monkeypatch.setattr(Station, "label", compiling)
    with Bus(rig, floor=0.0) as bus:
        try:
            bus.says("hears no position", lambda: bus.send(shot(rig)(), None))
            assert "hears no" not in bus.says("is compiling", lambda: bus.send(shot(rig)(), HOME)).message
        finally:
            go.set()
        bus.says("watching", lambda: bus.send(shot(rig)(), HOME))


def test_a_background_is_learned_saved_and_found_by_the_next_node(rig, tmp_path):
    path, empty = str(tmp_path / "background.npz"), shot(rig, AWAY)
    with Bus(rig, background=path) as bus:
        assert (labels(bus, empty) == OBSTACLE).mean() > 0.5
        assert not bus.call("save_background").success
        assert bus.call("learn_background").success
        for _ in range(2):
            bus.says("is learning", lambda: bus.send(empty(), HOME))
        assert bus.call("save_background").success
    with Bus(rig, background=path) as bus:
        assert 80 < (labels(bus, shot(rig)) == OBSTACLE).sum() < 300


def test_a_carried_part_is_declared_and_put_down_at_run_time(rig):
    tool = tool_pose(rig.robot, HOME)
    carried = shot(rig, tool[:3, 3] + 0.12 * tool[:3, 2])
    ball = Marker(
        header=Header(frame_id=rig.robot.tool), type=Marker.SPHERE, scale=Vector3(x=0.2, y=0.2, z=0.2)
    )
    ball.pose.position.z = 0.12
    with Bus(rig, floor=0.0, zones="", attachments="[{radius: 0.03}]") as bus:
        topic = bus.node.create_publisher(MarkerArray, "attachments", 5)

        def after(marker, obstacle):
            until(
                lambda: (
                    topic.publish(MarkerArray(markers=[marker]))
                    or (OBSTACLE in labels(bus, carried)) == obstacle
                )
            )

        assert OBSTACLE in labels(bus, carried)
        after(ball, obstacle=False)
        after(Marker(action=Marker.DELETE), obstacle=True)
        ball.header.frame_id = "tool9"
        bus.says("'tool9', no link of", lambda: topic.publish(MarkerArray(markers=[ball])))


def test_the_green_filter_takes_only_what_is_green(rig):
    clean = Rig(rig.cameras[0], radii=[0.1], noise=0)
    with_ball = clean.render(HOME, BALL)
    green = with_ball.depth < clean.render(HOME, AWAY).depth
    rgb = np.where(green[..., None], (30, 200, 40), (200, 120, 60)).astype(np.uint8)
    colour = Image(height=120, width=212, step=636, encoding="rgb8", data=array("B", rgb.tobytes()))
    with Bus(clean, filter="green") as bus:
        topic = bus.node.create_publisher(Image, "color/image_raw", 5)

        def make():
            colour.header.stamp = bus.stamp()
            topic.publish(colour)
            return image_of(with_ball.depth)

        assert np.array_equal(labels(bus, make, None) == OBSTACLE, green)


def test_a_bad_parameter_ends_the_program_with_one_message():
    command = [sys.executable, "-m", "sidestep_bringup.ros.vision", "--ros-args", "-p", "padding:=30"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert done.stderr.strip().endswith("parameter padding is 30: Input should be less than or equal to 0.3")


def test_a_distorted_image_in_another_unit_goes_out_with_its_lens_and_in_metres():
    rig = Rig(bent("rational"), radii=[0.1], noise=0)
    depth, arm, ball = through(rig, rig.cameras[0], HOME, (-1.1, 0.6, 0.9))
    with Bus(rig, floor=0, depth_scale=0.001) as bus:
        bus.listen(Image, "obstacle/image_raw")
        bus.listen(CameraInfo, "obstacle/camera_info")
        names = "labels", "obstacle/image_raw", "obstacle/camera_info"
        label, image, info = bus.answer(lambda: image_of(1000 * depth), HOME, *names)
    assert (array_of(label)[0][arm] == ROBOT).all()
    np.testing.assert_allclose(array_of(image)[0][ball], depth[ball], rtol=1e-5)
    assert decode_camera("c", info, image, np.eye(4)).distortion == rig.cameras[0].distortion


def test_the_other_arm_is_posed_once_it_is_heard_and_a_second_publisher_is_named():
    depth, left, right, ball = picture()
    with Bus(Rig(LENS, robot=left_arm(), floor=None, noise=0), tool="left_boom") as bus:

        def publish(names, values):
            bus.joints.publish(
                JointState(header=Header(stamp=bus.stamp()), name=[*names], position=[*values])
            )

        def with_the_other_arm():
            publish(OTHERS, OTHERS.values())
            bus.send(image_of(depth), LEFT)

        def with_zeros():
            publish(left_arm().joint_names, (-2.5, -2.5))
            bus.send(image_of(depth), LEFT)

        def posed():
            shown = [array_of(image)[0] for image in bus.heard["labels"][-1:]]
            return any((s[left | right] == ROBOT).all() and (s[ball] == OBSTACLE).all() for s in shown)

        assert bus.says("no state of right_turn, right_lift", lambda: bus.send(image_of(depth), LEFT))
        bus.move = lambda q, stamp: publish(left_arm().joint_names, q.tolist())
        bus.repeat(with_the_other_arm, posed)
        assert bus.says("second publisher is the likely cause", with_zeros).level == DiagnosticStatus.ERROR
