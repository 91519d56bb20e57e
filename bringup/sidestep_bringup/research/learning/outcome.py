"""What a search found: its figures, its part of a report, and the stack file."""

from typing import Any

import numpy as np
import yaml

from sidestep_bringup.report import Page, Plot, Series
from sidestep_bringup.research.learning.costs import FAILED
from sidestep_bringup.research.learning.genome import RANGES, Genome
from sidestep_bringup.research.learning.search import Search
from sidestep_bringup.research.learning.trial import active_order, measure, start_vectors


def stack_text(search: Search, best: Genome) -> str:
    return yaml.safe_dump(search.problem.stack(best), default_flow_style=None, sort_keys=False, width=110)


def figures(search: Search, best: Genome) -> dict[str, Any]:
    """The errors and the terms are those from the scene's own start."""
    problem = search.problem
    measures = measure(problem, best, start_vectors(problem, 1)[0])
    return {
        "order": active_order(best),
        "switched_off": [gene.task for gene in best if not gene.active],
        "cost": search.costs[best],
        "weights": dict(problem.weights),
        "terms": measures and measures.terms(),
        "reached": measures is not None and measures.time < problem.duration,
        "position_error_m": measures and measures.distance,
        "angle_error_rad": measures and measures.angle,
        "population": search.size,
        "generations": search.generations,
        "best_cost_by_generation": [min(search.costs_in(k)) for k in range(len(search.history))],
    }


def warnings(found: dict[str, Any]) -> list[str]:
    said = []
    if "obstacle" not in found["order"]:
        said.append("This stack does not dodge: its obstacle task is off.")
    elif "pose" in found["order"][: found["order"].index("obstacle")]:
        said.append("This stack puts the tool's goal above obstacles, so the tool itself does not dodge.")
    if found["terms"] and not found["reached"]:
        said.append(
            f"The goal is not reached in time: the tool ends {found['position_error_m']:.4f} m "
            f"and {found['angle_error_rad']:.4f} rad from it."
        )
    return said


def draw(page: Page, search: Search, best: Genome, found: dict[str, Any]) -> None:
    page.section(
        "The learned stack", "From the highest priority down. joint_limits is above, and trajectory below."
    )
    for sentence in warnings(found):
        page.verdict(sentence, "warn")
    rows = [
        (
            gene.task,
            "on" if gene.active else "off",
            ", ".join(map("{} {:g}".format, RANGES[gene.task], gene.gains)),
        )
        for gene in best
    ]
    page.table(("Task", "Switch", "Gains"), rows)
    terms = found["terms"] or {}
    page.table(
        ("Cost", "Weight", "Value"), [(name, w, terms.get(name)) for name, w in found["weights"].items()]
    )

    page.section(
        "The search", f"The order is learned in generations 1 to {search.order_generations}, then the rest."
    )
    costs = np.array([search.costs_in(k) for k in range(len(search.history))])
    numbers, touched = np.arange(1, len(costs) + 1), costs >= FAILED / search.problem.starts
    shown = np.where(touched, np.nan, np.maximum(costs, 1e-12))
    every = Series("a genome", np.repeat(numbers, search.size), shown.ravel(), "points", "#7a869a")
    least = Series("the best", numbers, shown[numbers - 1, costs.argmin(axis=1)], "line+points", "#1769e0")
    page.plots(
        Plot(
            "Cost",
            [every, least],
            "generation",
            "cost",
            "Genomes that touched an obstacle are left out.",
            log_y=True,
        ),
        Plot(
            "Contacts",
            [Series("genomes", numbers, touched.sum(axis=1), "bars")],
            "generation",
            "genomes that touched",
        ),
    )
