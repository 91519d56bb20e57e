"""sidestep parameters"""

from typing import Annotated

import typer

from sidestep_bringup.commands._running import LAW_HELP


def parameters(law: Annotated[str | None, typer.Argument(metavar="[LAW]", help=LAW_HELP)] = None) -> None:
    """List the parameters of one law, or of all the bundled ones."""
    from sidestep_controllers import load_law
    from sidestep_controllers.interface.parameter_page import bundled_reference, law_reference

    print(bundled_reference() if law is None else law_reference(load_law(law)))
