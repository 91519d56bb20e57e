from types import SimpleNamespace as Message

import numpy as np
import pytest

from sidestep_description import InputError
from sidestep_description.common.messages import Camera, DepthFrame
from sidestep_vision.camera import decode_camera, decode_depth, decode_points
from sidestep_vision.settings import Settings
from sidestep_vision.space import Sight, SpaceMap
from sidestep_vision.tracking.fusion import Fusion


def image(rows, dtype, encoding, /, **changes):
    """With one pixel of padding after each row."""
    padded = np.pad(rows, ((0, 0), (0, 1)), constant_values=7).astype(dtype)
    fields = {"width": len(rows[0]), "height": len(rows), "step": padded.strides[0], "data": padded.tobytes()}
    return Message(**fields | {"encoding": encoding, "is_bigendian": dtype[0] == ">"} | changes)


@pytest.mark.parametrize("order", "<>")
def test_both_encodings_in_both_byte_orders_with_padded_rows(order):
    metres = np.array([[0, 1.2, 0.258], [np.inf, 4, 0.001]])
    millimetres = np.minimum(np.round(metres * 1000), 65535)
    for message in (image(metres, order + "f4", "32FC1"), image(millimetres, order + "u2", "16UC1")):
        depth = decode_depth(message)
        assert depth.dtype == np.float32 and np.allclose(depth, metres)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"encoding": "rgb8"}, "'rgb8'"),
        ({"data": bytes(15)}, "15 bytes; step times height is 16"),
        ({"step": 4}, "a row of 3 needs 6"),
        ({"width": 0}, "must have pixels"),
        ({"width": 10**5, "height": 10**5}, "the most is"),
    ],
)
def test_a_bad_image_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        decode_depth(image(np.ones((2, 3)), "<u2", "16UC1", **changes))


def test_camera_info_with_binning_and_a_region():
    roi = Message(x_offset=100, y_offset=0, width=200, height=100)
    info = Message(width=640, height=480, k=[500, 0, 319.5, 0, 500, 239.5, 0, 0, 1], p=[0] * 12, roi=roi)
    info.binning_x = info.binning_y = 2
    info.d, info.distortion_model = [], ""
    camera = decode_camera("c", info, Message(width=100, height=50), np.eye(4))
    assert (camera.fx, camera.cx, camera.cy) == (250, 109.5, 119.5)
    with pytest.raises(InputError, match="describes 100×50"):
        decode_camera("c", info, Message(width=640, height=480), np.eye(4))


def test_a_cloud_with_other_fields_padding_and_holes():
    rows = np.zeros((2, 3), [("rgb", ">u4"), ("z", ">f8"), ("x", ">f4"), ("y", ">f4")])
    rows["x"], rows["y"], rows["z"] = [[1, 2, 9], [np.nan, 3, 9]], 4, 5
    layout = (("x", 12, 7), ("y", 16, 7), ("z", 4, 8))
    fields = [Message(name=name, offset=offset, datatype=kind) for name, offset, kind in layout]
    cloud = Message(
        width=2, height=2, point_step=20, row_step=60, is_bigendian=True, data=rows.tobytes(), fields=fields
    )
    assert decode_points(cloud).tolist() == [[1, 4, 5], [2, 4, 5], [3, 4, 5]]
    fields.pop()
    with pytest.raises(InputError, match="field 'z'"):
        decode_points(cloud)


def test_a_clouds_points_are_covered_and_get_their_velocity():
    fusion, points = Fusion([], ["cloud"], Settings(), 1.5), np.random.default_rng(0).normal(size=(20_000, 3))
    points *= 0.1 / np.linalg.norm(points, axis=1, keepdims=True)
    assert fusion.obstacles().seen_at == -np.inf
    for t in np.arange(5) / 30:
        fusion.add_points("cloud", t, moved := points + np.array([1 - t, 0, 0.5]))
    seen = fusion.obstacles()
    assert np.median(seen.velocities, axis=0) == pytest.approx([-1, 0, 0], abs=0.1)
    gaps = np.linalg.norm(moved[::50, None] - seen.points, axis=2) - seen.radii
    assert gaps.min(axis=1).max() < 1e-9
    fusion.add_points("cloud", t, points[:0])
    assert "no newer" in fusion.obstacles().trouble and len(fusion.obstacles().points)


def test_a_mostly_unknown_image_is_not_a_good_frame():
    fusion, camera = (
        Fusion(["eye"], ["cloud"], Settings(), 1.5),
        Camera("eye", 32, 32, 30, 30, 16, 16, np.eye(4)),
    )
    fusion.add_points("cloud", 3.0, np.empty((0, 3)))
    for t, value in ((1.0, np.inf), (2.0, 0.0), (3.0, np.nan)):
        fusion.add_frame(DepthFrame(camera, t, np.full((32, 32), value, np.float32)))
    assert fusion.obstacles().seen_at == 2.0 and "100% of its pixels" in fusion.obstacles().trouble


def test_fused_obstacles_are_good_only_while_the_sights_of_the_map_come():
    fusion = Fusion([], ["cloud"], Settings(), 1.5)
    fusion.serve(space=SpaceMap(["eye"], 1.5, None, (), ()), camera_timeout=0.3)
    for stamp in np.arange(20) / 30:
        fusion.add_points("cloud", stamp, np.zeros((0, 3)))
        if stamp < 0.21:
            fusion.add_sight("eye", Sight.blank(stamp))
            assert (fusion.obstacles().seen_at, fusion.obstacles().space) == (stamp, None)
    assert fusion.obstacles().seen_at == pytest.approx(0.2 + 0.1 + 1 / 30)
    assert "'eye' sends no sight" in fusion.obstacles().trouble
