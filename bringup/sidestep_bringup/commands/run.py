"""sidestep run"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from sidestep_bringup.commands._running import LAW_HELP, Out, run_to_folder
from sidestep_description.common import InputError


def run(
    scenario: Annotated[Path, typer.Argument(help="A scenario file (YAML).")],
    out: Out,
    law: Annotated[str | None, typer.Option("--law", metavar="LAW", help=LAW_HELP)] = None,
    stack: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A stack file, to run under task_priority.")
    ] = None,
    gazebo: Annotated[bool, typer.Option("--gazebo", help="Run in Gazebo, through ros2_control.")] = False,
    launch: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME:=VALUE", help="With --gazebo, a launch argument such as gui:=true."),
    ] = None,
) -> None:
    """Run one scenario in the simulated cell, under its own law or another."""
    from sidestep_bringup.scenario.file import load_scenario

    loaded = load_scenario(scenario)
    if stack:
        given = loaded.parameters if loaded.law == "task_priority" else {}
        loaded = loaded.model_copy(
            update={"law": "task_priority", "parameters": given | {"stack": str(stack.absolute())}}
        )
    if launch and not gazebo:
        raise InputError("--launch is for Gazebo; give --gazebo too")
    cell = _gazebo(launch or []) if gazebo else None
    run_to_folder(loaded if law is None else loaded.model_copy(update={"law": law}), out, scenario.name, cell)


def _gazebo(words: list[str]) -> Callable[..., Any]:
    try:
        from sidestep_bringup.ros.gazebo_run import run_in_gazebo
    except ImportError as error:
        raise InputError(
            f"--gazebo needs ROS 2 Jazzy, ros_gz and sidestep's colcon workspace, all sourced ({error})"
        ) from None
    return partial(run_in_gazebo, launch=words)
