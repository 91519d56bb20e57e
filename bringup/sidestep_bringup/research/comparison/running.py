"""Running the variants of a scenario on all cores, into one folder."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sidestep_bringup.research.arms import arm_of
from sidestep_bringup.research.comparison.files import MOST_REPLAYS, write_comparison
from sidestep_bringup.research.comparison.variants import Variant
from sidestep_bringup.results import Run, Summary
from sidestep_bringup.run.output import check_folder, staged
from sidestep_bringup.run.result_files import FILES, write_numbers
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.run.workers import Progress, Workers
from sidestep_bringup.scenario import Scenario, read_job
from sidestep_bringup.score import Judge, warn
from sidestep_controllers import load_law
from sidestep_description import InputError

Simulator = Callable[[Scenario], Run]


def compare(
    variants: Sequence[Variant],
    out: Path,
    title: str,
    notes: Sequence[str],
    jobs: int,
    progress: Progress,
    simulator: Simulator | None = None,
) -> list[Summary]:
    """Write a folder for each run, runs.csv and report.html; or else nothing."""
    folders = [_folder(k + 1, len(variants), variant.name) for k, variant in enumerate(variants)]
    check_folder(out, "runs.csv", "report.html", *(f"{name}/{file}" for name in folders for file in FILES))
    _check(variants, rehearse=simulator is None)
    replayed = len(variants) <= MOST_REPLAYS
    with staged(out) as folder, Workers(min(jobs, len(variants))) as workers:
        trials = [
            (v.scenario, folder / f, replayed, simulator) for v, f in zip(variants, folders, strict=True)
        ]
        results = workers.map(_trial, trials, progress)
        summaries, runs = [summary for summary, _ in results], [run for _, run in results if run]
        write_comparison(folder, title, notes, variants, folders, summaries, runs)
    return summaries


def _check(variants: Sequence[Variant], rehearse: bool) -> None:
    """Refuse bad input before any run. One cycle of each law compiles it once, for all the workers."""
    warnings = list[str]()
    for variant in variants:
        scenario = variant.scenario
        with _blaming(variant):
            job = read_job(scenario, arm_of(scenario))
            warnings += Judge(scenario, arm_of(scenario), build_world(scenario), *job).warnings
            declared = load_law(scenario.law, compiled=scenario.compiled).parameters
            declared.check(scenario.parameters).record(len(arm_of(scenario).joints))
    firsts = {each.scenario.law: each for each in reversed(variants)} if rehearse else {}
    for variant in firsts.values():
        with _blaming(variant):
            simulate(variant.scenario, arm_of(variant.scenario), until=lambda *_: True, quiet=True)
    warn(dict.fromkeys(warnings))


@contextmanager
def _blaming(variant: Variant) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{variant.name}: {error}") from None


def _trial(
    scenario: Scenario, folder: Path, keep: bool, simulator: Simulator | None
) -> tuple[Summary, Run | None]:
    run = simulator(scenario) if simulator else simulate(scenario, arm_of(scenario), quiet=True)
    write_numbers(folder, run)
    return run.summary, run if keep else None


def _folder(number: int, count: int, name: str) -> str:
    return f"{number:0{len(str(count))}}_{re.sub(r'[^A-Za-z0-9.=-]+', '_', name)[:80]}".rstrip("._")
