"""The tables and plots of the encounters' report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sidestep_bringup.report import Page, Plot, Series
from sidestep_bringup.research.experiments.kit.estimates import shown
from sidestep_bringup.research.experiments.kit.request import Request
from sidestep_bringup.scenario import FAMILIES

_COLUMNS = {  # heading: key, digits and scale
    "Hit (%)": ("contact_share", 1, 100),
    "Clearance, 5th percentile (cm)": ("clearance_p5_m", 1, 100),
    "Delay, median (s)": ("delay_median_s", 2, 1),
    "To a singularity, 5th percentile (°)": ("singularity_p5_deg", 1, 1),
    "Jerk, median rms (rad/s³)": ("jerk_rms_median_rad_s3", 0, 1),
}
_CURVES = {  # key: title, axis, how to read it, and whether runs that were hit count
    "clearance_m": ("Least clearance", "clearance (m)", "Further right is safer. Zero is contact.", True),
    "delay_s": ("Delay", "delay (s)", "Further left is quicker. Untouched runs only.", False),
    "singularity_deg": ("Nearness to singularity", "least angle (°)", "Further right is better.", True),
    "jerk_rms_rad_s3": ("Jerk", "rms (rad/s³)", "Further left is smoother. Untouched runs only.", False),
}


def draw_encounters(
    page: Page, request: Request, laws: dict[str, Any], rows: Sequence[dict[str, Any]]
) -> None:
    seen = (
        "through two depth cameras and the vision"
        if request.sensing == "depth"
        else "exactly, with no cameras"
    )
    page.section(
        "All encounters",
        f"The laws know of the balls {seen}. A run ends at its first contact. "
        "In brackets: the 95% confidence interval.",
    )
    page.table(
        ("Law", *_COLUMNS),
        [
            (name, *(shown(law[k], digits, scale) for k, digits, scale in _COLUMNS.values()))
            for name, law in laws.items()
        ],
    )
    page.plots(*(_curves(request, rows, key) for key in _CURVES))
    page.section(
        "What went wrong", "The speed is the arm's own, towards the ball: negative if it was retreating."
    )
    counts = ("unfinished", "outside_limits", "below_floor", "collided")
    speeds = ("Speed at contact, median (m/s)", "Greatest (m/s)")
    page.table(
        (
            "Law",
            "Hit",
            *speeds,
            "Untouched, but unfinished",
            "Outside the joint limits",
            "Below the floor",
            "Collided",
        ),
        [
            (
                name,
                law["contacts"],
                shown(law["contact_speed_median_m_s"], 2),
                law["contact_speed_max_m_s"],
                *(law[key] for key in counts),
            )
            for name, law in laws.items()
        ],
    )
    page.text(
        "runs.csv has a row for each run. The folder scenarios has, by that row's number, each encounter "
        "in which a law other than the follower failed; watch one with: sidestep run FILE --law LAW --out "
        "DIR"
    )
    for key, heading in (("by_family", "Family"), ("by_robot", "Arm")):
        groups = next(iter(laws.values()))[key]
        page.section(f"Contacts by {heading.lower()}")
        page.table(
            (heading, "Encounters", *laws),
            [
                (g, groups[g]["encounters"], *(law[key][g]["contacts"] for law in laws.values()))
                for g in groups
            ],
        )
    page.section("The families")
    for name, family in FAMILIES.items():
        page.text(f"{name}: {family.__doc__}")


def _curves(request: Request, rows: Sequence[dict[str, Any]], key: str) -> Plot:
    """For each law, the share of its runs with at most this value."""
    title, axis, note, with_hits = _CURVES[key]
    lines = []
    for law in request.laws:
        own = (row[key] for row in rows if row["law"] == law.name and (with_hits or not row["contacts"]))
        if values := sorted(max(value, 0.0) for value in own if value is not None):
            shares = np.linspace(0, 100, len(values) + 1).repeat(2)[1:-1]
            lines.append(Series(law.name, np.repeat(values, 2), shares, colour=law.colour))
    return Plot(title, lines, axis, "runs with at most this (%)", note)
