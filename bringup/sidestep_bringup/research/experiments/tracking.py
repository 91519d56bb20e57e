"""A swing out and back at 30% and at 100% speed, with and without a ball in the way. Section 8.5."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sidestep_bringup.report import Page, Plot, Series
from sidestep_bringup.research.experiments.kit.contenders import Contender
from sidestep_bringup.research.experiments.kit.estimates import least, most
from sidestep_bringup.research.experiments.kit.findings import Comparison, Findings, Target
from sidestep_bringup.research.experiments.kit.request import Request
from sidestep_bringup.research.experiments.kit.trials import outcome, play
from sidestep_bringup.scenario import Move, Scenario, Task, Workspace, aim, draw, watched
from sidestep_description.common import Array

TITLE = "Tracking"
SIZE, UNIT = 2, "swings for each law and case"

SWING = 2.0  # rad of the first joint
BALL_SPEED, STAY = 0.5, 0.5  # m/s, s
TARGET = 0.001  # rad
Curve = tuple[Array, Array]


@dataclass(frozen=True)
class Case:
    percent: int  # the top speed of the busiest joint, as a share of its limit
    repelled: bool

    @property
    def name(self) -> str:
        return f"speed_{self.percent}" + "_repelled" * self.repelled

    @property
    def words(self) -> str:
        return f"{self.percent}% speed, {'with' if self.repelled else 'without'} repulsion"

    def scenario(self, space: Workspace, seed: int, index: int) -> Scenario:
        """Every case of one index has the same swing, and the same way for the ball."""

        def swing(space: Workspace, random: np.random.Generator) -> Scenario | None:
            task, joint = space.task(random, moving=True), space.robot.joints[0]
            first = task.start[0] + math.copysign(SWING, task.goal[0] - task.start[0])
            goal = np.append(np.clip(first, joint.lower + 0.1, joint.upper - 0.1), task.goal[1:])
            # A quintic's top speed is 15/8 of its mean.
            quickest = 15 / 8 * np.max(np.abs(goal - task.start) / [j.velocity for j in space.robot.joints])
            task = Task(task.start, goal, float(quickest) * 100 / self.percent)
            if (way := aim(space, task, 0.5, list(space.parts())[-1], random)) is None:
                return None
            moves = [Move(to=tuple(end), duration=task.duration) for end in (task.goal, task.start)]
            if not self.repelled:
                return watched(space, task, random, moves=moves, cameras=(), sensing="ideal")
            travel = way.time(BALL_SPEED)
            delay = max(travel + 0.2 - task.duration / 2, 0.0)
            ball = way.ball(delay + task.duration / 2, travel, STAY)
            return watched(space, task, random, moves=[Move(hold=delay), *moves], obstacles=[ball])

        return draw(space, swing, seed, index)


CASES = tuple(Case(percent, repelled) for repelled in (False, True) for percent in (30, 100))


def run(request: Request) -> Findings:
    # The thesis tries pivoting at 30% speed, and it does nothing with no obstacle.
    pivoting = [variant for law in request.laws for variant in law.pivoting()]
    entries = [
        (case, law) for case in CASES for law in (pivoting if case == Case(30, True) else request.laws)
    ]
    indices = range(request.size)
    drawn = {(k, case): case.scenario(request.turn(k), request.seed, k) for k in indices for case in CASES}
    trials = [(k, case, law) for k in indices for case, law in entries]
    results = request.run(track, [(request.enter(law, drawn[k, case]),) for k, case, law in trials])
    rows = [
        {"law": law.name, "case": case.name, "number": k, "robot": drawn[k, case].robot, **figures}
        for (k, case, law), (figures, _) in zip(trials, results, strict=True)
    ]
    laws: dict[str, Any] = {law.name: {} for law in pivoting}
    for k, (case, law) in enumerate(entries):
        laws[law.name][case.name] = _figures(rows[k :: len(entries)])
    first = [(case, law, curve) for (case, law), (_, curve) in zip(entries, results, strict=False)]
    worst = max(law["speed_100"]["max_error_rad"] for law in laws.values() if "speed_100" in law)
    return Findings(
        {"sensing": request.sensing, "max_error_at_full_speed_rad": worst, "laws": laws},
        lambda page: _draw(page, laws, first),
        rows,
        list(_beside_thesis(laws)),
        [
            Target(
                "greatest error of any law at 100% speed",
                f"at most {TARGET} rad",
                f"{worst:.2g} rad",
                worst <= TARGET,
            )
        ],
    )


def track(scenario: Scenario) -> tuple[dict[str, Any], Curve]:
    """With no ball, the error is from the plan as it was timed, so that a slowed clock counts against it."""
    run = play(scenario)
    reference, found = run.reference, outcome(scenario, run)
    if not scenario.obstacles:
        there = scenario.moves[0]
        swing = Task(np.array(scenario.start), np.array(there.to), there.duration or 0.0)
        reference = swing.at(1 - np.abs(run.t / swing.duration - 1))
    error = np.abs(run.position - reference)
    figures = {
        "max_error_rad": float(error.max()),
        "mean_error_rad": float(error.mean(axis=0).max()),
        "final_error_rad": float(np.abs(run.position[-1] - scenario.start).max()),
    }
    keys = ("finished", "delay_s", "contacts", "clearance_m", "jerk_rms_rad_s3")
    return figures | {key: getattr(found, key) for key in keys}, (run.t, error.max(axis=1))


def _figures(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The worst of the swings."""
    worst = ("max_error_rad", "mean_error_rad", "final_error_rad", "delay_s", "jerk_rms_rad_s3")
    return {key: most(row[key] for row in rows) for key in worst} | {
        "clearance_m": least(row["clearance_m"] for row in rows),
        "contacts": sum(row["contacts"] > 0 for row in rows),
        "unfinished": sum(not row["finished"] for row in rows),
    }


def _beside_thesis(laws: dict[str, Any]) -> Iterator[Comparison]:
    name = next((name for name in ("d_apf:thesis", "d_apf") if name in laws), next(iter(laws)))
    note = (
        "The thesis puts its error down to MoveIt's widened tolerances. Here the plan's velocity is fed "
        "forward, ahead by the drives' lag. But ours is a simulated arm whose lag is known exactly, and "
        "theirs a real one."
    )
    for case, thesis, low, high in (
        ("30", "about 0.001", 0.0005, 0.002),
        ("100", "0.003 to 0.08", 0.003, 0.08),
    ):
        error = laws[name][f"speed_{case}"]["mean_error_rad"]
        what = f"mean error of {name}'s worst joint at {case}% speed"
        yield Comparison(
            what, f"{thesis} rad", f"{error:.2g} rad", low <= error <= high, note * (case == "100")
        )
    what, pair = "repelled at 30% speed, DLS-APF is jerkier than d-APF", ("dls_apf:thesis", "d_apf:thesis")
    if all(name in laws for name in pair):
        damped, dual = (laws[name]["speed_30_repelled"]["jerk_rms_rad_s3"] for name in pair)
        yield Comparison(what, "yes", f"{damped:.3g} against {dual:.3g} rad/s³", damped > dual)
    else:
        yield Comparison(what, "yes")


def _draw(page: Page, laws: dict[str, Any], first: list[tuple[Case, Contender, Curve]]) -> None:
    page.section(
        "The first swing", "How far the worst joint is from the plan. With a ball, that is the dodge."
    )
    plots = []
    for case in CASES:
        lines = [
            Series(law.name, *curve, "dashed" if law.parameters.get("pivot") else "line", law.colour)
            for own, law, curve in first
            if own == case
        ]
        plots.append(Plot(case.words, lines, "time (s)", "error (rad)"))
    page.plots(*plots)
    columns = {
        "max_error_rad": "Greatest error (rad)",
        "mean_error_rad": "Mean (rad)",
        "delay_s": "Delay (s)",
    }
    with_ball = {"contacts": "Hit", "clearance_m": "Clearance (m)", "jerk_rms_rad_s3": "Jerk, rms (rad/s³)"}
    for case in CASES:
        shown = columns | (with_ball if case.repelled else {}) | {"unfinished": "Unfinished"}
        page.section(case.words, "The worst of the swings.")
        rows = [
            (name, *(law[case.name][key] for key in shown)) for name, law in laws.items() if case.name in law
        ]
        page.table(("Law", *shown.values()), rows)
