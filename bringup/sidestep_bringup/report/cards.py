"""The markup at the top of a run's report: a card for each law, and the replay's controls."""

from collections.abc import Sequence

import numpy as np

from sidestep_bringup.report.events import colliding, holding, mishaps
from sidestep_bringup.report.markup import Html, tag
from sidestep_bringup.report.measures import joint_unit
from sidestep_bringup.report.replay import SCENE_COLOURS
from sidestep_bringup.results import Run, Summary

SLOWED_COLOUR = "#f3c969"
HELD_COLOUR = "#4c8ee8"
COLLISION_COLOUR = "#5e0b4d"
STRIP_CELLS = 600
NO_WEBGL = "The 3D replay needs WebGL 2, which this browser is not providing. The figures and plots do not."


def cards(runs: Sequence[Run], names: Sequence[str], colours: Sequence[str]) -> Html:
    end = max(float(run.t[-1]) for run in runs)
    four = len(runs) == 4
    return tag(
        "div",
        *(_card(*each, end) for each in zip(runs, names, colours, strict=True)),
        class_="runs four" if four else "runs",
        style=f"--columns:{4 if four else min(len(runs), 3)};--backdrop:{SCENE_COLOURS['background']}",
    )


def clock(end: float) -> Html:
    rates = (tag("option", f"{r:g}×", value=r, selected="" if r == 1 else None) for r in (0.25, 0.5, 1, 2, 8))
    return tag(
        "div",
        tag("button", "Play", id="play"),
        tag("button", "Rewind", id="rewind"),
        tag("input", id="time", type="range", min=0, max=end, step="any", aria_label="Time in seconds"),
        tag("span", id="clock"),
        tag("select", *rates, id="rate", aria_label="Speed of the replay"),
        class_="card clock",
    )


def options(runs: Sequence[Run]) -> Html:
    layers = [("plan", "Ghost of the plan", True), ("trail", "Tool's trail", True)]
    layers.append(("spheres", "Collision spheres", False))
    if any(len(seen.points) for run in runs for _, seen in run.seen):
        layers.append(
            ("seen", "What the law saw", not any(len(run.ball_radii) or run.people for run in runs))
        )
    boxes = (
        tag("label", tag("input", type="checkbox", data_layer=layer, checked="" if on else None), label)
        for layer, label, on in layers
    )
    buttons = (
        tag("button", "+", id="closer", aria_label="Zoom in"),
        tag("button", "−", id="farther", aria_label="Zoom out"),
        tag("button", "Reset view", id="reset"),
    )
    hint = tag("span", "Drag to orbit, scroll to zoom, shift-drag to pan.", class_="note")
    return tag("div", *boxes, hint, tag("div", *buttons), class_="options")


def _card(run: Run, name: str, colour: str, end: float) -> Html:
    summary = run.summary
    sentence, tone = _real_verdict(summary) if run.real else _verdict(summary)
    kind = "from a log" if run.real else "compiled" if summary.compiled else "plain Python"
    header = tag(
        "header",
        tag("h2", name),
        tag("span", kind, class_="kind"),
        tag("p", sentence, class_=f"verdict {tone}"),
        tag("p", summary.stop_reason, class_="why") if summary.stop_reason else None,
    )
    view = tag(
        "div",
        tag("canvas", tabindex=0, role="img", aria_label=f"3D replay of {name}; the arrow keys orbit"),
        tag("p", NO_WEBGL, class_="no-webgl note", hidden=""),
        tag("p", class_="gap", hidden=""),
        tag("p", class_="reason", hidden=""),
        class_="view",
    )
    parts = header, _figures(run), view, _strip(run, end)
    return tag("article", *parts, class_="card run", style=f"--law:{colour}")


def _verdict(summary: Summary) -> tuple[str, str]:
    wrong = ", ".join(mishaps(summary))
    if not summary.completed:
        return (f"Did not finish, and {wrong}", "bad") if wrong else ("Did not finish", "warn")
    if wrong:
        return f"Finished, but {wrong}", "bad"
    return "Finished" if summary.min_clearance_m is None else "Finished untouched", "good"


def _real_verdict(summary: Summary) -> tuple[str, str]:
    return ("No abort or fault was logged", "good") if summary.completed else ("Aborted", "warn")


def _measure(value: float | None, unit: str) -> str:
    return "–" if value is None else f"{value:.2f} {unit}".replace("-", "−")


def _figures(run: Run) -> Html:
    summary, step = run.summary, run.summary.step_us
    clearance, error = summary.min_clearance_m, summary.max_tracking_error_rad
    decimals = 3 if error >= 0.1 else 4 if error >= 1e-3 else 6
    tilt = "" if summary.max_tilt_rad is None else f", {np.degrees(summary.max_tilt_rad):.0f}°"
    figures = {
        "Contacts": str(summary.contacts),
        "Least clearance": "no obstacle" if clearance is None else f"{clearance:.3f} m".replace("-", "−"),
        "Closing speed, near": _measure(summary.max_closing_speed_m_s, "m/s"),
        "Duration": f"{summary.duration_s:.2f} s" if summary.duration_s else f"held for {run.t[-1]:.2f} s",
        "Delay": _measure(summary.delay_s, "s"),
        "Peak tool speed": _measure(summary.max_tool_speed_m_s, "m/s"),
        "Excursion, tilt": _measure(summary.max_excursion_m, "m") + tilt,
        "Worst tracking error": f"{error:.{decimals}f} {joint_unit([run])}",
        "Step time, median": f"{step.p50:,.1f} µs",
        "Step, p99 / worst": f"{step.p99:,.0f} / {step.max:,.0f} µs",
    }
    if run.real:
        figures = _real_figures(run, figures)
    return tag("dl", *(tag("div", tag("dt", label), tag("dd", value)) for label, value in figures.items()))


def _real_figures(run: Run, figures: dict[str, str]) -> dict[str, str]:
    """Those of `figures` that a log tells, and what it has in place of the others."""
    least, cycles = float(run.sensed_clearance.min()), 1e3 * np.percentile(np.diff(run.t), (50, 100))
    rms = np.sqrt(np.mean((run.position - run.reference) ** 2, axis=0)).max()
    told = "Duration", "Peak tool speed", "Excursion, tilt", "Worst tracking error"
    return {label: figures[label] for label in told} | {
        "Worst RMS error": f"{rms:.5f} {joint_unit([run])}",
        "Least clearance, sensed": _measure(least if np.isfinite(least) else None, "m"),
        "Cycle, median / longest": "{:.1f} / {:,.1f} ms".format(*cycles),
    }


def _strip(run: Run, end: float) -> Html:
    """A bar along the shared clock that marks each slowing, collision and contact, however brief."""
    cells = np.clip((STRIP_CELLS * run.t / (end or 1.0)).astype(int), 0, STRIP_CELLS - 1)
    slowed = np.array([bool(reason) for reason in run.reason])
    spans = []
    marks = {
        SLOWED_COLOUR: slowed,
        HELD_COLOUR: holding(run) != "",
        COLLISION_COLOUR: colliding(run) != "",
        SCENE_COLOURS["contact"]: run.clearance <= 0,
    }
    for colour, rows in marks.items():
        # Where cycles are longer than cells, a cell takes after the cycle that it falls in.
        marked = rows[np.maximum(np.searchsorted(cells, np.arange(cells[-1] + 1), side="right") - 1, 0)]
        marked[cells[rows]] = True
        edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)) * 100 / STRIP_CELLS
        spans += [
            tag("i", style=f"left:{left:.2f}%;width:{right - left:.2f}%;background:{colour}")
            for left, right in edges.reshape(-1, 2)
        ]
    return tag("div", *spans, tag("div", class_="cursor"), class_="strip")
