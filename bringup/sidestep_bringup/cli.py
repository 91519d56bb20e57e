"""The `sidestep` command. Each of its commands is a plain function in `commands/`."""

import logging
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path

import typer

from sidestep_bringup.commands._announcing import announcing
from sidestep_bringup.commands.bench import bench
from sidestep_bringup.commands.calibrate import calibrate
from sidestep_bringup.commands.check import check
from sidestep_bringup.commands.demo import demo
from sidestep_bringup.commands.emulate import emulate_keba
from sidestep_bringup.commands.experiment import experiment
from sidestep_bringup.commands.identify import identify
from sidestep_bringup.commands.inspect import inspect
from sidestep_bringup.commands.learn import learn
from sidestep_bringup.commands.parameters import parameters
from sidestep_bringup.commands.report import report
from sidestep_bringup.commands.run import run
from sidestep_bringup.commands.segment import segment
from sidestep_bringup.commands.track import track
from sidestep_bringup.commands.warm import warm
from sidestep_bringup.run.output import writing_as
from sidestep_description.common import InputError, note_input

app = typer.Typer(
    help="An arm follows its plan and steps out of the way of what a depth camera sees.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS = (
    demo,
    run,
    track,
    check,
    identify,
    report,
    segment,
    calibrate,
    inspect,
    parameters,
    learn,
    experiment,
    bench,
    warm,
    emulate_keba,
)


def _sparing_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """`command`, whose results overwrite no file that it is given or that it reads."""

    @wraps(command)
    def run_command(**arguments: object) -> None:
        with writing_as(command.__name__):
            for name, given in arguments.items():
                for value in given if isinstance(given, list) else [given]:
                    if name != "out" and isinstance(value, str | Path):
                        note_input(value)
            command(**arguments)

    return run_command


for command in _COMMANDS:
    app.command()(_sparing_inputs(command))


class _Once(logging.Filter):
    """A file that is read for each run of a comparison gives its warnings once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        said = record.getMessage() in self._said
        self._said.add(record.getMessage())
        return not said


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when the command ran, whatever the arm did, and with 2 for bad input."""
    handler = logging.StreamHandler()
    handler.addFilter(_Once())
    logging.basicConfig(format="sidestep: %(message)s", handlers=[handler])
    try:
        with announcing():
            app(arguments, prog_name="sidestep")
    except InputError as error:
        print(f"sidestep: {error}", file=sys.stderr)
        sys.exit(2)
