"""sidestep segment"""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sidestep_bringup.commands import _recordings as shared
from sidestep_bringup.commands._running import Out
from sidestep_description.common import InputError

if TYPE_CHECKING:
    from sidestep_bringup.recordings import Recording
    from sidestep_vision.segmentation import Segmenter
    from sidestep_vision.settings import Settings


def segment(
    capture: Annotated[
        Path, typer.Argument(help="A folder of depth images and joints, or a ROS 1 or ROS 2 bag.")
    ],
    robot: Annotated[str, typer.Option("--robot", metavar="ROBOT", help=shared.ROBOT_HELP)],
    out: Out,
    padding: Annotated[
        float | None, typer.Option(metavar="METRES", help="What lies this near the arm's shapes is the arm.")
    ] = None,
    background: Annotated[
        Path | None, typer.Option(metavar="CAPTURE", help="A capture or bag of the cell with nobody in it.")
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The vision's settings, as under a scenario's 'vision'."),
    ] = None,
    camera_pose: shared.CameraPose = None,
    topic: shared.Topic = None,
    info_topic: shared.InfoTopic = None,
    joints_topic: shared.JointsTopic = None,
    prefix: shared.Prefix = None,
    tool: shared.Tool = None,
    depth_scale: shared.DepthScale = None,
    rectified: shared.Rectified = None,
) -> None:
    """Label the pixels of recorded depth frames as robot, scene, workpiece or obstacle."""
    from sidestep_bringup.recordings import Choices, read_background, read_pose, read_recording
    from sidestep_bringup.run.output import check_folder
    from sidestep_description import load_robot
    from sidestep_vision.segmentation import Segmenter

    vision, arm = _settings(settings, padding), load_robot(robot, tool=tool)
    mount = read_pose(camera_pose, arm) if camera_pose else None
    choices = Choices(prefix, topic, info_topic, joints_topic, mount, False, depth_scale, rectified)
    recording = read_recording(capture, arm, choices)
    empty = read_background(recording, background, choices)
    check_folder(out, "report.html", "frames.csv")
    segmenter, learned = Segmenter(arm, None, vision), 0
    for shot in shared.shots_with_progress(empty, "Learning the background") if empty else ():
        segmenter.learn(shot.frame(), shot.q, shot.others)
        learned += 1
    _label(segmenter, recording, learned, out)


def _settings(path: Path | None, padding: float | None) -> "Settings":
    from pydantic import ValidationError

    from sidestep_bringup.scenario import VERSION, Vision, read_checked

    settings = read_checked(Vision, path, VERSION) if path else Vision()
    try:
        return settings if padding is None else Vision(**{**dict(settings), "padding": padding})
    except ValidationError as error:
        raise InputError(
            f"--padding is {padding:g} m, but {error.errors()[0]['msg'].removeprefix('Input ')}"
        ) from None


def _label(segmenter: "Segmenter", recording: "Recording", background_frames: int, out: Path) -> None:
    import csv

    from sidestep_bringup.report.frames import FramesReport, encode
    from sidestep_bringup.run.output import staged
    from sidestep_description.common import csv_safe
    from sidestep_vision.camera import as_taken

    report = FramesReport(recording, background_frames)
    with staged(out) as folder, (folder / "frames.csv").open("w", -1, "utf-8", "replace", "") as file:
        (folder / "labels").mkdir()
        table = csv.writer(file)
        table.writerow(["frame", "t", "nothing", "robot", "scene", "workpiece", "obstacle"])
        for shot in shared.shots_with_progress(recording, "Labelling"):
            frame = shot.frame()
            result = segmenter.segment(frame, shot.q, shot.others)
            result = replace(result, labels=as_taken(frame, result.labels))
            (folder / "labels" / f"{shot.name}.png").write_bytes(encode(".png", result.labels))
            table.writerow([csv_safe(shot.name), f"{shot.t:.6f}", *report.add(shot, frame, result)])
        report.write(folder / "report.html")
    for warning in report.warnings():
        logging.getLogger(__name__).warning(warning)
    print(f"Labelled {report.count} frame{'s' * (report.count > 1)}: {out.resolve() / 'labels'}")
    print(f"Report: {out.resolve() / 'report.html'}")
