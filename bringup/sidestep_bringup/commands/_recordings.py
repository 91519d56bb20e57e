"""What the commands that read a recording share."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from sidestep_bringup.recordings import Recording, Shot

ROBOT_HELP = "A bundled arm, or a URDF or xacro file."
Prefix = Annotated[
    str | None, typer.Option(help="The prefix of this arm's joint names, if the recording has several arms.")
]
Tool = Annotated[
    str | None, typer.Option(metavar="LINK", help="The link at the arm's end, if the URDF has several arms.")
]
Topic = Annotated[
    str | None, typer.Option("--topic", metavar="TOPIC", help="A bag's images, if it has several cameras.")
]
InfoTopic = Annotated[
    str | None, typer.Option(metavar="TOPIC", help="A bag's camera info, if it is not beside the images.")
]
JointsTopic = Annotated[
    str | None, typer.Option(metavar="TOPIC", help="A bag's joint states, if several topics have the arm's.")
]
CameraPose = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="A camera_pose.yaml or easy_handeye's file, in place of the capture's own or the bag's tf.",
    ),
]
DepthScale = Annotated[
    float | None,
    typer.Option(metavar="METRES", help="The depth's unit. By default 0.001 for 16 bits, and 1 for floats."),
]
Rectified = Annotated[
    bool | None,
    typer.Option("--rectified/--raw", help="Whether the images are free of the camera info's distortion."),
]


def shots_with_progress(recording: "Recording", doing: str) -> Iterable["Shot"]:
    """The recording's shots, with a progress bar on a terminal."""
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    return track(
        recording.shots(),
        doing,
        recording.count,
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )


def status(doing: str) -> AbstractContextManager[object]:
    """A spinner, on a terminal."""
    from rich.console import Console

    return Console(stderr=True).status(doing)
