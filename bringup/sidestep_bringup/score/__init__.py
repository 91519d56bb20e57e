"""A run's score, on true geometry. It shares nothing with the controllers' spheres or distances."""

from sidestep_bringup.score.judge import Evidence, Judge, score_tool, warn
from sidestep_bringup.score.motion import Motion
from sidestep_bringup.score.path import AT_STOP, planned_motion
from sidestep_bringup.score.people import SEEN_FOR, Sighting

__all__ = [
    "AT_STOP",
    "SEEN_FOR",
    "Evidence",
    "Judge",
    "Motion",
    "Sighting",
    "planned_motion",
    "score_tool",
    "warn",
]
