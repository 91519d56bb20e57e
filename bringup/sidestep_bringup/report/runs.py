"""The report of one run, or of several laws side by side."""

from collections.abc import Sequence
from pathlib import Path

from sidestep_bringup.report import cards
from sidestep_bringup.report.measures import run_plots
from sidestep_bringup.report.page import WEB, Page
from sidestep_bringup.report.plots import COLOURS
from sidestep_bringup.report.replay import SCENE_COLOURS, replay_data
from sidestep_bringup.run.results import Run

SCRIPTS = ("matrices", "meshes", "painter", "orbit", "recording", "scene", "replay")


def write_report(path: Path, runs: Sequence[Run], title: str) -> None:
    """Write one HTML file with each run's verdict, a 3D replay and plots."""
    if not runs or not all(len(run.t) for run in runs):
        raise ValueError("a report needs at least one run, and each run at least one cycle")
    laws = [run.summary.law for run in runs]
    names = [f"{law} ({i + 1})" if laws.count(law) > 1 else law for i, law in enumerate(laws)]
    colours = [COLOURS[i % len(COLOURS)] for i in range(len(runs))] if len(runs) > 1 else [COLOURS[2]]
    replay = replay_data(runs, colours)

    page = Page(title, _setting(runs[0]))
    page.add(cards.cards(runs, names, colours))
    page.add(cards.clock(replay["end"]))
    page.add(cards.options(runs))
    page.legend(_legend(runs))
    page.data("replay", replay)
    page.include(WEB / "replay.css", *(WEB / f"{name}.js" for name in SCRIPTS))
    page.section("Over time", "Click a plot to go to that moment. Drag to zoom, and double-click to undo it.")
    page.plots(*sorted(run_plots(runs, names, colours), key=lambda plot: not plot.series))  # empty ones last
    page.write(path)


def _setting(run: Run) -> str:
    counts = {"joint": len(run.robot.joints), "depth camera": len(run.cameras)}
    parts = [f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items() if count]
    return " · ".join([run.robot.name, *parts])


def _legend(runs: Sequence[Run]) -> dict[str, str]:
    keys = [
        ("planned pose and path", SCENE_COLOURS["plan"], True),
        ("obstacle", SCENE_COLOURS["ball"], any(len(run.ball_radii) for run in runs)),
        ("in contact", SCENE_COLOURS["contact"], any(run.summary.contacts for run in runs)),
        (
            "slowed, dodging or stopped (bar under each view)",
            cards.SLOWED_COLOUR,
            any(any(run.reason) for run in runs),
        ),
    ]
    return {label: colour for label, colour, present in keys if present}
