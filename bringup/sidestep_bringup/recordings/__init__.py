"""Recordings of a cell: captures, and ROS 1 and ROS 2 bags."""

from sidestep_bringup.recordings.camera_files import Mount, pose_text, read_pose
from sidestep_bringup.recordings.files import read_background, read_recording
from sidestep_bringup.recordings.lens_file import read_lens
from sidestep_bringup.recordings.playback import Playback
from sidestep_bringup.recordings.recording import Choices, Recording, Shot

__all__ = [
    "Choices",
    "Mount",
    "Playback",
    "Recording",
    "Shot",
    "pose_text",
    "read_background",
    "read_lens",
    "read_pose",
    "read_recording",
]
