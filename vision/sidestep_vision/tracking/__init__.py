"""From obstacle pixels to capsules with velocities."""

from sidestep_vision.tracking.capsules import RADIUS, thin
from sidestep_vision.tracking.fusion import Fusion
from sidestep_vision.tracking.tracker import ObstacleTracker
from sidestep_vision.tracking.view import look

__all__ = ["RADIUS", "Fusion", "ObstacleTracker", "look", "thin"]
