"""Balls come for the arm at work, and each law meets the same ones."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import cycle, islice
from typing import Any

from sidestep_bringup.research.experiments.kit.encounter_page import draw_encounters
from sidestep_bringup.research.experiments.kit.estimates import least, most, percentile, share, shown
from sidestep_bringup.research.experiments.kit.findings import Comparison, Findings, Target
from sidestep_bringup.research.experiments.kit.request import Request, workspace
from sidestep_bringup.research.experiments.kit.trials import Outcome, judged
from sidestep_bringup.scenario import FAMILIES, Scenario, Unfit, draw

TITLE = "Encounters"
SIZE, UNIT = 200, "encounters for each law"

_HARDER = [name for name in FAMILIES if name != "one_ball"]
# Of every 25, eleven have one ball, and each harder family has two.
_ROUND = ["one_ball", *_HARDER, *["one_ball"] * 5, *_HARDER, *["one_ball"] * 5]
_SAME_ANGLE = 0.1  # degrees


@dataclass(frozen=True)
class Encounter:
    robot: str
    family: str
    index: int  # among those of its arm and family


Results = dict[Encounter, Outcome]


def run(request: Request) -> Findings:
    drawn, unfit = draw_all(request)
    trials = [(each, law) for each in drawn for law in request.laws]
    outcomes = request.run(judged, [(request.enter(law, drawn[each]), True) for each, law in trials])
    results: dict[str, Results] = {law.name: {} for law in request.laws}
    rows, replays, numbers = [], {}, {each: k for k, each in enumerate(drawn)}
    for (each, law), found in zip(trials, outcomes, strict=True):
        results[law.name][each] = found
        rows.append({"law": law.name, "number": numbers[each], **asdict(each), **asdict(found)})
        sound = found.finished and found.within_limits and found.above_floor and not found.collisions
        if law.name != "follower" and (found.contacts or not sound):
            replays[f"{numbers[each]}-{each.family}"] = drawn[each].model_copy(
                update={"sensing": request.sensing}
            )
    laws = {name: _by_group(found) for name, found in results.items()}
    nearer = _nearer_singularity(results, "d_apf", "dls_apf")
    return Findings(
        {
            "sensing": request.sensing,
            "encounters": request.size,
            "laws": laws,
            "d_apf_vs_dls_apf": nearer,
            "scenarios": list(replays),
            "left_out": [{"robot": r, "family": f, "reason": why} for (r, f), why in unfit.items()],
        },
        lambda page: draw_encounters(page, request, laws, rows),
        rows,
        list(_beside_thesis(results, laws)),
        list(_targets(laws, nearer)),
        replays,
        notes=[f"one_ball stands in for {f} on {r}: {why}." for (r, f), why in unfit.items()],
    )


def schedule(robots: Sequence[str], size: int) -> Iterator[tuple[str, str]]:
    """The arms take turns, and the families do. A smaller size is the beginning of a larger one."""
    return islice(((robot, family) for family in cycle(_ROUND) for robot in robots), size)


def draw_all(request: Request) -> tuple[dict[Encounter, Scenario], dict[tuple[str, str], str]]:
    """The encounters; and by arm and family, why one that does not fit gave its turns to `one_ball`."""
    drawn: dict[Encounter, Scenario] = {}
    unfit: dict[tuple[str, str], str] = {}
    counts = Counter[tuple[str, str]]()

    def add(robot: str, family: str) -> None:
        index = counts[robot, family]
        drawn[Encounter(robot, family, index)] = draw(workspace(robot), FAMILIES[family], request.seed, index)
        counts[robot, family] += 1

    for robot, family in schedule(request.robots, request.size):
        try:
            add(robot, "one_ball" if (robot, family) in unfit else family)
        except Unfit as error:
            if family == "one_ball" or (robot, family) in unfit:
                raise
            unfit[robot, family] = str(error)
            add(robot, "one_ball")
    return drawn, unfit


def figures(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """A run ends at its first contact, so finishing, delay and jerk are those of the untouched runs."""
    untouched = [each for each in outcomes if not each.contacts]
    clearances = [max(each.clearance_m or 0.0, 0.0) for each in outcomes]
    return {
        "encounters": len(outcomes),
        "contacts": len(outcomes) - len(untouched),
        "contact_share": share([each.contacts > 0 for each in outcomes]),
        "contact_speed_median_m_s": percentile((each.contact_speed_m_s for each in outcomes), 50),
        "contact_speed_max_m_s": most(each.contact_speed_m_s for each in outcomes),
        "clearance_p5_m": percentile(clearances, 5),
        "clearance_median_m": percentile(clearances, 50),
        "finished": sum(each.finished for each in untouched),
        "unfinished": sum(not each.finished for each in untouched),
        "delay_median_s": percentile((each.delay_s for each in untouched), 50),
        "singularity_p5_deg": percentile((each.singularity_deg for each in outcomes), 5),
        "singularity_min_deg": least(each.singularity_deg for each in outcomes),
        "jerk_rms_median_rad_s3": percentile((each.jerk_rms_rad_s3 for each in untouched), 50),
        "outside_limits": sum(not each.within_limits for each in outcomes),
        "below_floor": sum(not each.above_floor for each in outcomes),
        "collided": sum(each.collisions > 0 for each in outcomes),
    }


def _by_group(results: Results) -> dict[str, Any]:
    def split(key: str) -> dict[str, Any]:
        names = dict.fromkeys(getattr(each, key) for each in results)
        return {n: figures([found for e, found in results.items() if getattr(e, key) == n]) for n in names}

    slower = figures([found for each, found in results.items() if each.family != "fast"])
    groups = {"up_to_1_m_s": slower, "by_family": split("family"), "by_robot": split("robot")}
    return figures(list(results.values())) | groups


def _nearer_singularity(results: dict[str, Results], law: str, other: str) -> dict[str, int] | None:
    """In the singularity family, how often `law` came nearer to one than `other` did, and kept further."""
    if law not in results or other not in results:
        return None
    gains = [
        found.singularity_deg - results[other][each].singularity_deg
        for each, found in results[law].items()
        if each.family == "singularity"
    ]
    nearer, further = sum(gain < -_SAME_ANGLE for gain in gains), sum(gain > _SAME_ANGLE for gain in gains)
    return {"encounters": len(gains), "nearer_singularity": nearer, "further": further} if gains else None


def _targets(laws: dict[str, Any], nearer: dict[str, int] | None) -> Iterator[Target]:
    def count(found: dict[str, Any], key: str) -> str:
        return f"{found[key]} of {found['encounters']}"

    if "barrier" in laws:
        found, who = laws["barrier"]["up_to_1_m_s"], "barrier at up to 1 m/s"
        gap, delay = found["clearance_p5_m"], found["delay_median_s"]
        yield Target(f"{who}, contacts", "none", count(found, "contacts"), not found["contacts"])
        what = f"{who}, 5th percentile of clearance"
        yield Target(what, "at least 5 cm", shown(gap, 1, 100, " cm"), gap["value"] >= 0.05)
        every = found["finished"] == found["encounters"]
        yield Target(f"{who}, moves finished untouched", "all", count(found, "finished"), every)
        quick = delay is not None and delay["value"] <= 3
        yield Target(f"{who}, median delay", "at most 3 s", shown(delay, 2, 1, " s"), quick)
    if "d_apf" in laws:
        found = laws["d_apf"]["up_to_1_m_s"]
        seldom = found["contact_share"]["value"] <= 0.05
        yield Target("d_apf at up to 1 m/s, contacts", "at most 5%", count(found, "contacts"), seldom)
    if nearer:
        what, never = (
            "d_apf nearer a singularity than dls_apf, in that family",
            not nearer["nearer_singularity"],
        )
        yield Target(what, "never", count(nearer, "nearer_singularity"), never)


def _beside_thesis(results: dict[str, Results], laws: dict[str, Any]) -> Iterator[Comparison]:
    for name in ("dls_apf:thesis", "d_apf:thesis"):
        what, claim = f"contacts of {name}, with one ball", "avoids the obstacle; no count is given"
        if name not in laws:
            yield Comparison(what, claim)
            continue
        hit = laws[name]["by_family"]["one_ball"]["contact_share"]
        note = "The published form repels the tool alone, and these balls come for the forearm and wrist too."
        agrees = hit["value"] <= 0.05
        yield Comparison(what, claim, shown(hit, 0, 100, "%"), agrees, "" if agrees else note)
    what, claim = "d_apf:thesis beside dls_apf:thesis, pushed to a singularity", "keeps further from it"
    if pairs := _nearer_singularity(results, "d_apf:thesis", "dls_apf:thesis"):
        ours = (
            f"further in {pairs['further']} of {pairs['encounters']}, nearer in {pairs['nearer_singularity']}"
        )
        yield Comparison(what, claim, ours, 2 * pairs["further"] > pairs["encounters"])
    else:
        yield Comparison(what, claim)
