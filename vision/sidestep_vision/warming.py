"""Running each kernel once, so that it is compiled, or loaded from the cache, before a frame waits for it."""

import struct
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from sidestep_description.common import Camera, DepthFrame
from sidestep_description.linalg import from_xyz_rpy
from sidestep_description.loading import robot_from_urdf
from sidestep_vision.camera import decode_depth
from sidestep_vision.segmentation import OBSTACLE, Segmenter, layer
from sidestep_vision.settings import Attachment, Settings
from sidestep_vision.space import Sight, SpaceMap, sight_of
from sidestep_vision.tracking import Fusion, look, thin

TOY = """<robot name="toy"><link name="base"/>
<link name="tip"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
<joint name="slide" type="prismatic"><parent link="base"/><child link="tip"/><origin xyz="0 0 1"/>
<limit lower="-1" upper="1" effort="1" velocity="1"/></joint></robot>"""
_ONE_PIXEL = struct.pack("<12x3I", 1, 1, 1 << 28)  # in RVL, with no reading


def warm_fusion(settings: Settings) -> None:
    """On a square that comes nearer."""
    fusion = Fusion(["one", "two"], ["cloud"], settings, 1.0)
    for count in range(3):
        depth = np.full((48, 64), np.inf, np.float32)
        depth[16:32, 24:40] = 1.0 - 0.01 * count
        for name in ("one", "two"):
            camera = Camera(name, 64, 48, 60.0, 60.0, 32.0, 24.0, np.eye(4))
            fusion.add_frame(DepthFrame(camera, 0.03 * count, depth))
        fusion.add_points("cloud", 0.03 * count, fusion.obstacles().points)


def warm_space() -> None:
    sight = Sight(0.0, 0.2, np.eye(3, 4), np.ones((2, 2), np.uint16), np.ones((1, 4)))
    SpaceMap(["one"], 1.0, None, (), ()).add("one", sight)


def warm_camera() -> None:
    """All that a camera's node may come to need. A block lies against a toy arm, before a wall."""
    robot, q = robot_from_urdf(TOY), np.zeros(1)
    segmenter = Segmenter(robot, -1.0, Settings(), [[(2, 2, 2), (3, 3, 3)]])
    camera, wall = Camera("one", 64, 48, 60.0, 60.0, 32.0, 24.0, np.eye(4)), np.full((48, 64), 2, np.float32)
    frame = DepthFrame(camera, 0.0, wall.copy())
    frame.depth[21:28, 36:44] = 1.0
    segmenter.attach("cable", Attachment(radius=0.01))
    segmenter.attach("block", Attachment(box=(0.15, 0.15, 0.1), at=(0.125, 0, 0)))
    segmenter.detach("block", q)
    for shift in (0.0, 0.01):  # a camera that has moved keeps another kind of background
        pose = from_xyz_rpy((shift, 0, 0), (0, 0, 0))
        segmenter.learn(DepthFrame(replace(camera, root_from_optical=pose), 0.0, wall), q)
        result = segmenter.segment(frame, q)
    sight_of(frame, result.labels, result.arm, segmenter.balls(q), 0.2)
    thin(look(frame, result.labels == OBSTACLE, result.arm)[1], 0.1, 10)
    decode_depth(SimpleNamespace(format="16UC1; compressedDepth rvl", data=_ONE_PIXEL))
    for kind in (np.float32, np.uint16):
        layer(np.ones((2, 2), kind), np.zeros((2, 2), np.uint8), OBSTACLE)
