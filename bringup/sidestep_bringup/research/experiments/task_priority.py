"""A UR10e on a KR 150 reaches past a cylinder, and for a pose under five pairs of gains."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from sidestep_bringup.report import Page, Plot, Series, write_report
from sidestep_bringup.research.experiments.kit.findings import Comparison, Findings, Target
from sidestep_bringup.research.experiments.kit.request import Request, arm
from sidestep_bringup.results import Run
from sidestep_bringup.run.simulator import PERIOD, simulate
from sidestep_bringup.scenario import bundled_scenario, load_scenario
from sidestep_controllers import Controller, ToolGoal, load_law
from sidestep_description.common import Array
from sidestep_description.kinematics import tool_pose
from sidestep_hardware.driver import JointState

TITLE = "Task priority"
SIZE, UNIT = 5, "pairs of gains"
ONLY = "kr150_ur10e", "task_priority"

# The KR 150's gain, the UR10e's, and the thesis's time in s.
PAIRS = ((0.5, 0.5, 15.46), (0.5, 0.1, 31.4), (0.5, 0.05, 77.34), (0.05, 0.5, 16.7), (0.01, 0.5, 17.36))
OURS, HYSTERESIS, NEAREST, BLIND = (
    "default",
    "one link, hysteresis",
    "one link, no hysteresis",
    "no obstacle task",
)
FORMS: dict[str, dict[str, Any]] = {
    OURS: {},
    HYSTERESIS: {"obstacle_links": 1},
    NEAREST: {"obstacle_links": 1, "obstacle_hysteresis": 0.0},
    BLIND: {"order": ["joint_limits", "pose", "manipulability", "centring"]},
}
_TURNING_BACK = 0.5  # rad/s²; a joint whose acceleration changes sign through this much has jerked
_MOST_JERKS = 2.0  # in a second, of any one joint
_GAIN_PERIOD, _GAIN_GOAL = 0.01, ToolGoal((0.1, 0.1, 0.1), (0.5, 0.0, 0.0), relative=True)


def reach_past(parameters: dict[str, Any]) -> Run:
    scenario = load_scenario(bundled_scenario("reach_past"))
    update = {"parameters": scenario.parameters | parameters, "timeout": 25.0}
    return simulate(scenario.model_copy(update=update), arm(ONLY[0]), until=_has_arrived)


def _has_arrived(state: JointState, controller: Controller, gaps: Array) -> bool:
    return controller.outcome == "succeeded"


def time_to_pose(kuka: float, ur: float) -> float:
    """In s, with the pose task alone and no dynamics, as in the thesis. NaN if it is not reached."""
    gains = {"order": ["pose"], "joint_gains": [kuka] * 6 + [ur] * 6, "pose_gain": 1.5}
    robot = arm(ONLY[0])
    controller = Controller(
        robot, load_law(ONLY[1]), gains | {"pose_speed": 5, "pose_turn_speed": 10}, _GAIN_PERIOD
    )
    q, steps = robot.starts["home"], 0
    controller.activate(q)
    controller.reach(_GAIN_GOAL)
    while controller.outcome == "running":
        q, steps = controller.step(steps * _GAIN_PERIOD, q, 0 * q), steps + 1
    return round(steps * _GAIN_PERIOD, 2) if controller.outcome == "succeeded" else np.nan


def run(request: Request) -> Findings:
    runs = dict(zip(FORMS, request.run(reach_past, [(form,) for form in FORMS.values()]), strict=True))
    forms = {name: _figures(each) for name, each in runs.items()}
    pairs = [
        {"kuka_gain": kuka, "ur_gain": ur, "time_s": time_to_pose(kuka, ur), "thesis_time_s": theirs}
        for kuka, ur, theirs in PAIRS[: request.size]
    ]
    named = [replace(each, summary=replace(each.summary, law=name)) for name, each in runs.items()]
    return Findings(
        {**forms[OURS], "forms": forms, "gain_pairs": pairs},
        lambda page: _draw(page, runs, forms, pairs),
        [{"form": name, **figures} for name, figures in forms.items()],
        list(_beside_thesis(forms, [pair["time_s"] for pair in pairs])),
        list(_targets(forms[OURS])),
        files={"replay.html": lambda path: write_report(path, named, "Reaching past a cylinder")},
        source="Lombardi's thesis of 2025 (Genova), chapter 5.",
    )


def jerks(velocity: Array) -> int:
    """How often the worst joint's acceleration swung from one side of ±0.5 rad/s² to the other."""
    accelerations = np.diff(velocity, axis=0).T / PERIOD
    return max(int(np.count_nonzero(np.diff(np.sign(a[np.abs(a) > _TURNING_BACK])))) for a in accelerations)


def _figures(run: Run) -> dict[str, Any]:
    goal, summary = load_scenario(bundled_scenario("reach_past")).moves[0].tool, run.summary
    return {
        "position_error_m": float(
            np.linalg.norm(tool_pose(run.robot, run.position[-1])[:3, 3] - np.array(goal))
        ),
        "contacts": summary.contacts,
        "completed": summary.completed,
        "duration_s": summary.duration_s,
        "min_clearance_m": summary.min_clearance_m,
        "jerks_per_s": round(jerks(run.velocity) / summary.duration_s, 2),
    }


def _targets(found: dict[str, Any]) -> Iterator[Target]:
    error, rate = found["position_error_m"], found["jerks_per_s"]
    yield Target("position error", "under 1 mm", f"{1000 * error:.2f} mm", error < 0.001)
    yield Target("contacts", "none", str(found["contacts"]), not found["contacts"])
    yield Target("chatter", f"under {_MOST_JERKS:g} jerks a second", f"{rate:g}", rate < _MOST_JERKS)


def _beside_thesis(forms: dict[str, Any], times: Sequence[float]) -> Iterator[Comparison]:
    without, with_it = forms[NEAREST]["jerks_per_s"], forms[HYSTERESIS]["jerks_per_s"]
    ours = f"{with_it:g} jerks a second, against {without:g}"
    yield Comparison("hysteresis on the nearest link lessens chatter", "yes", ours, with_it < without)
    if len(times) < len(PAIRS):
        return
    for who, rows in (("UR10e", (0, 1, 2)), ("KR 150", (0, 3, 4))):
        shown = (", ".join(f"{each[k]:.3g}" for k in rows) + " s" for each in ([p[2] for p in PAIRS], times))
        rising = all(times[a] < times[b] for a, b in pairwise(rows))
        yield Comparison(f"a lower gain for the {who} takes longer", next(shown), next(shown), rising)
    note = (
        "The thesis gives neither its start, its goal nor where the gains act. Here they scale each "
        "arm's part of the least-norm motion, and with its long levers the KR 150 has most of that."
    )
    ratio = times[4] / times[0]
    yield Comparison(
        "the KR 150's gain hardly matters", "1.1 times as long", f"{ratio:.2g} times", ratio < 2, note
    )


def _draw(page: Page, runs: dict[str, Run], forms: dict[str, Any], pairs: list[dict[str, Any]]) -> None:
    page.section(
        "Past the cylinder",
        "The tool, pointing down, goes to (3, 0.3, 0.1). The thesis keeps one link away, and the default "
        f"up to six. A jerk is a joint's acceleration swinging through ±{_TURNING_BACK:g} rad/s². "
        "replay.html shows the runs.",
    )
    header = (
        "Form",
        "Error (m)",
        "Contacts",
        "Finished",
        "Time (s)",
        "Least clearance (m)",
        "Jerks a second",
    )
    page.table(header, [(name, *figures.values()) for name, figures in forms.items()])
    paths = [Series(n, *tool_pose(r.robot, r.position[::25])[:, 1::-1, 3].T) for n, r in runs.items()]
    speeds = [Series(n, r.t, np.linalg.norm(r.velocity, axis=1)) for n, r in runs.items()]
    x, y, _ = runs[OURS].ball_positions[0, 0]
    post = Series("the cylinder", [y], [x], "points", "#222b3a")
    page.plots(
        Plot("The tool, from above", [*paths, post], "y (m)", "x (m)", equal_axes=True),
        Plot("Joint speed", speeds, "time (s)", "norm (rad/s)", "Chatter shows as a thick line."),
    )
    page.section("Gains", "The pose task alone moves the tool by 0.17 m and turns it by 0.5 rad.")
    names = [f"{pair['kuka_gain']:g}, {pair['ur_gain']:g}" for pair in pairs]
    bars = [
        Series(who, names, [p[key] for p in pairs], "bars")
        for who, key in (("ours", "time_s"), ("thesis", "thesis_time_s"))
    ]
    page.plots(Plot("Time to the pose", bars, "gains: KR 150, UR10e", "time (s)", "Only the trend compares."))
