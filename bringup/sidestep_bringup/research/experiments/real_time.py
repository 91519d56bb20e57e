"""How long a step takes, on random moves past a person. Table 8.5."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sidestep_bringup.report import Page, Plot, Series
from sidestep_bringup.research.bench.scene import person
from sidestep_bringup.research.bench.steps import FRAME_AGE, PERIOD, time_compiled
from sidestep_bringup.research.experiments.kit.contenders import Contender
from sidestep_bringup.research.experiments.kit.findings import Comparison, Findings
from sidestep_bringup.research.experiments.kit.request import Request, workspace
from sidestep_bringup.scenario import Task
from sidestep_controllers import Controller, Obstacles, Trajectory, load_law
from sidestep_controllers.controller import machinery
from sidestep_description.common import Array, InputError
from sidestep_description.kinematics import tool_pose
from sidestep_description.linalg import rotation_about
from sidestep_description.model import Robot

TITLE = "Real time"
SIZE, UNIT = 1_000_000, "steps for each law"

POINTS = 2000
_MOVE, _BATCH = 2000, 25_000  # steps in one move, and in one trial
_HAND = np.array([0.95, 0.1, 0.45])  # m, of the benchmark's person, who stands further along x
_THESIS = {  # mean, std, min and max in µs
    "thesis, DLS-APF field": (445.7, 158.4, 224.8, 2141.4),
    "thesis, DLS-APF controller": (101.0, 22.2, 22.5, 1434.9),
    "thesis, d-APF field": (367.6, 82.8, 179.5, 1983.7),
    "thesis, d-APF controller": (106.3, 23.0, 23.3, 1338.3),
}
_KEYS = ("mean_us", "std_us", "min_us", "max_us", "p50_us", "p99_us", "p99_9_us")
_METHOD = (
    f"A step is all of it: sampling, distances to {POINTS:,} obstacle points, the law, the cell and the "
    "limiter. A compiled step is called as ros2_control calls it, without Python's call overhead; a plain "
    "law is timed from Python. Times are the thread's processor time, with one reading of that clock, so "
    "they leave out any wait for the scheduler: this is no test of a real-time kernel."
)


def run(request: Request) -> Findings:
    batch = min(_BATCH, -(-request.size // len(request.robots)))
    trials = [
        (law, request.turn(k).source, min(batch, request.size - first), [request.seed, k])
        for k, first in enumerate(range(0, request.size, batch))
        for law in request.laws
    ]
    batches, count = request.run(step_times, trials), len(request.laws)
    micros = {law.name: 1e6 * np.concatenate(batches[k::count]) for k, law in enumerate(request.laws)}
    laws = {
        law.name: {"compiled": load_law(law.law).compiled} | _figures(micros[law.name])
        for law in request.laws
    }
    return Findings(
        {"obstacle_points": POINTS, "period_us": 1e6 * PERIOD, "method": _METHOD, "laws": laws},
        lambda page: _draw(page, request, laws, micros),
        [{"law": name, **figures} for name, figures in laws.items()],
        list(_beside_thesis(laws)),
    )


def step_times(law: Contender, source: str, steps: int, seed: list[int]) -> Array:
    """The time of each step in s, for an arm that follows its commands exactly."""
    space, random, seconds = workspace(source), np.random.default_rng(seed), np.zeros(steps)
    controller = Controller(space.robot, load_law(law.law), {"floor": 0.0, **law.parameters})
    for first in range(0, steps, _MOVE):
        task = space.task(random, moving=True)
        ends, rest = np.array([task.start, task.goal]), np.zeros((2, len(task.start)))
        controller.activate(task.start)
        controller.follow(Trajectory(space.robot.joint_names, np.array([0, task.duration]), ends, rest, rest))
        controller.see(_visitor(space.robot, task, random))
        _time(controller, seconds[first : first + _MOVE])
        if controller.outcome == "aborted":
            raise InputError(f"{law.name} cannot be timed, as it stopped the arm: {controller.reason}")
    return seconds


def _visitor(robot: Robot, task: Task, random: np.random.Generator) -> Obstacles:
    """A person who faces the arm, with a hand 0.1 to 0.4 m outside the tool's path."""
    tool = tool_pose(robot, task.at(random.uniform(0.3, 0.7)))[:3, 3]
    turn = rotation_about(np.array([0.0, 0.0, 1.0]), np.arctan2(tool[1], tool[0])).T
    body = person(POINTS, int(random.integers(2**31)))
    points = (body.points - _HAND + (random.uniform(0.1, 0.4), 0, 0)) @ turn + tool
    return replace(body, points=points, shadows=body.shadows @ turn, velocities=body.velocities @ turn)


def _time(c: Controller, seconds: Array) -> None:
    stages, _, cycle, cloud = machinery(c)
    if all(stages):
        time_compiled(c, time.CLOCK_THREAD_CPUTIME_ID, seconds, np.zeros((len(seconds), 3, cycle.joints)))
        return
    q, still = c.reference, 0 * c.reference
    for k in range(len(seconds)):
        cloud.stamp = cloud.seen_at = k * PERIOD - FRAME_AGE
        started = time.thread_time()
        q = c.step(k * PERIOD, q, still)
        seconds[k] = time.thread_time() - started


def _figures(micros: Array) -> dict[str, Any]:
    values = micros.mean(), micros.std(), *np.percentile(micros, (0, 100, 50, 99, 99.9))
    times = {key: round(float(value), 2) for key, value in zip(_KEYS, values, strict=True)}
    return {"steps": len(micros), **times, "over_period": int((micros > 1e6 * PERIOD).sum())}


def _beside_thesis(laws: dict[str, Any]) -> Iterator[Comparison]:
    dual, damped = (laws.get(f"{name}:thesis") or laws.get(name) for name in ("d_apf", "dls_apf"))
    if dual is None:
        yield Comparison("Table 8.5, d-APF's mean step", "368 µs for the field and 106 µs for the controller")
        return
    yield Comparison(
        "Table 8.5, d-APF's mean step",
        "368 µs for the field and 106 µs for the controller",
        f"{dual['mean_us']:.1f} µs for both",
        note="The thesis timed C++ on another computer, beside a real arm. Its field reads the depth "
        "image, where ours reads points that the vision has found.",
    )
    late = f"{dual['over_period']} of {dual['steps']:,}"
    yield Comparison("d-APF's steps longer than 2 ms", "none", late, not dual["over_period"])
    if damped:
        ratio = dual["mean_us"] / damped["mean_us"]
        note = "Here the two laws share the search for distances, and d-APF adds the singularity field to it."
        what, agrees = "d-APF's mean time over DLS-APF's", abs(ratio - 0.87) < 0.05
        yield Comparison(
            what, "0.87, field and controller together", f"{ratio:.2f}", agrees, note * (not agrees)
        )


def _draw(page: Page, request: Request, laws: dict[str, Any], micros: dict[str, Array]) -> None:
    page.section("Step times, in µs", _METHOD)
    rows = [(name, *(law[key] for key in _KEYS), law["over_period"]) for name, law in laws.items()]
    rows += [(name, *figures, None, None, None, None) for name, figures in _THESIS.items()]
    page.table(("Law", "Mean", "Std", "Least", "Greatest", "Median", "p99", "p99.9", "Over 2 ms"), rows)
    edges = np.linspace(0, 1.2 * max(law["p99_us"] for law in laws.values()), 81)
    spread, tails = [], []
    for law in request.laws:
        times = np.sort(micros[law.name])[::-1]
        shares = 100 * np.histogram(times, edges)[0] / len(times)
        spread.append(Series(law.name, (edges[1:] + edges[:-1]) / 2, shares, colour=law.colour))
        ranks = np.unique(np.geomspace(1, len(times), 200).astype(int))
        tails.append(Series(law.name, np.log10(len(times) / ranks), times[ranks - 1], colour=law.colour))
    page.plots(
        Plot("Distribution", spread, "step (µs)", "steps (%)", "All but the slowest hundredth."),
        Plot(
            "The slowest steps",
            tails,
            "n",
            "step (µs)",
            "One step in 10ⁿ takes at least this long.",
            log_y=True,
        ),
    )
