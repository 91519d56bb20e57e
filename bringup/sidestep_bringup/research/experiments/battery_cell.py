"""Pick and place, in half of the cycles beside a standing or a moving ball. Table 8.4."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from sidestep_bringup.report import Page, Plot, Series
from sidestep_bringup.research.experiments.kit.battery_pack import CELLS, CYCLE, clear_cycle, visited_cycle
from sidestep_bringup.research.experiments.kit.contenders import USUAL_PRACTICE, contenders
from sidestep_bringup.research.experiments.kit.estimates import least, mean, most, shown
from sidestep_bringup.research.experiments.kit.findings import Comparison, Findings, Target
from sidestep_bringup.research.experiments.kit.request import Request
from sidestep_bringup.research.experiments.kit.trials import Outcome, judged
from sidestep_bringup.scenario import Scenario

TITLE = "Battery cell"
SIZE, UNIT = 80, "cycles for each law"

KINDS = {"no_ball": "no ball", "standing_ball": "a standing ball", "moving_ball": "a moving ball"}
_ROUND = ("moving_ball", "no_ball", "standing_ball", "no_ball")
# The thesis's mean cycles of DLS-APF and d-APF, in s. It ran the clear cycles twice; these are the first.
_THESIS = {"no_ball": (95.506, 54.036), "standing_ball": (113.31, 70.287), "moving_ball": (99.124, 59.877)}


def run(request: Request) -> Findings:
    if all(law.name != USUAL_PRACTICE for law in request.laws):
        request = replace(request, laws=[*request.laws, *contenders([USUAL_PRACTICE])])
    cycles = [_cycle(request, k) for k in range(request.size)]
    trials = [
        (k, law, request.enter(law, scenario))
        for k, (_, scenario) in enumerate(cycles)
        for law in request.laws
    ]
    # The same scenario always runs the same, and the cycles with no ball repeat with each pack.
    distinct = {scenario.model_dump_json(): (scenario,) for *_, scenario in trials}
    found = dict(zip(distinct, request.run(judged, list(distinct.values())), strict=True))
    results: dict[str, dict[str, list[Outcome]]] = {law.name: {} for law in request.laws}
    rows = []
    for k, law, scenario in trials:
        outcome, kind = found[scenario.model_dump_json()], cycles[k][0]
        results[law.name].setdefault(kind, []).append(outcome)
        rows.append({"law": law.name, "number": k, "robot": scenario.robot, "kind": kind, **asdict(outcome)})
    usual = results[USUAL_PRACTICE]
    laws = {name: {k: _figures(own[k], usual[k]) for k in KINDS if k in own} for name, own in results.items()}
    return Findings(
        {"sensing": request.sensing, "cycles": request.size, "planned_cycle_s": CYCLE, "laws": laws},
        lambda page: _draw(page, request, laws),
        rows,
        list(_beside_thesis(laws)),
        list(_targets(laws)),
    )


def _cycle(request: Request, k: int) -> tuple[str, Scenario]:
    space, turn = request.turn(k), k // len(request.robots)
    kind, cell = _ROUND[turn % len(_ROUND)], (turn + turn // CELLS) % CELLS
    if kind == "no_ball":
        return kind, clear_cycle(space, cell)
    return kind, visited_cycle(space, cell, kind == "moving_ball", np.random.default_rng([request.seed, k]))


def _figures(own: Sequence[Outcome], usual: Sequence[Outcome]) -> dict[str, Any]:
    """A cycle that did not finish counts for as long as it was given."""
    return {
        "cycles": len(own),
        "mean_cycle_s": mean(each.duration_s for each in own),
        "saved_over_slow_and_stop_s": mean(
            b.duration_s - a.duration_s for a, b in zip(own, usual, strict=True)
        ),
        "contacts": sum(each.contacts > 0 for each in own),
        "contact_speed_max_m_s": most(each.contact_speed_m_s for each in own),
        "clearance_min_m": least(each.clearance_m for each in own),
        "unfinished": sum(not each.finished for each in own),
    }


def _targets(laws: dict[str, Any]) -> Iterator[Target]:
    def words(found: dict[str, Any]) -> str:
        return f"{found['mean_cycle_s']['value']:.2f} s, hit in {found['contacts']} of {found['cycles']}"

    usual = laws[USUAL_PRACTICE]["moving_ball"]
    for name in (name for name in ("barrier", "d_apf") if name in laws):
        own = laws[name]["moving_ball"]
        quicker = own["saved_over_slow_and_stop_s"]["value"] > 0 and not own["unfinished"]
        target = f"quicker than slowing and stopping ({words(usual)}), with no more contacts"
        yield Target(
            f"{name} with a moving ball", target, words(own), quicker and own["contacts"] <= usual["contacts"]
        )


def _beside_thesis(laws: dict[str, Any]) -> Iterator[Comparison]:
    form = ":thesis" * ("d_apf:thesis" in laws and "dls_apf:thesis" in laws)
    note = (
        "With nothing near, the two laws give the same motion, so in lock-step neither can be quicker. The "
        "thesis puts its gap partly down to the load on its simulator. Its cycle is also a longer job than "
        "ours."
    )
    for kind, (damped, dual) in _THESIS.items():
        what, saved = f"time that d_apf{form} saves over dls_apf{form}, with {KINDS[kind]}", 1 - dual / damped
        thesis = f"{saved:.0%}, {damped:.1f} s to {dual:.1f} s"
        pair = [laws.get(name + form, {}).get(kind) for name in ("dls_apf", "d_apf")]
        if not all(pair):
            yield Comparison(what, thesis)
            continue
        before, after = (found["mean_cycle_s"]["value"] for found in pair)
        ours = f"{1 - after / before:z.0%}, {before:.2f} s to {after:.2f} s"
        yield Comparison(
            what, thesis, ours, abs(1 - after / before - saved) < 0.1, note * (kind == "no_ball")
        )


def _draw(page: Page, request: Request, laws: dict[str, Any]) -> None:
    page.section(
        "Cycle times",
        f"A cycle takes one of a pack's {CELLS} cells to a tray, and is planned to last {CYCLE:g} s. The "
        "standing ball is 0.1 to 0.35 m from the path for that long. The moving one comes onto the path or "
        "within 0.3 m of it, and stays a second. Cycles with no ball have no cameras. For Table 8.4's step "
        "times, see real-time.",
    )
    kinds = list(laws[USUAL_PRACTICE])
    bars = [
        Series(
            law.name,
            [KINDS[kind] for kind in kinds],
            [laws[law.name][kind]["mean_cycle_s"]["value"] for kind in kinds],
            "bars",
            law.colour,
        )
        for law in request.laws
    ]
    page.plots(Plot("Mean cycle", bars, "", "time (s)", "Read it with the contacts below.", {"plan": CYCLE}))
    counts = ("cycles", "contacts", "contact_speed_max_m_s", "clearance_min_m", "unfinished")
    header = ("Law", "Mean cycle (s)", "Saved over slowing and stopping (s)", "Cycles", "Hit")
    for kind in kinds:
        page.section(f"With {KINDS[kind]}", "In brackets: the 95% confidence interval.")
        times = ("mean_cycle_s", "saved_over_slow_and_stop_s")
        page.table(
            (*header, "Greatest speed at contact (m/s)", "Least clearance (m)", "Unfinished"),
            [
                (name, *(shown(law[kind][key], 2) for key in times), *(law[kind][key] for key in counts))
                for name, law in laws.items()
            ],
        )
