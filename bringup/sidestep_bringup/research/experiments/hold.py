"""The arm holds a pose, yields to a ball that comes for its tool, and returns. Section 8.4."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from sidestep_bringup.report import Page, Plot, Series
from sidestep_bringup.research.experiments.kit.contenders import PIVOTING, Contender
from sidestep_bringup.research.experiments.kit.estimates import least, most
from sidestep_bringup.research.experiments.kit.findings import Comparison, Findings
from sidestep_bringup.research.experiments.kit.request import Request
from sidestep_bringup.research.experiments.kit.trials import AT_GOAL, Outcome, Trace, traced
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.scenario import Scenario, Workspace, aim, draw, unit, watched
from sidestep_description.common import Array

TITLE = "Holding a pose"
SIZE, UNIT = 4, "approaches for each law"

SPEED, STAY = 0.5, 1.0  # m/s, s
BACK = 0.01  # rad from the pose
_OUR_PIVOT = "The thesis gives no formula for pivoting, so ours may not be the one that it ran."
_MEANS = {
    "yield_m": "Yields (m)",
    "sideways_m": "Of that, sideways (m)",
    "path_m": "Tool's path (m)",
    "jerk_rms_rad_s3": "Jerk, rms (rad/s³)",
}


def approach(space: Workspace, random: np.random.Generator) -> Scenario | None:
    """The arm has no plan but its pose."""
    task = space.task(random, moving=False)
    if (way := aim(space, task, 0.0, list(space.parts())[-1], random)) is None:
        return None
    return watched(space, task, random, obstacles=[way.ball(way.time(SPEED) + 0.2, way.time(SPEED), STAY)])


def run(request: Request) -> Findings:
    scenarios = [draw(request.turn(k), approach, request.seed, k) for k in range(request.size)]
    variants = [variant for law in request.laws for variant in law.pivoting()]
    trials = [(k, law) for k in range(request.size) for law in variants]
    results = request.run(traced, [(request.enter(law, scenarios[k]),) for k, law in trials])
    rows = [
        {"law": law.name, "number": k, "robot": scenarios[k].robot, **_measure(scenarios[k], *result)}
        for (k, law), result in zip(trials, results, strict=True)
    ]
    laws = {law.name: _figures([row for row in rows if row["law"] == law.name]) for law in variants}
    first = [(law, trace) for law, (_, trace) in zip(variants, results, strict=False)]
    return Findings(
        {"sensing": request.sensing, "laws": laws},
        lambda page: _draw(page, laws, scenarios[0], first),
        rows,
        list(_beside_thesis(laws)),
    )


def _along_and_across(scenario: Scenario, trace: Trace) -> tuple[Array, Array]:
    """How far the tool is from its place, in m: along the ball's way, and off that line."""
    rest, target = build_world(scenario).balls[0].places[:2]
    way, moved = unit(target - rest), trace.tool - trace.tool[0]
    return moved @ way, np.linalg.norm(np.cross(moved, way), axis=1)


def _measure(scenario: Scenario, outcome: Outcome, trace: Trace) -> dict[str, Any]:
    along, across = _along_and_across(scenario, trace)
    error = np.abs(trace.position - np.array(scenario.start)).max(axis=1)
    last_away, leaves = trace.t[error > BACK].max(initial=0.0), scenario.obstacles[0].path[2].t
    returned = bool(error[-1] < AT_GOAL)
    shared = {k: v for k, v in asdict(outcome).items() if k not in ("finished", "duration_s", "delay_s")}
    return shared | {
        "yield_m": round(float(np.hypot(along, across).max()), 4),
        "sideways_m": round(float(across.max()), 4),
        "path_m": round(float(np.linalg.norm(np.diff(trace.tool, axis=0), axis=1).sum()), 4),
        "returned": returned,
        "return_s": round(max(float(last_away) - leaves, 0.0), 3) if returned else None,
    }


def _figures(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {
        "approaches": len(rows),
        "contacts": sum(row["contacts"] > 0 for row in rows),
        "returned": sum(row["returned"] for row in rows),
        "return_max_s": most(row["return_s"] for row in rows),
        "clearance_min_m": least(row["clearance_m"] for row in rows),
        "singularity_min_deg": least(row["singularity_deg"] for row in rows),
        **{f"mean_{key}": round(float(np.mean([row[key] for row in rows])), 4) for key in _MEANS},
    }


def _beside_thesis(laws: dict[str, Any]) -> Iterator[Comparison]:
    """Its claims, put to the published form of its laws."""
    damped, dual = "dls_apf:thesis", "d_apf:thesis"
    published = [law for name, law in laws.items() if name.removesuffix(PIVOTING) in (damped, dual)]
    runs, hit, back = (sum(law[key] for law in published) for key in ("approaches", "contacts", "returned"))
    for what, count in (("yields untouched", runs - hit), ("returns to its pose", back)):
        claim = Comparison(f"the published form {what}", "always")
        yield replace(claim, ours=f"{count} of {runs}", agrees=count == runs) if runs else claim
    for what, less, more, key in (
        ("DLS-APF goes wider with pivoting", damped, damped + PIVOTING, "mean_sideways_m"),
        ("d-APF goes wider with pivoting", dual, dual + PIVOTING, "mean_sideways_m"),
        ("pivoting, DLS-APF goes wider than d-APF", dual + PIVOTING, damped + PIVOTING, "mean_sideways_m"),
        ("DLS-APF is jerkier than d-APF", dual, damped, "mean_jerk_rms_rad_s3"),
    ):
        if less in laws and more in laws:
            a, b, units = laws[more][key], laws[less][key], "m sideways" if key.endswith("_m") else "rad/s³"
            ours = f"{a:.3g} against {b:.3g} {units}"
            yield Comparison(what, "yes", ours, a > b, _OUR_PIVOT * (a <= b and more.endswith(PIVOTING)))
        else:
            yield Comparison(what, "yes")


def _draw(page: Page, laws: dict[str, Any], scenario: Scenario, first: list[tuple[Contender, Trace]]) -> None:
    page.section(
        "Each law",
        f"A 0.1 m ball comes at {SPEED:g} m/s for the tool, stays {STAY:g} s and leaves. The last four "
        f"columns are means. The arm is back when it is within {BACK:g} rad, counted from when the ball "
        "starts to leave.",
    )
    keys = ("contacts", "returned", "return_max_s", "clearance_min_m", *(f"mean_{key}" for key in _MEANS))
    header = ("Law", "Hit", "Returned", "Back after, at most (s)", "Least clearance (m)", *_MEANS.values())
    page.table(header, [(name, *(law[key] for key in keys)) for name, law in laws.items()])
    page.section("The first approach", f"On {scenario.robot}.")
    for pivoting, words in ((False, "without pivoting"), (True, "with pivoting")):
        shown = [(law, trace) for law, trace in first if law.name.endswith(PIVOTING) == pivoting]
        places = [(law, trace.t, _along_and_across(scenario, trace)) for law, trace in shown]
        paths = [Series(law.name, *place, colour=law.colour) for law, _, place in places]
        away = [Series(law.name, t, np.hypot(*place), colour=law.colour) for law, t, place in places]
        axes = "along the ball's way (m)", "off that line (m)"
        if shown:
            page.plots(
                Plot(
                    f"The tool's path, {words}",
                    paths,
                    *axes,
                    "The ball comes from the left.",
                    equal_axes=True,
                ),
                Plot(f"Yielding and returning, {words}", away, "time (s)", "tool from its place (m)"),
            )
