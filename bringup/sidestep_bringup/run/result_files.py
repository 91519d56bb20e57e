"""A run on disk: log.csv, summary.json and report.html."""

import csv
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sidestep_description.common import csv_safe

if TYPE_CHECKING:
    from sidestep_bringup.results import Run

FILES = ("log.csv", "summary.json", "report.html")
_FIELDS = ("reference", "command", "position", "velocity")
_BATCH = 10_000  # rows


def write_numbers(folder: Path, run: "Run", more: Mapping[str, Any] | None = None) -> None:
    """Write summary.json, with `more` keys, and log.csv, all numbers: `reason` is an index into `reasons`."""
    folder.mkdir(exist_ok=True)
    codes = {text: code for code, text in enumerate(dict.fromkeys(("", *run.reason)))}
    summary = json.dumps(
        {**asdict(run.summary), **(more or {}), "reasons": list(codes)}, indent=2, allow_nan=False
    )
    (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")
    columns = {"t": run.t}
    for j, name in enumerate(run.robot.joint_names):
        columns |= {f"{name}.{field}": getattr(run, field)[:, j] for field in _FIELDS}
    columns |= {
        name: getattr(run, name) for name in ("trajectory_time", "clearance", "sensed_clearance", "risk")
    }
    if run.effort is not None:
        columns |= {f"{name}.effort": run.effort[:, j] for j, name in enumerate(run.robot.joint_names)}
    for name in ("tool_reference", "force"):
        if (values := getattr(run, name)) is not None:
            columns |= {f"{name}.{axis}": values[:, i] for i, axis in enumerate("xyz")}
    if run.tool_position is not None and run.tool_orientation is not None:
        columns |= {f"tool.{axis}": run.tool_position[:, i] for i, axis in enumerate("xyz")}
        columns |= {f"tool.q{axis}": run.tool_orientation[:, i] for i, axis in enumerate("xyzw")}
    if run.protective_distance is not None and run.reaction_time is not None and run.held_at is not None:
        columns |= {"protective_distance": run.protective_distance, "reaction_time": run.reaction_time}
        columns |= {f"held_at.{axis}": run.held_at[:, i] for i, axis in enumerate("xyz")}
    columns |= {f"signal.{name}": values for name, values in run.signals.items()}
    columns["reason"] = np.array([codes[text] for text in run.reason])
    row = ",".join(["%.10g"] * len(columns)) + "\n"
    with (folder / "log.csv").open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(map(csv_safe, columns))
        for first in range(0, len(run.t), _BATCH):
            batch = np.column_stack([values[first : first + _BATCH] for values in columns.values()])
            file.writelines(row % tuple(values) for values in batch.tolist())


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """A CSV file whose header is the first row's keys."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(list(row) for row in rows[:1])
        writer.writerows([csv_safe(v) if isinstance(v, str) else v for v in row.values()] for row in rows)
