"""What a comparison writes: runs.csv, and a report with the runs side by side."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sidestep_bringup.report import COLOURS, Page, Plot, Series, add_runs
from sidestep_bringup.research.comparison.variants import Variant, shown
from sidestep_bringup.results import Run, Summary
from sidestep_bringup.run.result_files import write_rows

MOST_REPLAYS = len(COLOURS)  # each has a colour, and a WebGL context, of which a browser gives 16

_FIGURES = {  # column of runs.csv: its name and unit, and whether it is plotted against a swept value
    "duration_s": ("Duration", "s", True),
    "delay_s": ("Delay", "s", False),
    "contacts": ("Contacts", "", False),  # with a recording, they are neither strikes nor touches
    "strikes": ("Strikes", "", False),
    "touches": ("Touches", "", False),
    "collisions": ("Collisions", "", False),
    "stops_missed": ("Stops missed", "", False),
    "min_clearance_m": ("Least clearance", "m", True),
    "max_closing_speed_m_s": ("Closing speed within 10 cm", "m/s", True),
    "max_tool_speed_m_s": ("Peak tool speed", "m/s", True),
    "max_excursion_m": ("Excursion", "m", True),
    "max_tilt_rad": ("Tilt", "rad", True),
    "step_us.p50": ("Step time", "µs", False),
}


def write_comparison(
    folder: Path,
    title: str,
    notes: Sequence[str],
    variants: Sequence[Variant],
    folders: Sequence[str],
    summaries: Sequence[Summary],
    runs: Sequence[Run],
) -> None:
    """`runs` is empty if there are too many to replay."""
    figures = [_flat(summary) for summary in summaries]
    names = list(dict.fromkeys(name for variant in variants for name in variant.settings))
    rows = [
        {"folder": own, "law": variant.law}
        | {f"set.{name}": _cell(variant, name) for name in names}
        | {key: value for key, value in row.items() if key != "law"}
        for own, variant, row in zip(folders, variants, figures, strict=True)
    ]
    write_rows(folder / "runs.csv", rows)

    swept = [n for n in names if len({shown(v.settings[n]) for v in variants if n in v.settings}) > 1]
    fixed = {f"{n}={shown(x)}": None for v in variants for n, x in v.settings.items() if n not in swept}
    page = Page(title, " · ".join([f"{len(variants)} runs", *fixed]))
    for note in notes:
        page.verdict(note, "warn")
    page.table(
        ("Run", "Finished", *(_label(name, unit) for name, unit, _ in _FIGURES.values())),
        [
            (variant.name, row["stop_reason"] or "yes", *(row[key] for key in _FIGURES))
            for variant, row in zip(variants, figures, strict=True)
        ],
    )
    if runs:
        add_runs(page, runs, [variant.name for variant in variants])
    else:
        page.text(
            f"Up to {MOST_REPLAYS} runs are replayed. To watch one of these, run it with its values alone."
        )
    for name in swept:
        page.section(f"Against {name}", "The figures of a run that did not finish are left out.")
        page.plots(*_sweep_plots(name, swept, variants, figures))
    page.write(folder / "report.html")


def _flat(summary: Summary) -> dict[str, Any]:
    """The summary's figures in one row. A list is counted."""
    row = asdict(summary)
    steps = {f"step_us.{key}": value for key, value in row.pop("step_us").items()}
    del row["parameters"]
    return {key: len(value) if isinstance(value, tuple) else value for key, value in row.items()} | steps


def _cell(variant: Variant, name: str) -> object:
    if name not in variant.settings:
        return None
    value = variant.settings[name]
    return value if _is_number(value) else shown(value)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _label(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _sweep_plots(
    name: str, swept: Sequence[str], variants: Sequence[Variant], figures: Sequence[dict[str, Any]]
) -> Iterator[Plot]:
    """A line for each law and each combination of the other settings; with too many, each law's points."""
    own = [(v, row) for v, row in zip(variants, figures, strict=True) if name in v.settings]
    if numeric := all(_is_number(v.settings[name]) for v, _ in own):
        own.sort(key=lambda each: each[0].settings[name])
    labels = [
        " ".join([v.law, *(f"{k}={shown(x)}" for k, x in v.settings.items() if k != name and k in swept)])
        for v, _ in own
    ]
    joined = len(set(labels)) <= len(COLOURS)
    groups = defaultdict(list)
    for label, (variant, row) in zip(labels, own, strict=True):
        x = variant.settings[name]
        groups[label if joined else variant.law].append((x if numeric else shown(x), row))
    for key, (heading, unit, plotted) in _FIGURES.items():
        if plotted and any(row[key] is not None for _, row in own):
            series = [
                Series(
                    label,
                    [x for x, _ in points],
                    np.array([row[key] if row["completed"] else None for _, row in points], float),
                    "line+points" if joined and numeric else "points",
                )
                for label, points in groups.items()
            ]
            yield Plot(heading, series, name, _label(heading.lower(), unit))
