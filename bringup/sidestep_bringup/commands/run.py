"""sidestep run"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sidestep_bringup.commands._running import Jobs, Out, counting, describe, run_to_folder
from sidestep_description.common import InputError

if TYPE_CHECKING:
    from sidestep_bringup.scenario import Scenario

_LAW_HELP = (
    "A bundled law, slow_and_stop or a Python file; add :thesis for that preset. Repeat it to compare."
)
_SET_HELP = (
    "Change a parameter of the law or a key of the scenario, such as rho or cameras.latency. "
    "Several values sweep it; repeat it for every combination."
)


def run(
    scenario: Annotated[Path, typer.Argument(help="A scenario file (YAML).")],
    out: Out,
    law: Annotated[list[str] | None, typer.Option("--law", metavar="LAW", help=_LAW_HELP)] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE[,VALUE…]", help=_SET_HELP)
    ] = None,
    jobs: Jobs = None,
    stack: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A stack file, to run under task_priority.")
    ] = None,
    gazebo: Annotated[bool, typer.Option("--gazebo", help="Run in Gazebo, through ros2_control.")] = False,
    launch: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME:=VALUE", help="With --gazebo, a launch argument such as gui:=true."),
    ] = None,
) -> None:
    """Run one scenario in the simulator: under one law, or several laws and settings side by side."""
    from sidestep_bringup.run.compiling import compiling_ahead
    from sidestep_bringup.run.workers import cores
    from sidestep_bringup.scenario import load_scenario

    loaded = load_scenario(scenario)  # a bad file is refused without waiting for the simulator to load
    if loaded.people and not settings:
        _read_clips(loaded)
    from sidestep_bringup.research.comparison.variants import read_sweeps, variants

    if stack:
        given = loaded.parameters if loaded.law == "task_priority" else {}
        loaded = loaded.model_copy(
            update={"law": "task_priority", "parameters": given | {"stack": str(stack.absolute())}}
        )
    if launch and not gazebo:
        raise InputError("--launch is for Gazebo; give --gazebo too")
    cell = _gazebo(launch or []) if gazebo else None
    runs, notes = variants(loaded, law or [], read_sweeps(settings or []))
    if len(runs) == 1:
        run_to_folder(runs[0].scenario, out, scenario.name, cell)
        return
    from sidestep_bringup.plans import reading_once
    from sidestep_bringup.research.comparison.running import compare

    with (
        counting(scenario.name) as progress,
        reading_once(),
        compiling_ahead([each.scenario for each in runs]),
    ):
        # Gazebo runs against the clock, so it gets the machine to itself.
        summaries = compare(runs, out, scenario.name, notes, 1 if gazebo else jobs or cores(), progress, cell)
    lines = (describe(summary, each.name) for each, summary in zip(runs, summaries, strict=True))
    print(*notes, *lines, f"Report: {out.resolve() / 'report.html'}", sep="\n")


def _read_clips(scenario: "Scenario") -> None:
    """They are kept for the run."""
    from sidestep_bringup.people import read_clips

    for k, person in enumerate(scenario.people):
        try:
            read_clips(person)
        except InputError as error:
            raise InputError(f"people[{k}]: {error}") from None


def _gazebo(words: list[str]) -> Callable[..., Any]:
    try:
        from sidestep_bringup.ros.gazebo_run import run_in_gazebo
    except ImportError as error:
        raise InputError(
            f"--gazebo needs ROS 2 Jazzy, ros_gz and sidestep's colcon workspace, all sourced ({error})"
        ) from None
    return partial(run_in_gazebo, launch=words)
