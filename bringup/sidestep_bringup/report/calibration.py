"""The report of `sidestep calibrate`."""

from pathlib import Path

from sidestep_bringup.recordings import Recording
from sidestep_bringup.report.calibrating import Calibration
from sidestep_bringup.report.page import Page


def write_calibration(path: Path, recording: Recording, method: str, result: Calibration, pose: str) -> None:
    """`pose` is the text of camera_pose.yaml."""
    page = Page(f"Calibration of {recording.path.resolve().name}", f"{recording.robot.name}, from {method}")
    if result.fault:
        page.verdict(f"Refused: {result.fault}.", "bad")
    else:
        page.verdict("The pose fits. Check that the outline follows the arm in each picture.", "good")
    for note in filter(None, [*recording.notes, result.warning]):
        page.verdict(note, "warn")
    page.figures(result.figures)
    if not result.fault:
        page.section("camera_pose.yaml")
        page.code(pose)
    page.section("Overlays")
    page.legend(result.legend)
    page.pictures(result.overlays)
    page.section("Frames")
    page.table(result.header, result.rows)
    page.write(path)
