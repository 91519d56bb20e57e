"""A stack is learned for a mobile Baxter, with a harmful task among the others, and then fetches a box."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sidestep_bringup.report import Page, Plot, Series, write_report
from sidestep_bringup.research.experiments.kit.findings import Comparison, Findings, Target
from sidestep_bringup.research.experiments.kit.request import Request
from sidestep_bringup.research.learning import outcome
from sidestep_bringup.research.learning.search import Search
from sidestep_bringup.research.learning.trial import Problem, active_order
from sidestep_bringup.results import Run
from sidestep_bringup.run.cartesian_moves import tool_goal
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario import bundled_scenario, load_scenario
from sidestep_description.kinematics import tool_pose

TITLE = "Learning a stack"
SIZE, UNIT = 10, "generations"
ONLY = "baxter", "task_priority"

POPULATION, DURATION = 10, 20.0  # genomes, s
TASKS = ("obstacle", "pose", "manipulability", "centring", "distractor")
# The thesis has no cost of motion. Without one the distractor can pay, as its jitter sweeps the rays about.
WEIGHTS = {"pose": 0.7, "clearance": 0.29, "motion": 0.01}
_PLACE = (-2.0, 3.0, 0.96)  # m, where the box belongs


def run(request: Request) -> Findings:
    scene = load_scenario(bundled_scenario("baxter_reach"))
    problem = Problem(scene, tool_goal(scene.moves[0]), WEIGHTS, DURATION, seed=request.seed)
    search = Search(problem, TASKS, POPULATION, request.size)
    best = search.run(request.jobs, request.progress)
    found, parameters = outcome.figures(search, best), problem.parameters(best)
    job = load_scenario(bundled_scenario("baxter_pick_and_place"))
    fetch = simulate(job.model_copy(update={"parameters": parameters}), problem.robot)
    found["pick_and_place"] = _fetch_figures(fetch)

    def draw(page: Page) -> None:
        outcome.draw(page, search, best, found)
        _draw_fetch(page, fetch, found["pick_and_place"])

    return Findings(
        found,
        draw,
        [
            {"generation": k + 1, "order": " ".join(active_order(genome)), "cost": search.costs[genome]}
            for k, population in enumerate(search.history)
            for genome in population
        ],
        list(_beside_thesis(found)),
        list(_targets(found["pick_and_place"])),
        files={
            "stack.yaml": lambda path: path.write_text(outcome.stack_text(search, best), encoding="utf-8"),
            "replay.html": lambda path: write_report(path, [fetch], "Baxter fetches a box"),
        },
        source="Adami's thesis of 2024 (Padova), chapters 5 and 6.",
    )


def _fetch_figures(run: Run) -> dict[str, Any]:
    summary, (box,) = run.summary, run.workpieces
    return {
        "completed": summary.completed and box.placed is not None,
        "stop_reason": summary.stop_reason,
        "duration_s": summary.duration_s,
        "contacts": summary.contacts,
        "min_clearance_m": summary.min_clearance_m,
        "place_error_m": float(np.linalg.norm(box.at - _PLACE)),
    }


def _targets(fetch: dict[str, Any]) -> Iterator[Target]:
    done = f"{fetch['place_error_m'] * 1000:.1f} mm from its place" if fetch["completed"] else "not placed"
    yield Target("the box", "placed", done, fetch["completed"])
    yield Target("contacts while fetching it", "none", str(fetch["contacts"]), not fetch["contacts"])


def _beside_thesis(found: dict[str, Any]) -> Iterator[Comparison]:
    learned = [task for task in found["order"] if task in TASKS]
    above = [task for task in learned if task in ("obstacle", "pose")] == ["obstacle", "pose"]
    yield Comparison("the learned order", "obstacle above pose", " > ".join(learned), above)
    off = "distractor" in found["switched_off"]
    yield Comparison("the distractor", "switched off", "switched off" if off else "left on", off)
    note = (
        "The fetch is one-handed, on stand-in masses and speeds, and among other obstacles than the thesis's."
    )
    yield Comparison(
        "time to fetch the box", "42 s", f"{found['pick_and_place']['duration_s']:.0f} s", None, note
    )


def _draw_fetch(page: Page, run: Run, fetch: dict[str, Any]) -> None:
    page.section(
        "Pick and place", "With that stack, with dynamics, and seeing by rays alone. replay.html shows it."
    )
    clearance = f"{fetch['min_clearance_m']:.2f} m"
    page.figures({"Duration": f"{fetch['duration_s']:.1f} s", "Least clearance": clearance})
    rows = slice(None, None, 50)
    hand, balls = tool_pose(run.robot, run.position[rows])[:, :2, 3], run.ball_positions[rows, :, :2]
    paths = [Series("base", *run.position[rows, :2].T), Series("hand", *hand.T)]
    for name, (x, y) in (("pillar", balls[:1, 0].T), ("person", balls[:, -1].T)):
        paths.append(Series(name, x, y, "dashed" if len(x) > 1 else "points"))
    gaps = [
        Series("true", run.t, run.clearance),
        Series("by the rays", run.t, run.sensed_clearance, "dashed"),
    ]
    page.plots(
        Plot("From above", paths, "x (m)", "y (m)", equal_axes=True),
        Plot("Clearance", gaps, "time (s)", "clearance (m)", levels={"contact": 0.0}),
    )
