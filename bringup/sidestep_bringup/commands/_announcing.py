"""Telling the user what is being compiled."""

import os
import sys
from contextlib import AbstractContextManager

from sidestep_description.caching import watching

# By how the name of what is made starts.
_WORDS = {
    "robot": "fitting the arm's collision spheres",
    "controllers.law": "compiling the law",
    "controllers": "compiling the controller's step",
    "bringup.score": "compiling the collision check",
    "hardware.simulation.raster": "compiling the simulated cameras",
    "hardware": "compiling the simulator",
    "vision.tracking": "compiling the obstacle tracker",
    "vision.space": "compiling the map of free space",
    "vision.calibration": "compiling the calibration",
    "vision": "compiling the robot filter",
}


def announcing() -> AbstractContextManager[None]:
    """A line on stderr for each part that is not cached yet, unless $SIDESTEP_QUIET is set.

    Off a terminal, it keeps to the parts that follow the checks of the input, so a refusal stays one line.
    """
    said, watched = set[str](), sys.stderr.isatty()

    def tell(what: str | None) -> None:
        if not what or os.environ.get("SIDESTEP_QUIET"):
            return
        words = next((words for start, words in _WORDS.items() if what.startswith(start)), None)
        if words and words not in said and (watched or what.startswith(("hardware", "vision"))):
            print(f"sidestep: {words}{'' if said else ' (first use only)'}", file=sys.stderr, flush=True)
            said.add(words)

    return watching(tell)
