"""sidestep report"""

from typing import Annotated

import typer

from sidestep_bringup.commands._running import Controller, Log, Out


def report(
    log: Log,
    out: Out,
    robot: Annotated[
        str | None,
        typer.Option("--robot", metavar="ROBOT", help="A bundled arm, or a URDF; by default the log's own."),
    ] = None,
    tool: Annotated[str | None, typer.Option(metavar="LINK", help="The link at the arm's end.")] = None,
    prefix: Annotated[str | None, typer.Option(help="That of the joints of --robot in the log.")] = None,
    controller: Controller = None,
) -> None:
    """Write the report of a real run, with its replay, plots and tracking figures."""
    from sidestep_bringup.logs import read_log
    from sidestep_bringup.report.real import write_real_results
    from sidestep_bringup.run.output import check_folder
    from sidestep_bringup.run.real import arm_of, real_run
    from sidestep_bringup.run.result_files import FILES
    from sidestep_description.common import InputError

    check_folder(out, *FILES)
    record = read_log(log, controller)
    try:
        arm, record = arm_of(record, robot, tool, prefix)
    except InputError as error:
        raise InputError(f"{log}: {error}") from None
    print(write_real_results(out, real_run(record, arm), record, log.resolve().name))
    print(f"Report: {out.resolve() / 'report.html'}")
