"""sidestep check"""

from pathlib import Path
from typing import Annotated

import typer

from sidestep_description.common import InputError


def check(
    cell: Annotated[Path, typer.Argument(metavar="FILE", help="A scenario, or a real cell's cameras file.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the report.")] = None,
    robot: Annotated[
        str | None, typer.Option("--robot", metavar="ROBOT", help="A bundled arm, or a URDF or xacro file.")
    ] = None,
    trajectory: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The plan: a YAML or CSV file, or a bag.")
    ] = None,
    plan: Annotated[int | None, typer.Option(min=1, metavar="N", help="Only the file's Nth plan.")] = None,
    prefix: Annotated[str | None, typer.Option(help="That of this arm's joint names in the plan.")] = None,
    tool: Annotated[str | None, typer.Option(metavar="LINK", help="The link at the arm's end.")] = None,
    place_cameras: Annotated[
        int | None, typer.Option(min=1, max=8, metavar="N", help="Propose where to mount N cameras.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="A parameter or a scenario's key, such as payload=5."
        ),
    ] = None,
) -> None:
    """Check a cell before anyone goes near: blind spots, stops, collisions, torques. Exits 1 if it fails."""
    from sidestep_bringup.check import check_cell, read_layout
    from sidestep_bringup.report.check import write_check
    from sidestep_bringup.research.comparison.variants import read_sweeps
    from sidestep_bringup.run.output import check_folder, staged
    from sidestep_bringup.scenario import TrajectoryFile

    if not trajectory and (plan or prefix):
        raise InputError("--plan and --prefix choose from a file; give --trajectory too")
    if out:
        check_folder(out, "report.html")
    source = TrajectoryFile(file=trajectory, plan=plan, prefix=prefix) if trajectory else None
    sweeps = read_sweeps(settings or [])
    for name in (name for name, values in sweeps.items() if len(values) != 1):
        raise InputError(f"--set {name} has several values; give one, and put a list in brackets")
    changes = {name: values[0] for name, values in sweeps.items()}
    found = check_cell(read_layout(cell, robot, tool, source, changes), place_cameras or 0)
    lines = [found.outlook(found.coverage)] if found.coverage else []
    lines += [str(found.stopping)] if found.stopping else []
    lines += [f"Fails: {failure}." for failure in found.failures] or ["The cell passes."]
    if found.proposal:
        lines += ["Proposed:", found.proposed_cameras(), found.outlook(found.proposal[0])]
    print(*lines, *(f"Note: {note}." for note in found.notes), sep="\n")
    if out:
        with staged(out) as folder:
            write_check(folder / "report.html", cell.name, found)
        print(f"Report: {out.resolve() / 'report.html'}")
    if found.failures:
        raise typer.Exit(1)
