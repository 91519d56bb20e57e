"""Finding a camera's pose: from a printed target, or from the arm's own shapes in depth images."""

from sidestep_vision.calibration.detection import Corners, find_corners
from sidestep_vision.calibration.hand_eye import Sighting, TargetFit, fit_target
from sidestep_vision.calibration.markerless import ENOUGH_VIEWS, agreement, allowance, fit_arm, tolerance_for
from sidestep_vision.calibration.planar import Lens, planar_pose
from sidestep_vision.calibration.poses import apart, inverse
from sidestep_vision.calibration.printing import target_pdf
from sidestep_vision.calibration.target import Target, make_target
from sidestep_vision.calibration.views import ArmView, arm_view

__all__ = [
    "ENOUGH_VIEWS",
    "ArmView",
    "Corners",
    "Lens",
    "Sighting",
    "Target",
    "TargetFit",
    "agreement",
    "allowance",
    "apart",
    "arm_view",
    "find_corners",
    "fit_arm",
    "fit_target",
    "inverse",
    "make_target",
    "planar_pose",
    "target_pdf",
    "tolerance_for",
]
