"""People walk in, work beside the arm and leave, and each law meets the same ones."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sidestep_bringup.research.comparison.variants import MOST_RUNS, shown
from sidestep_bringup.research.experiments.kit.beside_people import FAULTS, Figures, meet
from sidestep_bringup.research.experiments.kit.contenders import Contender, contenders
from sidestep_bringup.research.experiments.kit.estimates import exact_share, least, most, ratio
from sidestep_bringup.research.experiments.kit.findings import REPLAYS, Findings, Target
from sidestep_bringup.research.experiments.kit.people_page import draw_people, headline
from sidestep_bringup.research.experiments.kit.request import Request
from sidestep_bringup.research.experiments.kit.visits import draw_visits, find_clips
from sidestep_bringup.research.reference_cell import Visit, reference_cell, visited
from sidestep_bringup.scenario import Scenario, change, parameter_named
from sidestep_controllers import load_law
from sidestep_description.common import InputError

TITLE = "Beside people"
SIZE, UNIT = 30, "visits for each law"
LAWS = ("detour", "barrier", "d_apf")
ROBOTS = ("ur10e",)

BASELINE = "follower"
MOST_LOST, MOST_OF_BASELINE = 0.4, 0.6


@dataclass(frozen=True, eq=False)
class Entry:
    """A law with one value of each setting that it takes."""

    law: Contender
    settings: dict[str, Any]

    @property
    def shielded(self) -> bool:
        return bool(self.settings.get("shield"))

    @property
    def name(self) -> str:
        others = (f"{key}={shown(value)}" for key, value in self.settings.items() if key != "shield")
        return " ".join([self.law.name + "+shield" * self.shielded, *others])

    def enter(self, scenario: Scenario) -> Scenario:
        return self.law.enter(change(scenario, {"law": self.law.law} | self.settings))

    def peer(self, law: str, entries: Sequence["Entry"]) -> "Entry | None":
        """That law with the shield, and with the same values of the settings that both take."""
        alike = (
            each
            for each in entries
            if each.law.name == law
            and all(self.settings.get(k, v) == v for k, v in each.settings.items() if k != "shield")
        )
        return max(alike, key=lambda each: each.shielded, default=None)


def run(request: Request) -> Findings:
    clips, others = find_clips(request.people, request.split) if request.people else ([], [])
    entries, arms = _entries(request), len(request.robots)
    visits = [
        draw_visits(k // arms, request.seed, request.split, clips, request.sides) for k in range(request.size)
    ]
    cells = [_cell(request, k, visit) for k, visit in enumerate(visits)]
    trials = {(k, entry): entry.enter(cell) for k, cell in enumerate(cells) for entry in entries}
    found = dict(zip(trials, request.run(meet, [(each,) for each in trials.values()]), strict=True))

    rows, replays = [], {}
    for (k, entry), scenario in trials.items():
        stem = f"{k}-{entries.index(entry)}-" + re.sub(r"[^\w.=+-]+", "_", entry.name)[:100]
        replays[stem] = scenario
        who = {
            "people": " ".join(visit.motion.stem if visit.motion else "scripted" for visit in visits[k]),
            "sides_deg": " ".join(f"{visit.side % 360:g}" for visit in visits[k]),
        }
        row = {"law": entry.name, "number": k, "robot": scenario.robot, **who, **asdict(found[k, entry])}
        rows.append(row | {"scenario": f"{REPLAYS}/{stem}.yaml"})

    def among(entry: Entry, people: Sequence[int]) -> dict[str, Any]:
        numbers = [k for k, visit in enumerate(visits) if len(visit) in people]
        baseline = entry.peer(BASELINE, entries) or entry
        return figures(*([found[k, each] for k in numbers] for each in (entry, baseline)))

    laws = {
        entry.name: among(entry, (1, 2))
        | {"one_person": among(entry, (1,)), "two_people": among(entry, (2,))}
        for entry in entries
    }
    notes = [f"{path.name} is not motion capture, and is left out." for path in others]
    if short := sum(each.planned_s < each.presence_s for each in found.values()):
        notes.append(f"In {short} runs the job is shorter than the visit, which understates the time lost.")
    sensing = "depth" if any(cell.uses_cameras for cell in cells) else cells[0].sensing or "ideal"
    return Findings(
        {
            "sensing": sensing,
            "split": request.split,
            "sides_deg": list(request.sides),
            "clips": [clip.name for clip in clips],
            "laws": laws,
        },
        lambda page: draw_people(page, laws, rows),
        rows,
        targets=[target for entry in entries if entry.shielded for target in _targets(entry, entries, laws)],
        replays=replays,
        notes=notes,
        headlines=[headline(name, law) for name, law in laws.items()],
    )


def _cell(request: Request, k: int, visits: Sequence[Visit]) -> Scenario:
    if request.scenario is None:
        robot = request.robots[k % len(request.robots)]
        return reference_cell(visits, robot=robot, sensing=request.sensing, seed=k)
    cell = visited(request.scenario, visits)
    return cell.model_copy(update={"sensing": "ideal"}) if request.sensing == "ideal" else cell


def _entries(request: Request) -> list[Entry]:
    """The baseline, and each law with each combination of values. A parameter goes to those that have it."""
    asked = {law.name: law for law in request.laws}
    laws = {BASELINE: contenders([BASELINE])[0]} | asked
    has = {name: set(load_law(law.law).parameters.model_fields) for name, law in laws.items()}
    sweeps: dict[str, list[Any]] = {"shield": [True]}
    sweeps |= {"shield" if parameter_named(k) == "shield" else k: [*v] for k, v in request.sweeps.items()}
    entries: list[Entry] = []
    for name, law in laws.items():
        own = {
            k: v
            for k, v in sweeps.items()
            if parameter_named(k) not in set().union(*has.values()) - has[name]
        }
        if name == BASELINE:
            own["shield"] = [True, *(value for value in own["shield"] if value is not True and name in asked)]
        for values in itertools.islice(itertools.product(*own.values()), MOST_RUNS + 1):
            entries.append(Entry(law, dict(zip(own, values, strict=True))))
    if len(entries) > MOST_RUNS:
        raise InputError(f"--law and --set ask for over {MOST_RUNS:,} runs of each visit")
    return entries


def figures(own: Sequence[Figures], baseline: Sequence[Figures]) -> dict[str, Any]:
    """Of one law's runs, beside the baseline's of the same visits. Time lost is Σ delay / Σ presence."""
    delays, faults = [each.delay_s for each in own], [each.faults.split() for each in own]
    return {
        "runs": len(own),
        "strikes": sum(each.strikes for each in own),
        "strike_share": exact_share([each.strikes > 0 for each in own]),
        "touches": sum(each.touches for each in own),
        "collisions": sum(each.collisions for each in own),
        "closing_speed_max_m_s": most(each.closing_speed_m_s for each in own),
        "clearance_min_m": least(each.clearance_m for each in own),
        "finished": sum(each.finished for each in own),
        "stops_missed": sum(each.stops_missed for each in own),
        "time_lost_share": ratio(delays, [each.presence_s for each in own]),
        "time_stood_share": ratio([each.stood_s for each in own], [each.presence_s for each in own]),
        "time_lost_over_baseline": ratio(delays, [each.delay_s for each in baseline]),
        "tool_speed_max_m_s": most(each.tool_speed_m_s for each in own),
        "tool_speed_over_plan": most(
            e.tool_speed_m_s / e.planned_tool_speed_m_s for e in own if e.planned_tool_speed_m_s
        ),
        "dodge_speed_max_m_s": most(each.dodge_speed_m_s for each in own),
        "excursion_max_m": most(each.excursion_m for each in own),
        "tilt_max_rad": most(each.tilt_rad for each in own),
        "jerk_rms_mean_rad_s3": ratio([each.jerk_rms_rad_s3 for each in own], [1.0] * len(own)),
        "faulty_runs": {name: count for name in FAULTS if (count := sum(name in each for each in faults))},
    }


def _targets(entry: Entry, entries: Sequence[Entry], laws: dict[str, Any]) -> Iterator[Target]:
    name, own = entry.name, laws[entry.name]
    faults = ", ".join(f"{fault} in {count}" for fault, count in own["faulty_runs"].items())
    yield Target(f"{name}, faults", "none", f"{faults or 'none'} of {own['runs']} runs", not faults)
    if entry.law.name != "detour":
        return
    found = [
        ("share of time lost", own["time_lost_share"]["value"], MOST_LOST),
        (
            "time lost over the baseline's",
            (own["time_lost_over_baseline"] or {}).get("value"),
            MOST_OF_BASELINE,
        ),
        ("tool's peak speed over the plan's", own["tool_speed_over_plan"], 1.1),
    ]
    if barrier := entry.peer("barrier", entries):
        ours, theirs = (laws[each.name]["jerk_rms_mean_rad_s3"]["value"] for each in (entry, barrier))
        found.append(("rms jerk over barrier's", ours / theirs if theirs else None, 1 / 3))
    for what, value, limit in found:
        if value is not None:
            yield Target(f"{name}, {what}", f"at most {limit:.2f}", f"{value:.2f}", value <= limit)
