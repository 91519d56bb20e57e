"""From a depth image to a label for each pixel."""

from sidestep_vision.segmentation.attachments import frame_of
from sidestep_vision.segmentation.background import Background
from sidestep_vision.segmentation.colour import BGR, COLOURS, nearness, overlay
from sidestep_vision.segmentation.labels import NAMES, NOTHING, OBSTACLE, ROBOT, SCENE, WORKPIECE
from sidestep_vision.segmentation.layers import layer
from sidestep_vision.segmentation.live_camera import Labelled, Station
from sidestep_vision.segmentation.robot_filter import RobotFilter
from sidestep_vision.segmentation.scene_map import SceneMap
from sidestep_vision.segmentation.segmenter import Segmentation, Segmenter, checked
from sidestep_vision.segmentation.surface import sample_surface
from sidestep_vision.segmentation.units import WRONG_UNIT, unit_by_range

__all__ = [
    "BGR",
    "COLOURS",
    "NAMES",
    "NOTHING",
    "OBSTACLE",
    "ROBOT",
    "SCENE",
    "WORKPIECE",
    "WRONG_UNIT",
    "Background",
    "Labelled",
    "RobotFilter",
    "SceneMap",
    "Segmentation",
    "Segmenter",
    "Station",
    "checked",
    "frame_of",
    "layer",
    "nearness",
    "overlay",
    "sample_surface",
    "unit_by_range",
]
