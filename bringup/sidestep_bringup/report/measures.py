"""The plots of a run's report, and the quantities that they show."""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from sidestep_bringup.report.events import holding
from sidestep_bringup.report.plots import Plot, Series
from sidestep_bringup.results import Run
from sidestep_description.common import Array
from sidestep_description.kinematics import singularity_angles, tool_jacobian, tool_pose

MAX_POSES = 1500
REFINED_EXTREMES = 12
SHIELD_COLOUR = "#d9480f"
_BOUND_COLOURS = (SHIELD_COLOUR, "#7456d8", "#00a087", "#b0179b", "#39445a")

Rows = NDArray[np.intp]
Curve = tuple[Array, Array]  # times and values


def joint_unit(runs: Sequence[Run]) -> str:
    units = {"m" if joint.kind == "prismatic" else "rad" for run in runs for joint in run.robot.joints}
    return " or ".join(sorted(units, reverse=True))


def run_plots(runs: Sequence[Run], names: Sequence[str], colours: Sequence[str]) -> list[Plot]:
    def lines(measure: Callable[[Run], Curve]) -> list[Series]:
        # Every other line is wide and pale, so that both show where two laws agree.
        return [
            Series(names[i], *measure(run), "wide" if i % 2 else "line", colours[i])
            for i, run in enumerate(runs)
        ]

    time = "time (s)"
    return [
        _clearance_plot(runs, lines(lambda run: (run.t, run.clearance))),
        *_shield_plots(runs, names, colours),
        *_tool_plots(runs, lines),
        Plot(
            "Tracking error",
            lines(_tracking_error) if len(runs) > 1 else _joint_errors(runs[0]),
            time,
            f"error ({joint_unit(runs)})",
            f"How far {'the worst' if len(runs) > 1 else 'each'} joint is from the plan. "
            "A dodge shows as a hump, which should fall back to zero.",
        ),
        Plot(
            "Nearness to singularity",
            lines(singularity_angle),
            time,
            "angle to the nearest (°)",
            "Higher is better. At zero the tool cannot move in some direction, however fast the joints turn.",
            {"singular": 0.0},
        ),
        Plot(
            "Tool speed",
            lines(tool_speed),
            time,
            "speed (m/s)",
            "How fast the end of the arm moves. It is zero while the arm holds a pose or waits.",
        ),
        Plot(
            "Joint speed",
            lines(_joint_speed),
            time,
            "share of its limit (%)",
            "The joint that is nearest to its speed limit in the URDF. It should stay under 100%.",
        ),
        Plot(
            "Progress",
            lines(lambda run: (run.t, run.trajectory_time)),
            time,
            "time along the plan (s)",
            "A straight slope is the planned pace. It flattens where the arm is slowed or stopped.",
        ),
        *_signal_plots(runs, names, colours),
    ]


def _signal_plots(runs: Sequence[Run], names: Sequence[str], colours: Sequence[str]) -> Iterator[Plot]:
    """One for each of the laws' own signals. In a single run, the elements of an array share a plot."""
    plots: dict[tuple[str, str], list[Series]] = {}
    for run, name, colour in zip(runs, names, colours, strict=True):
        for signal, values in run.signals.items():
            title, line = signal, Series(name, run.t, values, colour=colour)
            if len(runs) == 1:
                title, line = signal.partition("[")[0], Series(signal, run.t, values)
            plots.setdefault((title, run.signal_units.get(signal, "")), []).append(line)
    for (title, unit), lines in plots.items():
        note = (
            f"A signal of {', '.join(line.name for line in lines)}."
            if len(runs) > 1
            else "A signal of the law."
        )
        yield Plot(title, lines, "time (s)", f"{title} ({unit})" if unit else title, note)


def singularity_angle(run: Run) -> Curve:
    """Degrees to the nearest singularity. An arm with no factors is singular in every pose."""

    def measure(rows: Rows) -> Array:
        angles = singularity_angles(run.robot, run.position[rows])[1]
        return np.degrees(angles.min(axis=1)) if angles.size else np.zeros(len(rows))

    return _sampled(run, measure, sign=-1.0)


def tool_speed(run: Run) -> Curve:
    """|J·q̇| in m/s, with J the linear rows of the tool's Jacobian."""

    def measure(rows: Rows) -> Array:
        velocity = tool_jacobian(run.robot, run.position[rows])[:, :3] @ run.velocity[rows, :, None]
        return np.asarray(np.linalg.norm(velocity, axis=(1, 2)))

    return _sampled(run, measure, sign=1.0)


def _sampled(run: Run, measure: Callable[[Rows], Array], sign: float) -> Curve:
    """A costly measure at the fastest cycle of each short stretch, and at all cycles round its extremes.

    The extremes are the highest peaks of sign · measure.
    """
    cycles = len(run.t)
    width = -(-cycles // MAX_POSES)
    speeds = np.pad(np.abs(run.velocity).sum(axis=1), (0, -cycles % width), constant_values=-1.0)
    fastest = np.arange(0, cycles, width) + speeds.reshape(-1, width).argmax(axis=1)
    rows = np.union1d(fastest, [0, cycles - 1])
    values = measure(rows)
    height = np.pad(sign * values, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((height[1:-1] >= height[:-2]) & (height[1:-1] >= height[2:]))
    highest = peaks[np.argsort(-height[peaks + 1])[:REFINED_EXTREMES]]
    around = (rows[highest, None] + np.arange(-2 * width, 2 * width)).ravel()
    more = np.setdiff1d(around.clip(0, cycles - 1), rows)
    if len(more):
        rows, values = np.concatenate([rows, more]), np.concatenate([values, measure(more)])
    order = np.argsort(rows)
    return run.t[rows[order]], values[order]


def _clearance_plot(runs: Sequence[Run], lines: list[Series]) -> Plot:
    note = "The gap between the arm and the nearest obstacle. Below zero, that is inside the arm."
    if not any(np.isfinite(run.clearance).any() for run in runs):
        lines, note = [], "There was no obstacle, and so no clearance to plot."
        if runs[0].real:
            note = "The log tells of no obstacle near the arm, and so of no clearance."
    elif runs[0].real:
        lines = [Series("as sensed", runs[0].t, runs[0].sensed_clearance)]
        note = "The gap between the collision spheres and the nearest obstacle, as the controller sensed it."
    elif len(runs) == 1 and np.isfinite(runs[0].sensed_clearance).any():
        lines.append(Series("as sensed", runs[0].t, runs[0].sensed_clearance, "dashed", "#7a869a"))
    if lines and len(runs) == 1 and (needed := runs[0].protective_distance) is not None:
        lines.append(Series("protective distance", runs[0].t, needed, colour=SHIELD_COLOUR))
        note += " The protective distance is needed only by a part that moves towards it."
    return Plot("Clearance", lines, "time (s)", "clearance (m)", note, {"contact": 0.0})


def _shield_plots(runs: Sequence[Run], names: Sequence[str], colours: Sequence[str]) -> Iterator[Plot]:
    """In a single run, the stretches in which each bound holds the arm are marked on the line."""
    lines = [
        Series(name, run.t, run.protective_distance, colour=colour)
        for run, name, colour in zip(runs, names, colours, strict=True)
        if run.protective_distance is not None
    ]
    if not lines:
        return
    note = "The gap that the shield needs ahead of the arm's quickest part."
    if len(runs) == 1 and (reaction := runs[0].reaction_time) is not None:
        held, line = holding(runs[0]), lines[0]
        for words, colour in zip(sorted(set(held) - {""}), cycle(_BOUND_COLOURS)):
            lines.append(Series(words, line.x, np.where(held == words, line.y, np.nan), "wide", colour))
        note += (
            f" Its reaction time was {np.nanmedian(reaction):.2f} s, and at most {np.nanmax(reaction):.2f} s."
        )
    yield Plot("Protective distance", lines, "time (s)", "distance (m)", note)


def _tool_plots(
    runs: Sequence[Run], lines: Callable[[Callable[[Run], Curve]], list[Series]]
) -> Iterator[Plot]:
    if all(run.tool_reference is not None for run in runs):
        note = "How far the tool is from where its goal wants it at that moment."
        yield Plot("Tool error", lines(tool_error), "time (s)", "error (m)", note)
    if len(runs) == 1 and (force := runs[0].force) is not None:
        parts = [Series(axis, runs[0].t, force[:, i]) for i, axis in enumerate("xyz")]
        yield Plot(
            "Force on the tool", parts, "time (s)", "force (N)", "As estimated from the joints' torques."
        )


def tool_error(run: Run) -> Curve:
    def measure(rows: Rows) -> Array:
        wanted = np.nan if run.tool_reference is None else run.tool_reference[rows]
        return np.asarray(np.linalg.norm(tool_pose(run.robot, run.position[rows])[:, :3, 3] - wanted, axis=1))

    return _sampled(run, measure, sign=1.0)


def _tracking_error(run: Run) -> Curve:
    return run.t, np.abs(run.position - run.reference).max(axis=1)


def _joint_errors(run: Run) -> list[Series]:
    errors = np.abs(run.position - run.reference).T
    return [Series(name, run.t, error) for name, error in zip(run.robot.joint_names, errors, strict=True)]


def _joint_speed(run: Run) -> Curve:
    limits = np.array([joint.velocity for joint in run.robot.joints])
    return run.t, 100 * (np.abs(run.velocity) / limits).max(axis=1)
