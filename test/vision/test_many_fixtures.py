import numpy as np

from sidestep_description.common import DepthFrame
from sidestep_vision.segmentation.labels import OBSTACLE, SCENE
from sidestep_vision.segmentation.scene import mark_scene
from vision.rig import camera


def test_many_boxes_at_once_mark_what_each_does_alone():
    """Only many are each sought in a window of the image. Some are beside or behind the camera."""
    random, lens = np.random.default_rng(0), camera(size=(212, 120))
    centres, halves = random.uniform(-3, 4, (300, 1, 3)), random.uniform(0.02, 0.5, (300, 1, 3))
    boxes = centres + halves * np.array([[-1], [1]])
    frame = DepthFrame(lens, 0.0, random.uniform(0.2, 6, (120, 212)).astype(np.float32))
    together, alone = np.full((2, 120, 212), OBSTACLE, np.uint8)
    mark_scene(together, frame, None, boxes, None, 0.02, 0.002)
    for box in boxes:
        mark_scene(alone, frame, None, box[None], None, 0.02, 0.002)
    assert 0.05 < np.mean(alone == SCENE) < 0.6 and np.array_equal(together, alone)
