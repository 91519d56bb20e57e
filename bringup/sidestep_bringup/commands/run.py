"""sidestep run"""

from pathlib import Path
from typing import Annotated

import typer

from sidestep_bringup.commands._running import LAW_HELP, Out, run_to_folder


def run(
    scenario: Annotated[Path, typer.Argument(help="A scenario file (YAML).")],
    out: Out,
    law: Annotated[str | None, typer.Option("--law", metavar="LAW", help=LAW_HELP)] = None,
) -> None:
    """Run one scenario in the simulated cell, under its own law or another."""
    from sidestep_bringup.scenario import load_scenario

    loaded = load_scenario(scenario)
    run_to_folder(loaded if law is None else loaded.model_copy(update={"law": law}), out, scenario.name)
