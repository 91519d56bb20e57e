"""People for the simulator, from motion capture and from scripts."""

from sidestep_bringup.people.clips import holds_motion, read_clip
from sidestep_bringup.people.script import build_person, read_clips

__all__ = ["build_person", "holds_motion", "read_clip", "read_clips"]
