"""Running each kernel once, so that it is compiled, or loaded from the cache, before a frame waits for it."""

import numpy as np

from sidestep_description.common import Camera, DepthFrame
from sidestep_vision.segmentation import OBSTACLE, layer
from sidestep_vision.settings import Settings
from sidestep_vision.space import Sight, SpaceMap
from sidestep_vision.tracking import Fusion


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


def warm_layers() -> None:
    for kind in (np.float32, np.uint16):
        layer(np.ones((2, 2), kind), np.zeros((2, 2), np.uint8), OBSTACLE)
