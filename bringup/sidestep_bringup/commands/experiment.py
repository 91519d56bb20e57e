"""sidestep experiment"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from importlib import import_module
from typing import Annotated, Literal

import typer

from sidestep_bringup.commands._running import Out
from sidestep_bringup.experiments import NAMES
from sidestep_description.errors import InputError, suggest

_LAW_HELP = (
    "A bundled law, slow_and_stop or a Python file; add :thesis for that preset. Repeat it to compare "
    "several. By default, all."
)
_ROBOT_HELP = "ur10e, supsi, or a URDF or xacro file. Repeat it for several. By default, both bundled arms."
_SIZE_HELP = "How many encounters, cycles, poses, steps or moves. By default, the full experiment."
_MOST_TIMES = 100  # the default size
_LINE_EVERY = 30.0  # s, when there is no terminal


def experiment(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(NAMES)}.")],
    out: Out,
    law: Annotated[list[str] | None, typer.Option("--law", metavar="LAW", help=_LAW_HELP)] = None,
    robot: Annotated[list[str] | None, typer.Option("--robot", metavar="ROBOT", help=_ROBOT_HELP)] = None,
    seed: Annotated[int, typer.Option(min=0, help="Fixes all that is drawn at random.")] = 0,
    size: Annotated[int | None, typer.Option(min=1, help=_SIZE_HELP)] = None,
    sensing: Annotated[str, typer.Option(help="depth, or ideal: the true balls.")] = "depth",
    jobs: Annotated[
        int | None, typer.Option(min=1, max=256, help="Processes; by default one a core.")
    ] = None,
) -> None:
    """Compare laws in one of the experiments, beside the figures of the d-APF thesis."""
    if name not in NAMES:
        raise InputError(f"there is no experiment '{name}'; {suggest(name, NAMES)}")
    if sensing not in ("depth", "ideal"):
        raise InputError(f"--sensing is '{sensing}'; give depth or ideal")
    from sidestep_bringup.experiments.kit.contenders import EVERY_LAW, contenders
    from sidestep_bringup.experiments.kit.findings import FILES, REPLAYS
    from sidestep_bringup.experiments.kit.request import Request, arm, cores
    from sidestep_bringup.output import check_folder
    from sidestep_bringup.report.page import Page
    from sidestep_description.loading import BUNDLED_ROBOTS

    module = import_module(f"sidestep_bringup.experiments.{name.replace('-', '_')}")
    size, robots = size or module.SIZE, list(dict.fromkeys(robot or BUNDLED_ROBOTS))
    robots = robots[:size]  # they take turns
    if size > _MOST_TIMES * module.SIZE:
        raise InputError(f"--size is {size:,}; the most for {name} is {_MOST_TIMES * module.SIZE:,}")
    check_folder(out, *FILES)
    check_folder(out / REPLAYS)
    laws = contenders(law or EVERY_LAW)
    with _progress(name) as progress:
        for source in robots:
            arm(source)
        how: Literal["depth", "ideal"] = "ideal" if sensing == "ideal" else "depth"
        findings = module.run(Request(robots, laws, size, seed, how, jobs or cores(), progress))
    settings = {"experiment": name, "size": size, "seed": seed, "robots": robots}
    subtitle = f"{module.__doc__} {module.UNIT.capitalize()}: {size:,}; {', '.join(robots)}; seed {seed}."
    findings.write(out, settings, Page(module.TITLE, subtitle))
    print(*findings.verdicts(), f"Report: {out.resolve() / 'report.html'}", sep="\n")


@contextmanager
def _progress(name: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and otherwise a line now and then; both give the time left."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console, begun, said = Console(stderr=True), time.monotonic(), time.monotonic()
    columns = BarColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(f"{name}: preparing (the first use compiles, for a minute or two)", total=None)

        def show(done: int, total: int) -> None:
            nonlocal begun, said
            now, line = time.monotonic(), f"{name}: {done} of {total}"
            if done:
                line += f", {timedelta(seconds=round((now - begun) * (total - done) / done))} left"
            else:
                begun = now
            bar.update(task, description=line, total=total, completed=done)
            if not console.is_terminal and now - said >= _LINE_EVERY:
                said = now
                print(line, file=sys.stderr, flush=True)

        yield show
