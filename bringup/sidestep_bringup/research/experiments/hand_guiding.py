"""Steps of force act on a compliant Panda, which estimates them from its joints' torques."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sidestep_bringup.report import Page, Plot, Series
from sidestep_bringup.research.experiments.kit.findings import Comparison, Findings, Target
from sidestep_bringup.research.experiments.kit.request import Request
from sidestep_bringup.results import Run
from sidestep_bringup.run.simulator import PERIOD, simulate
from sidestep_bringup.scenario import Push, Scenario
from sidestep_description.common import Array
from sidestep_description.kinematics import tool_pose

TITLE = "Hand guiding"
SIZE, UNIT = 5, "repeats of each step"
ONLY = "panda", "compliant"

Force = tuple[float, float, float]
# Each force in N, and the thesis's mean estimate of it (its Figure 4.9).
STEPS: dict[Force, Force] = {
    (0, 0, -100): (1.09, 2.16, -97.70),
    (0, 0, -200): (21.60, 51.15, -181.71),
    (0, 0, -300): (62.05, 116.28, -260.49),
    (0, 0, -400): (94.64, 168.30, -321.72),
    (0, 100, 0): (0.29, 99.91, 0.46),
    (0, 200, 0): (-5.01, 188.00, -38.50),
    (100, 0, 0): (101.75, -0.11, 1.78),
    (200, 0, 0): (197.80, -12.06, -20.89),
}
# From `home`, 200 N downwards overpowers the elbow and forces the arm through a singularity.
START = (0, -0.55, 0, -1.5, 0, 0.95, 0.785)
BEGINS, SETTLES, NOISE = 1.0, 0.1, 0.05  # s, s, N·m
# A push, how long it lasts in s, and the parameters.
MODES: dict[str, tuple[Force, float, dict[str, Any]]] = {
    "5 N, stiff": ((0, 0, -5), 2.0, {}),
    "25 N, guided": ((0, 0, 25), 0.5, {}),
    "25 N, guiding off": ((0, 0, 25), 0.5, {"guide_from": 200}),
    "60 N, guided": ((0, 60, 0), 1.5, {}),
    "60 N, over a hold_from of 50": ((0, 60, 0), 1.5, {"hold_from": 50}),
}


def pushed(force: Force, lasts: float, parameters: dict[str, Any], after: float, seed: int) -> Run:
    """The push acts on the last link's origin, as in the thesis."""
    push, timeout = Push(force=force, start=BEGINS, end=BEGINS + lasts), BEGINS + lasts + after
    arm = {"robot": ONLY[0], "tool": "panda_link7", "law": ONLY[1], "parameters": parameters, "start": START}
    cell = {"pushes": [push], "effort_noise": NOISE, "floor": None, "seed": seed, "timeout": timeout}
    return simulate(Scenario.model_validate(arm | cell))


def run(request: Request) -> Findings:
    repeats = [(force, request.seed * request.size + k) for force in STEPS for k in range(request.size)]
    trials: list[tuple[Any, ...]] = [(force, 1.0, {}, 0.0, seed) for force, seed in repeats]
    runs = request.run(pushed, trials + [(*mode, 3.0, request.seed) for mode in MODES.values()])
    rows = [_row(force, seed, each) for (force, seed), each in zip(repeats, runs, strict=False)]
    steps = [_step(force, rows[k * request.size :][: request.size]) for k, force in enumerate(STEPS)]
    modes = dict(zip(MODES, runs[len(trials) :], strict=True))
    followed = [step for step in steps if np.linalg.norm(step["force_n"]) <= 200]
    found = {
        "force_error_share": max(step["error_share"] for step in followed),
        "side_force_share": max(step["side_share"] for step in followed),
        "steps": steps,
        "travel_m": {name: float(_travel(each).max()) for name, each in modes.items()},
    }
    share = found["force_error_share"]
    return Findings(
        found,
        lambda page: _draw(page, steps, runs[: len(trials) : request.size], modes),
        rows,
        list(_beside_thesis(found)),
        [Target("worst error of the estimate up to 200 N", "under 5%", f"{share:.1%}", share < 0.05)],
        source="Gessato's thesis of 2022 (Padova), section 4.3.",
    )


def _row(force: Force, seed: int, run: Run) -> dict[str, Any]:
    """The error is that of the worst single cycle, from when the filter has settled."""
    assert run.force is not None and run.effort is not None
    during = run.t >= BEGINS + SETTLES
    limits, estimates = np.array([joint.effort for joint in run.robot.joints]), run.force[during]
    return {
        **{f"force_{axis}_n": value for axis, value in zip("xyz", force, strict=True)},
        "seed": seed,
        **{
            f"estimate_{axis}_n": float(value)
            for axis, value in zip("xyz", estimates.mean(axis=0), strict=True)
        },
        "error_share": float(np.linalg.norm(estimates - force, axis=1).max() / np.linalg.norm(force)),
        "overpowered_s": PERIOD * int((np.abs(run.effort[during]) >= limits).any(axis=1).sum()),
        "travel_m": float(_travel(run).max()),
        "status": run.reason[-1],
    }


def _step(force: Force, rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    mean = np.mean([[row[f"estimate_{axis}_n"] for axis in "xyz"] for row in rows], axis=0)
    *_, side, main = np.sort(np.abs(mean))
    worst = {key: max(row[key] for row in rows) for key in ("error_share", "overpowered_s", "travel_m")}
    return {"force_n": force, "estimate_n": mean.tolist(), "side_share": float(side / main), **worst}


def _travel(run: Run) -> Array:
    """How far the tool is from where it began, in every tenth cycle."""
    places = tool_pose(run.robot, run.position[::10])[:, :3, 3]
    return np.asarray(np.linalg.norm(places - places[0], axis=1))


def _beside_thesis(found: dict[str, Any]) -> Iterator[Comparison]:
    note = (
        "The comparison favours us: the controller's model is the simulator's own, which has no friction "
        "and no hard stops. On a real arm, the model's errors become the estimate's."
    )
    yield Comparison(
        "error of the estimate up to 200 N", "9%", f"{found['force_error_share']:.1%}", None, note
    )
    yield Comparison("false side force", "28%", f"{found['side_force_share']:.1%}")
    on, off = (found["travel_m"][name] for name in ("25 N, guided", "25 N, guiding off"))
    note = "Here a force must last 0.3 s before it guides, and a guided tool is held to 0.25 m/s."
    ours = f"{on:.2f} m, against {off:.2f} m"
    yield Comparison("25 N for 0.5 s moves the tool further with guiding on", "yes", ours, on > off, note)


def _name(force: Sequence[float]) -> str:
    return next(f"{value:+g} N along {axis}" for axis, value in zip("xyz", force, strict=True) if value)


def _draw(page: Page, steps: list[dict[str, Any]], firsts: Sequence[Run], modes: dict[str, Run]) -> None:
    page.section(
        "Force steps",
        f"Each lasts a second, and the torques are read with {NOISE:g} N·m of noise. The error is the "
        f"worst of any cycle after the first {SETTLES:g} s. The arm is overpowered while a joint is at its "
        "torque limit: it can then neither hold nor keep to its speed and joint limits.",
    )
    header = (
        "Push",
        "Mean estimate (N)",
        "Thesis's (N)",
        "Worst error",
        "Overpowered for (s)",
        "Tool's travel (m)",
    )
    page.table(
        header,
        [
            (
                _name(step["force_n"]),
                *(", ".join(f"{value:z.1f}" for value in each) for each in (step["estimate_n"], theirs)),
                f"{step['error_share']:.1%}",
                *(round(step[key], 2) for key in ("overpowered_s", "travel_m")),
            )
            for step, theirs in zip(steps, STEPS.values(), strict=True)
        ],
    )
    sizes = [
        Series(_name(force), run.t, np.linalg.norm(run.force, axis=1))
        for force, run in zip(STEPS, firsts, strict=True)
        if run.force is not None
    ]
    travels = [Series(name, run.t[::10], _travel(run)) for name, run in modes.items()]
    page.plots(
        Plot(
            "The estimate",
            sizes,
            "time (s)",
            "force (N)",
            "The first repeat of each step.",
            {"holds above": 200},
        ),
        Plot(
            "The modes", travels, "time (s)", "tool from its goal (m)", "It returns when the push has ended."
        ),
    )
