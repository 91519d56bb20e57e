"""What the rclpy wheels cannot carry: tf, and the launch files."""

import time

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from tf2_ros import StaticTransformBroadcaster

from ros_support.cell import Cell
from ros_support.cell import until as soon
from sidestep_bringup.recordings.camera_files import Mount, pose_text
from sidestep_vision.camera.decoding import decode_points
from sidestep_vision.ros.subscriptions import Frames
from vision.bus import Bus, image_of, info_of
from vision.rig import HOME, Rig, camera

pytestmark = pytest.mark.ros
BALL = np.array([1.2, 0.3, 0.9])


@pytest.fixture(scope="module")
def rig():
    return Rig(camera(size=(212, 120)), radii=[0.1])


def shot(rig):
    image = image_of(rig.render(HOME, BALL).depth, "16UC1")
    image.header.frame_id = "lens"
    return image


def radius(cloud):
    return np.median(np.linalg.norm(decode_points(cloud) - BALL, axis=1))


def test_without_a_calibration_file_tf_places_the_camera(rig):
    pose, placed = rig.cameras[0].root_from_optical, TransformStamped(child_frame_id="lens")
    placed.header.frame_id, shift, turn = (
        rig.robot.root,
        placed.transform.translation,
        placed.transform.rotation,
    )
    shift.x, shift.y, shift.z = pose[:3, 3]
    turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(pose[:3, :3]).as_quat()
    with Bus(rig, mount=None, floor=0.0) as bus:
        bus.listen(PointCloud2, "obstacle/points")
        bus.says("tf cannot place 'lens'", lambda: bus.send(shot(rig), HOME))
        StaticTransformBroadcaster(bus.node).sendTransform(placed)
        assert radius(bus.answer(lambda: shot(rig), HOME, "obstacle/points")[0]) == pytest.approx(
            0.1, abs=0.01
        )


def test_a_cameras_file_and_a_calibration_make_a_launched_cell_watch(rig, tmp_path):
    pose = rig.cameras[0].root_from_optical
    (tmp_path / "camera_pose.yaml").write_text(pose_text(Mount(rig.robot.root, pose), "true"))
    (tmp_path / "cameras.yaml").write_text(
        "floor: 0\nvision: {attachments: [{radius: 0.05}]}\n"
        "cameras: {side: {depth_topic: side/image_raw, pose: camera_pose.yaml}}"
    )
    with Cell(tmp_path) as cell:
        cell.launch(cameras=tmp_path / "cameras.yaml", law="follower", standby="false")
        depth = cell.node.create_publisher(Image, "side/image_raw", 2)
        info = cell.node.create_publisher(CameraInfo, "side/camera_info", 2)
        clouds, _ = cell.record(PointCloud2, "vision/side/obstacle/points", 2)
        images, _ = cell.record(Image, "vision/side/obstacle/image_raw", 2)
        frames = Frames(cell.node, rig.robot.root)

        def film():
            assert "process has died" not in cell.log
            image = shot(rig)
            image.header.stamp = cell.node.get_clock().now().to_msg()
            info.publish(info_of(rig.cameras[0]))
            depth.publish(image)
            time.sleep(0.1)
            return clouds and images and cell.node.count_subscribers("/vision/side/obstacle/image_raw") == 2

        soon(film, 900)
        assert radius(clouds[-1]) == pytest.approx(0.1, abs=0.01)
        assert frames.root_from(images[-1].header) == pytest.approx(pose, abs=1e-5)
        assert list(cell.get("follower", "obstacles.depth_topics")) == ["/vision/side/obstacle/image_raw"]
