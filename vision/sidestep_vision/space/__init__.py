"""What the cameras know of the space about the arm: where it is empty, and where a person could be unseen."""

from sidestep_vision.space.cells import unpack
from sidestep_vision.space.grid import Grid
from sidestep_vision.space.sight import FORMAT, PERIOD, Sight, is_due, sight_of
from sidestep_vision.space.space_map import SpaceMap

__all__ = ["FORMAT", "PERIOD", "Grid", "Sight", "SpaceMap", "is_due", "sight_of", "unpack"]
