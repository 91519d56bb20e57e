"""Whether a file's numbers can be the motion that was meant, and what can be mended in them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sidestep_bringup.plans.plan import FIELDS, Plan
from sidestep_controllers.step.trajectory.curves import TURN, check_curves, unwrapped
from sidestep_description.common import Array, InputError
from sidestep_description.model import Robot

_SAME = 1e-6  # rad or m
_LEAP, _LEAP_SPEED = 0.2, 10.0  # rad or m in one step, and times the joint's speed limit
_CRAWL, _LONG = 0.005, 100.0  # the share of the speed limits, and s, at which times look like milliseconds


def sensible(plan: Plan, robot: Robot, which: str = "") -> Plan:
    """`plan`, which is for the arm, without repeats and wraps. Its notes say what is changed or doubted."""
    notes = list(plan.notes)
    try:
        plan = _without_unknowns(plan, notes)
        check_limits(robot, plan.positions, plan.place)
        plan = _without_repeats(plan, notes)
        positions = unwrapped(robot.joints, plan.times, plan.positions)
        for j in np.flatnonzero((positions != plan.positions).any(axis=0)):
            notes.append(f"{plan.names[j]} wraps round by a whole turn, and is unwrapped")
        plan = replace(plan, positions=positions)
        check_curves(robot.joints, plan.times, plan.fields)
        _check_pace(plan, robot, notes)
    except InputError as error:
        raise InputError(f"{which}{error}") from None
    return replace(plan, notes=tuple(which + note for note in notes))


def check_limits(robot: Robot, positions: Array, where: Callable[[int], str], measured: bool = False) -> None:
    """`where` names a row. Rounding may put a value just past its limit, and a real arm may go well past."""
    slack = 0.5 if measured else 1e-4
    for joint, values in zip(robot.joints, positions.T, strict=True):
        for k in np.flatnonzero((values < joint.lower - slack) | (values > joint.upper + slack))[:1]:
            unit = "metres" if joint.kind == "prismatic" else "radians"
            raise InputError(
                f"{where(k)} puts {joint.name} at {values[k]:g}, outside its limits of "
                f"{joint.lower:.4g} to {joint.upper:.4g} {unit}" + "; give rad or m" * measured
            )


def _without_unknowns(plan: Plan, notes: list[str]) -> Plan:
    """ros2_control publishes NaN for a joint that its hardware has not read yet."""
    finite = np.isfinite(plan.positions)
    if (known := finite.all(axis=1)).all():
        return plan
    fault = f"{plan.names[np.argwhere(~finite)[0, 1]]} is not a number in {(~known).sum():,} joint states"
    if not known.any():
        raise InputError(f"{fault}, which is all of them")
    notes.append(f"{fault}, which are left out")
    plan = _only(plan, known)
    return replace(plan, times=plan.times - plan.times[0], began=plan.began + plan.times[0])


def _without_repeats(plan: Plan, notes: list[str]) -> Plan:
    """Planners such as Pilz give a point twice where two motions meet. The later one stays."""
    spans = np.diff(plan.times)
    repeats = (spans == 0) & (np.abs(np.diff(plan.positions, axis=0)).max(axis=1) <= _SAME)
    for i in np.flatnonzero(~(spans > 0) & ~repeats)[:1]:
        where = ", at another place" * bool(spans[i] == 0)
        raise InputError(
            f"{plan.place(i + 1)} is due at {plan.times[i + 1]:g} s after {plan.times[i]:g} s{where}; "
            "times must increase"
        )
    if not repeats.any():
        return plan
    more = f", as are {repeats.sum() - 1} more" if repeats.sum() > 1 else ""
    notes.append(
        f"{plan.place(int(repeats.argmax()) + 1)} repeats the point before it; the repeat is dropped{more}"
    )
    return _only(plan, np.append(~repeats, True))


def _only(plan: Plan, kept: NDArray[np.bool_]) -> Plan:
    given = {f: values for f in ("times", "lines", *FIELDS) if (values := getattr(plan, f)) is not None}
    return replace(plan, **{field: values[kept] for field, values in given.items()})


def _check_pace(plan: Plan, robot: Robot, notes: list[str]) -> None:
    """A plan that is too fast or very slow may be meant; a recording that leaps was never made by an arm."""
    steps, spans = np.diff(plan.positions, axis=0), np.diff(plan.times)
    shares = np.abs(steps) / spans[:, None] / [joint.velocity for joint in robot.joints]
    for i, j in np.argwhere((np.abs(steps) > _LEAP) & (shares > _LEAP_SPEED))[:1]:
        cause = "were two motions joined, or did a second node publish joint states?"
        if abs(abs(steps[i, j]) - TURN) < _LEAP:
            cause = "the angle seems to wrap round; unwrap it"
        elif (shares > 1).any(axis=1).mean() > 0.5:
            cause = "are the positions in rad or m, and the times in seconds?"
        leap = (
            f"{plan.names[j]} jumps by {steps[i, j]:.3g} in the {spans[i]:.3g} s before {plan.place(i + 1)}, "
            f"at {shares[i, j]:.0f} times its speed limit: {cause}"
        )
        if plan.measured:
            raise InputError(leap)
        notes.append(leap)
    if doubt := slow_as_milliseconds(plan, robot):
        notes.append(doubt + ", or head the column 't [ms]'" * (plan.lines is not None))


def slow_as_milliseconds(plan: Plan, robot: Robot) -> str:
    """A warning, if the plan would be an ordinary one at a thousand times its pace."""
    spans = np.diff(plan.times)
    if spans.sum() < _LONG or spans.min() < 1 - 1e-6:
        return ""
    speeds = np.abs(np.diff(plan.positions, axis=0)) / spans[:, None]
    share = float((speeds / [joint.velocity for joint in robot.joints]).max())
    return (0 < share < _CRAWL) * (
        f"it lasts {spans.sum():g} s, at {share:.2%} of the speed limits. Times are read as seconds; "
        "if these are milliseconds, divide them by 1000"
    )
