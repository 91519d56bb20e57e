"""sidestep track"""

from pathlib import Path
from typing import Annotated

import typer

from sidestep_bringup.commands._running import LAW_HELP, Out, run_to_folder


def track(
    trajectory: Annotated[Path, typer.Argument(help="A YAML or CSV file, or a ROS 1 or ROS 2 bag.")],
    robot: Annotated[
        str, typer.Option("--robot", metavar="ROBOT", help="A bundled arm, or a URDF or xacro file.")
    ],
    out: Out,
    law: Annotated[str, typer.Option("--law", metavar="LAW", help=LAW_HELP)] = "d_apf",
    plan: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Follow only the Nth of the file's plans, from 1.")
    ] = None,
    prefix: Annotated[
        str | None, typer.Option(help="The prefix of this arm's joint names, if the file moves several arms.")
    ] = None,
    tool: Annotated[
        str | None,
        typer.Option(metavar="LINK", help="The link at the arm's end, if the URDF has several arms."),
    ] = None,
) -> None:
    """Follow a trajectory file in an empty cell with no floor, starting at its first point."""
    from sidestep_bringup.scenario import Scenario, TrajectoryFile

    source = TrajectoryFile(file=trajectory, plan=plan, prefix=prefix)
    run_to_folder(
        Scenario(robot=robot, tool=tool, law=law, trajectory=source, floor=None), out, trajectory.name
    )
