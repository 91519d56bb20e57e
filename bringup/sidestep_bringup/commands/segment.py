"""sidestep segment"""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sidestep_bringup.commands._running import Out
from sidestep_description.errors import InputError

if TYPE_CHECKING:
    from sidestep_bringup.capture import Capture
    from sidestep_vision.segmenter import Segmenter


def segment(
    capture: Annotated[
        Path, typer.Argument(help="A folder of depth images, with the camera and the joints.")
    ],
    robot: Annotated[
        str, typer.Option("--robot", metavar="ROBOT", help="ur10e, supsi, or a URDF or xacro file.")
    ],
    out: Out,
    padding: Annotated[
        float | None, typer.Option(metavar="METRES", help="What lies this near the arm's shapes is the arm.")
    ] = None,
    prefix: Annotated[
        str | None, typer.Option(help="The prefix of this arm's joint names, if joints.csv has several arms.")
    ] = None,
    tool: Annotated[
        str | None,
        typer.Option(metavar="LINK", help="The link at the arm's end, if the URDF has several arms."),
    ] = None,
) -> None:
    """Label the pixels of recorded depth frames as robot, scene or obstacle."""
    from pydantic import ValidationError

    from sidestep_bringup.capture import read_capture
    from sidestep_bringup.output import check_folder
    from sidestep_description import load_robot
    from sidestep_vision.segmenter import Segmenter
    from sidestep_vision.settings import Settings

    try:
        settings = Settings() if padding is None else Settings(padding=padding)
    except ValidationError as error:
        raise InputError(
            f"--padding is {padding:g} m, but {error.errors()[0]['msg'].removeprefix('Input ')}"
        ) from None
    arm = load_robot(robot, tool=tool)
    recording = read_capture(capture, arm, prefix)
    folder = capture / "background"
    empty = read_capture(folder, arm, prefix, like=recording) if folder.exists() else None
    check_folder(out, "report.html")
    segmenter = Segmenter(arm, None, settings)
    if empty:
        _learn(segmenter, empty, recording, folder)
    _label(segmenter, recording, capture.resolve().name, len(empty.shots) if empty else 0, out)


def _learn(segmenter: "Segmenter", empty: "Capture", recording: "Capture", folder: Path) -> None:
    if not (empty.fixed and recording.fixed):
        raise InputError(f"{folder} cannot serve a camera that moves with the arm; take that folder away")
    for shot, frame in empty.frames():
        segmenter.learn(frame, shot.q)
    _, first = next(recording.frames())
    if not segmenter.backgrounds[first.camera.name].fits(first.camera):
        raise InputError(f"{folder} has another camera size, lens or pose than the capture; record it again")


def _label(
    segmenter: "Segmenter", recording: "Capture", title: str, background_frames: int, out: Path
) -> None:
    from rich.console import Console
    from rich.progress import track

    from sidestep_bringup.output import staged
    from sidestep_bringup.report.frames import FramesReport, encode

    console, count = Console(stderr=True), len(recording.shots)
    report = FramesReport(title, recording, background_frames)
    frames = track(
        recording.frames(),
        "Labelling",
        count,
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    with staged(out) as folder:
        (folder / "labels").mkdir()
        for shot, frame in frames:
            result = segmenter.segment(frame, shot.q)
            (folder / "labels" / f"{shot.path.stem}.png").write_bytes(encode(".png", result.labels))
            report.add(frame, result)
        report.write(folder / "report.html")
    for warning in report.warnings():
        logging.getLogger(__name__).warning(warning)
    print(f"Labelled {count} frame{'s' * (count > 1)}: {out.resolve() / 'labels'}")
    print(f"Report: {out.resolve() / 'report.html'}")
