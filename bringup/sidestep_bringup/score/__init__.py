"""A run's score, on true geometry. It shares nothing with the controllers' spheres or distances."""

from sidestep_bringup.score.judge import Evidence, Judge, warn
from sidestep_bringup.score.people import SEEN_FOR, Sighting

__all__ = ["SEEN_FOR", "Evidence", "Judge", "Sighting", "warn"]
