"""The report of one run, or of several laws side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sidestep_bringup.report import cards
from sidestep_bringup.report.events import colliding, events, holding
from sidestep_bringup.report.measures import run_plots
from sidestep_bringup.report.page import WEB, Page
from sidestep_bringup.report.plots import COLOURS
from sidestep_bringup.report.replay import SCENE_COLOURS, replay_data
from sidestep_bringup.results import Run
from sidestep_bringup.run.output import check_folder, staged, staged_file
from sidestep_bringup.run.result_files import FILES, write_numbers
from sidestep_description.common import InputError

MOST_EVENTS = 200
SCRIPTS = ("matrices", "meshes", "painter", "orbit", "recording", "scene", "replay")


def write_results(folder: str | Path, run: Run, title: str = "A simulated run") -> None:
    """Write log.csv, summary.json and report.html, as `sidestep run` does: all of them, or none."""
    check_folder(Path(folder), *FILES)
    with staged(Path(folder)) as scratch:
        write_numbers(scratch, run)
        write_report(scratch / "report.html", run, title)


def write_report(
    path: str | Path, runs: Run | Sequence[Run] | Mapping[str, Run], title: str = "Simulated runs"
) -> None:
    """Write one HTML file with each run's verdict, a 3D replay and plots. A mapping's keys name the runs."""
    names = [str(name) for name in runs] if isinstance(runs, Mapping) else None
    runs = [runs] if isinstance(runs, Run) else list(runs.values() if isinstance(runs, Mapping) else runs)
    if not runs or not all(len(run.t) for run in runs):
        raise InputError("a report needs at least one run, and each run at least one cycle")
    laws = [run.summary.law for run in runs]
    page = Page(title, _setting(runs[0]))
    add_runs(page, runs, names or [f"{x} ({i + 1})" if laws.count(x) > 1 else x for i, x in enumerate(laws)])
    with staged_file(Path(path)) as scratch:
        page.write(scratch)


def add_runs(page: Page, runs: Sequence[Run], names: Sequence[str]) -> None:
    """The cards, the replay and the plots over time."""
    colours = [COLOURS[i % len(COLOURS)] for i in range(len(runs))] if len(runs) > 1 else [COLOURS[2]]
    captioned = [
        replace(run, reason=tuple(a or b for a, b in zip(colliding(run), run.reason, strict=True)))
        for run in runs
    ]
    replay = replay_data(captioned, colours)
    happened = [(name, event) for name, run in zip(names, runs, strict=True) for event in events(run.summary)]
    if crashes := [each for run in runs for each in run.summary.collisions]:  # the page opens in the first
        first = min(crashes, key=lambda each: each.time_s)
        replay["start"] = first.time_s + min(first.duration_s / 2, 0.2)
    if runs[0].real and (why := runs[0].summary.stop_reason) in runs[0].reason:
        replay["start"] = float(runs[0].t[runs[0].reason.index(why)])
    for warning in dict.fromkeys(warning for run in runs for warning in run.summary.warnings):
        page.verdict(f"Before any dodge, {warning}.", "warn")
    page.add(cards.cards(runs, names, colours))
    page.add(cards.clock(replay["end"]))
    page.add(cards.options(runs))
    page.legend(_legend(runs))
    page.data("replay", replay)
    page.include(WEB / "replay.css", *(WEB / f"{name}.js" for name in SCRIPTS))
    if happened:
        cut = f"The first {MOST_EVENTS} of {len(happened)}; summary.json has all." * (
            len(happened) > MOST_EVENTS
        )
        page.section("Collisions, strikes and touches", cut)
        rows = [
            (name, f"{event.time:.3f}", event.kind, event.words) for name, event in happened[:MOST_EVENTS]
        ]
        page.table(("Run", "Time (s)", "Kind", "What"), rows)
    page.section("Over time", "Click a plot to go to that moment. Drag to zoom, and double-click to undo it.")
    plots = sorted(run_plots(runs, names, colours), key=lambda plot: not plot.series)  # empty ones last
    page.plots(*plots, timed=True)


def _setting(run: Run) -> str:
    counts = {"joint": len(run.robot.joints), "depth camera": len(run.cameras)}
    parts = [f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items() if count]
    return " · ".join([run.robot.name, *parts])


def _legend(runs: Sequence[Run]) -> dict[str, str]:
    keys = [
        ("planned pose and path", SCENE_COLOURS["plan"], True),
        ("obstacle", SCENE_COLOURS["ball"], any(len(run.ball_radii) for run in runs)),
        (
            "keep-out zone",
            SCENE_COLOURS["keepOut"],
            any(run.keep_out is not None and len(run.keep_out) for run in runs),
        ),
        ("workpiece", SCENE_COLOURS["workpiece"], any(run.workpieces for run in runs)),
        (
            "in collision (bar under each view)",
            cards.COLLISION_COLOUR,
            any(run.summary.collisions for run in runs),
        ),
        ("in contact", SCENE_COLOURS["contact"], any(run.summary.contacts for run in runs)),
        (
            "slowed, dodging or stopped (bar under each view)",
            cards.SLOWED_COLOUR,
            any(any(run.reason) for run in runs),
        ),
        ("held back by the shield (likewise)", cards.HELD_COLOUR, any(any(holding(run)) for run in runs)),
    ]
    return {label: colour for label, colour, present in keys if present}
