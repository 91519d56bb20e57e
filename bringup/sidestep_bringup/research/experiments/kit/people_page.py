"""The report of the experiment beside people."""

from collections.abc import Mapping, Sequence
from typing import Any

from sidestep_bringup.report import Page, Plot, Series
from sidestep_bringup.research.experiments.kit.estimates import shown

_MOST_LISTED = 50
_SAFETY = {
    "runs": "Runs",
    "strikes": "Strikes",
    "touches": "Touches",
    "collisions": "Collisions",
    "closing_speed_max_m_s": "Closing speed (m/s)",
    "finished": "Finished",
    "stops_missed": "Stops missed",
}
_MOTION = {
    "tool_speed_max_m_s": "Tool's speed (m/s)",
    "dodge_speed_max_m_s": "Speed off the plan (m/s)",
    "excursion_max_m": "Excursion (m)",
    "tilt_max_rad": "Tilt (rad)",
}


def headline(name: str, law: Mapping[str, Any]) -> str:
    """A law's main figures, in a line."""
    return (
        f"{name}: time lost {_percent(law['time_lost_share'])}; strikes {law['strikes']}, touches "
        f"{law['touches']}, collisions {law['collisions']}; closing at up to "
        f"{law['closing_speed_max_m_s'] or 0:.2f} m/s; finished {law['finished']} of {law['runs']}."
    )


def draw_people(page: Page, laws: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> None:
    page.section(
        "Time lost",
        "The job's delay, as a share of the time for which people were there. A job that did not finish lost "
        "all of it. The baseline is follower with the shield. In brackets: the 95% confidence interval.",
    )
    page.table(
        ("Law", "Time lost", "Lost standing", "Over the baseline's", "With one person", "With two"),
        [
            (
                name,
                _percent(law["time_lost_share"]),
                _percent(law["time_stood_share"]),
                shown(law["time_lost_over_baseline"], 2),
                *(_percent(law[group]["time_lost_share"]) for group in ("one_person", "two_people")),
            )
            for name, law in laws.items()
        ],
    )
    page.section(
        "Safety",
        "On the true shapes. In a strike the arm closes on the person whom it touches, and in a touch it is "
        "still or retreating. The closing speed is the greatest within 10 cm of anyone.",
    )
    page.table(
        ("Law", *_SAFETY.values(), "Runs with a strike"),
        [(name, *(law[key] for key in _SAFETY), _percent(law["strike_share"])) for name, law in laws.items()],
    )
    page.section("Motion", "The greatest of any run, and the mean of the runs' jerks.")
    page.table(
        ("Law", *_MOTION.values(), "Jerk, rms (rad/s³)"),
        [
            (name, *(law[key] for key in _MOTION), shown(law["jerk_rms_mean_rad_s3"], 1))
            for name, law in laws.items()
        ],
    )
    runs = {name: [row for row in rows if row["law"] == name] for name in laws}
    lost = {name: [100 * row["delay_s"] / row["presence_s"] for row in own] for name, own in runs.items()}
    closing = {name: [row["closing_speed_m_s"] or 0.0 for row in own] for name, own in runs.items()}
    page.plots(
        *(
            Plot(
                title, [Series(n, list(range(len(v))), v, "points") for n, v in values.items()], "visit", unit
            )
            for title, values, unit in (
                ("Time lost", lost, "%"),
                ("Closing speed within 10 cm", closing, "m/s"),
            )
        )
    )
    if faulty := sorted((row for row in rows if row["faults"]), key=lambda row: "+shield" not in row["law"]):
        page.section(
            "Runs with a fault",
            f"{min(len(faulty), _MOST_LISTED)} of {len(faulty)}; runs.csv has all. To watch one: "
            "sidestep run SCENARIO --out DIR.",
        )
        keys = ("law", "faults", "people", "scenario")
        page.table(
            [key.capitalize() for key in keys], [[row[k] for k in keys] for row in faulty[:_MOST_LISTED]]
        )


def _percent(estimate: Any) -> str:
    return shown(estimate, 0, 100, "%")
