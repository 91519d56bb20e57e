"""What an experiment found, and the files that hold it."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import yaml

from sidestep_bringup.report import Page
from sidestep_bringup.run.output import staged
from sidestep_bringup.run.result_files import write_rows
from sidestep_bringup.scenario import Scenario

VERSION = 1
FILES = ("summary.json", "report.html", "runs.csv")
REPLAYS = "scenarios"


@dataclass(frozen=True)
class Target:
    """A figure that the project sets itself."""

    what: str
    target: str
    measured: str
    met: bool


@dataclass(frozen=True)
class Comparison:
    """A finding of the thesis beside ours. `agrees` is None if the two cannot be compared."""

    what: str
    thesis: str
    ours: str = "not run"
    agrees: bool | None = None
    note: str = ""


@dataclass(frozen=True, eq=False)
class Findings:
    figures: Mapping[str, Any]  # the experiment's own keys of summary.json
    draw: Callable[[Page], None]  # adds its tables and plots to the report
    runs: Sequence[Mapping[str, Any]]  # the rows of runs.csv
    thesis: Sequence[Comparison] = ()
    targets: Sequence[Target] = ()
    replays: Mapping[str, Scenario] = field(default_factory=dict)  # by file stem, for `sidestep run`
    files: Mapping[str, Callable[[Path], object]] = field(
        default_factory=dict
    )  # what writes each further file
    source: str = "D. Rodríguez Guerra's doctoral thesis of 2023, chapter 8."
    notes: Sequence[str] = ()  # how this run differs from the experiment as described
    headlines: Sequence[str] = ()  # its main figures, for the terminal

    def verdicts(self) -> list[str]:
        """The notes, and a line for each target and for each comparison that could be made."""
        compared = [_thesis_line(c) for c in self.thesis if c.agrees is not None]
        return [*self.notes, *self.headlines, *map(_target_line, self.targets), *compared]

    def write(self, out: Path, settings: Mapping[str, Any], page: Page, laws_first: bool = False) -> None:
        """Write all the files, or none. `page` has its heading and nothing else.

        It opens with the targets and the thesis, or with the laws' figures if they are to come first.
        """
        checks = {"targets": list(map(asdict, self.targets)), "thesis": list(map(asdict, self.thesis))}
        summary = json.dumps(
            {"version": VERSION, **settings, **self.figures, **checks}, indent=2, allow_nan=False
        )
        for note in self.notes:
            page.verdict(note, "warn")
        for part in (self.draw, self._judge) if laws_first else (self._judge, self.draw):
            part(page)
        with staged(out) as folder:
            (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")
            page.write(folder / "report.html")
            write_rows(folder / "runs.csv", self.runs)
            for name, write in self.files.items():
                write(folder / name)
            for name, scenario in self.replays.items():
                (folder / REPLAYS).mkdir(exist_ok=True)
                keys = scenario.model_dump(mode="json", exclude_defaults=True)
                text = yaml.safe_dump(keys, default_flow_style=None, sort_keys=False)
                (folder / REPLAYS / f"{name}.yaml").write_text(text, encoding="utf-8")

    def _judge(self, page: Page) -> None:
        if self.targets:
            page.section("Targets")
            rows = [(t.what, t.target, t.measured, "met" if t.met else "MISSED") for t in self.targets]
            page.table(("What", "Target", "Measured", ""), rows)
            for target in self.targets:
                if not target.met:
                    page.verdict(_target_line(target), "bad")
        if self.thesis:
            page.section("Beside the thesis", self.source)
            words = {True: "agree", False: "DISAGREE", None: "not comparable"}
            page.table(
                ("What", "Thesis", "Ours", ""),
                [(c.what, c.thesis, c.ours, words[c.agrees]) for c in self.thesis],
            )
            for comparison in self.thesis:
                if comparison.agrees is False:
                    page.verdict(f"{_thesis_line(comparison)} {comparison.note}".rstrip(), "warn")
                elif comparison.note:
                    page.text(comparison.note)


def _target_line(t: Target) -> str:
    return f"{'Met' if t.met else 'Missed'}: {t.what}: {t.measured} (target: {t.target})."


def _thesis_line(c: Comparison) -> str:
    return (
        f"We {'agree' if c.agrees else 'disagree'} with the thesis: {c.what}: {c.ours} (thesis: {c.thesis})."
    )
