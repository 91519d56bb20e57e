"""Opening a recording of any kind."""

import os
from pathlib import Path

from sidestep_bringup.plans import find_bag
from sidestep_bringup.recordings.bag import read_bag
from sidestep_bringup.recordings.capture import is_capture, read_capture
from sidestep_bringup.recordings.lens_choice import with_better_lens
from sidestep_bringup.recordings.recording import Choices, Recording
from sidestep_description.common import InputError
from sidestep_description.model import Robot
from sidestep_vision.camera import lens_warning
from sidestep_vision.segmentation import Background


def read_recording(path: Path, robot: Robot, choices: Choices, like: Recording | None = None) -> Recording:
    """A capture or a bag. Camera files that a capture lacks are those of `like`."""
    if not os.path.exists(path):  # noqa: PTH110 - it never raises
        raise InputError(f"there is no {path}; give a capture's folder, or a ROS 1 or ROS 2 bag")
    if not is_capture(path) and (bag := find_bag(path)):
        recording = read_bag(bag, robot, choices)
    else:
        recording = read_capture(path, robot, choices, like)
    if recording.rival and not choices.pictures:
        recording = with_better_lens(recording, recording.rival, like)
    if not choices.pictures and (warning := lens_warning(recording.camera)):
        recording.notes.append(f"The camera {warning}.")
    return recording


def read_background(recording: Recording, path: Path | None, choices: Choices) -> Recording | None:
    """The empty cell: the recording at `path`, or else a capture's own background/, if it has one."""
    if path is None:
        path = recording.path / "background"
        if not path.exists():
            return None
    empty = read_recording(path, recording.robot, choices, like=recording)
    if empty.fixed and not Background(next(empty.shots()).camera).fits(next(recording.shots()).camera):
        raise InputError(f"{path} has another camera size, lens or pose than the recording; record it again")
    return empty
