"""What the commands that run scenarios share."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from sidestep_bringup.results import Run, Summary
    from sidestep_bringup.scenario import Scenario

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Log = Annotated[
    Path, typer.Argument(metavar="LOG", help="A flight record, a ROS 1 or ROS 2 bag, or a log.csv.")
]
Controller = Annotated[str | None, typer.Option(metavar="NAME", help="Which one, if a bag has several.")]
Seed = Annotated[int, typer.Option(min=0, help="Fixes all that is drawn at random.")]
Jobs = Annotated[int | None, typer.Option(min=1, max=256, help="Processes; by default one a core.")]
_LINE_EVERY = 10.0  # s, when there is no terminal
_MOST_EVENTS = 5
LAW_HELP = "A bundled law's name, or a Python file."


def run_with_progress(scenario: "Scenario", cell: "Callable[..., Run] | None" = None) -> "Run":
    """Simulate, in the simulator or another, with a progress bar on a terminal, and print the outcome."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    from sidestep_bringup.run.simulator import simulate

    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    with bar:
        task = bar.add_task(f"{scenario.law}: preparing", total=None)
        run = (cell or simulate)(
            scenario,
            progress=lambda share: bar.update(task, description=scenario.law, total=1, completed=share),
        )
    print(describe(run.summary), flush=True)
    return run


def run_to_folder(
    scenario: "Scenario", out: Path, title: str, cell: "Callable[..., Run] | None" = None
) -> None:
    """Simulate, and write the results files."""
    from sidestep_bringup.plans import reading_once
    from sidestep_bringup.run.compiling import compiling_ahead
    from sidestep_bringup.run.output import check_folder
    from sidestep_bringup.run.result_files import FILES
    from sidestep_bringup.scenario import read_job
    from sidestep_description import load_robot

    check_folder(out, *FILES)
    with compiling_ahead([scenario]), reading_once():
        if scenario.trajectory:  # a bad file is refused without waiting for the simulator to load
            read_job(scenario, load_robot(scenario.robot, tool=scenario.tool, arguments=scenario.arguments))
        run = run_with_progress(scenario, cell)
    from sidestep_bringup.report import write_results

    write_results(out, run, title)
    print(f"Report: {out.resolve() / 'report.html'}")


def describe(summary: "Summary", name: str | None = None) -> str:
    """A run in one line, and under it the first of its collisions, strikes and touches."""
    from sidestep_bringup.report import events, mishaps

    parts = [
        f"finished in {summary.duration_s:.2f} s" if summary.completed else f"stopped ({summary.stop_reason})"
    ]
    if summary.completed and summary.duration_s < 0.005:
        parts[0] = "held its start, with no move to make"
    if summary.delay_s and summary.delay_s >= 0.01:
        parts[0] += f" ({summary.delay_s:.2f} s late)"
    if summary.min_clearance_m is None:
        parts.append(f"within {summary.max_tracking_error_rad:.4f} rad of the plan")
    else:
        parts.append(f"{summary.contacts or 'no'} contact{'s' * (summary.contacts > 1)}")
        parts.append(f"least clearance {summary.min_clearance_m:.3f} m")
    parts += [words for words in mishaps(summary) if words not in parts]
    parts.append(f"{summary.step_us.p50:.0f} µs a step")
    lines = [f"  {event.kind} at {event.time:.2f} s: {event.words}" for event in events(summary)]
    if len(lines) > _MOST_EVENTS:
        lines[_MOST_EVENTS:] = [f"  and {len(lines) - _MOST_EVENTS} more, in summary.json"]
    head = f"{name or summary.law} ({'compiled' if summary.compiled else 'plain'}): {', '.join(parts)}"
    return "\n".join([head, *lines])


@contextmanager
def counting(name: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and otherwise a line now and then; both give the time left."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console, begun, said = Console(stderr=True), time.monotonic(), time.monotonic()
    columns = BarColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(f"{name}: preparing", total=None)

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
