"""Planned stops, which are picks and places: the plan's clock passes none before the arm has been there."""

import numpy as np
from numpy.typing import NDArray

from sidestep_controllers.step.status import Reason
from sidestep_controllers.step.thresholds import AT_REST, ON_PLAN
from sidestep_controllers.step.trajectory.sampling import due_at, sample
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel

_TURNING_BACK = -0.7  # the cosine between two segments, under which the plan has stopped between them


def planned_stops(times: Array, positions: Array, velocities: Array | None = None) -> NDArray[np.intp]:
    """The points at which a plan rests or turns back, one for each place.

    Its start and last point are none.
    """
    if len(times) < 2:
        return np.zeros(0, np.intp)
    rates = np.diff(positions, axis=0) / np.diff(times)[:, None]
    lengths = np.linalg.norm(rates, axis=1)
    # Without velocities, a point is as slow as the slower of its two segments.
    segments = np.abs(rates).max(axis=1)
    speeds = np.minimum(np.r_[np.inf, segments], np.r_[segments, np.inf])
    if velocities is not None:
        speeds = np.abs(velocities).max(axis=1)
    rests = (
        (speeds < AT_REST) & (speeds <= np.r_[speeds[1:], np.inf]) & (speeds <= np.r_[np.inf, speeds[:-1]])
    )
    rests[1:-1] |= (rates[1:] * rates[:-1]).sum(axis=1) < _TURNING_BACK * lengths[1:] * lengths[:-1]
    rests[0] |= times[0] == 0
    points = np.flatnonzero(rests[:-1])
    # Two rests are one place if the plan has not left it in between.
    moved = np.ones(len(points), bool)
    if len(points) > 1:
        spans = np.maximum.reduceat(positions, points) - np.minimum.reduceat(positions, points)
        moved[1:] = np.maximum(spans[:-1], np.abs(np.diff(positions[points], axis=0))).max(axis=1) > ON_PLAN
    return points[moved & (times[points] > 0)]


@kernel
def _is_there(cycle: Record, p: Record) -> bool:
    """Whether the last command came within `arrival` of its setpoint, and no dodge swung it past."""
    command, setpoint = cycle.command, cycle.setpoint
    for j in range(cycle.joints):
        if abs(setpoint.q[j] + setpoint.v[j] * cycle.dt - command.q[j]) > p.arrival:
            return False
        if cycle.dodging and abs(setpoint.v[j] - command.v[j]) > p.kp * p.arrival:
            return False
    return True


@kernel
def wait_at_stop(cycle: Record, p: Record, plan: Record) -> None:
    """If the next command is due at or after a stop that the arm is short of, hold the clock there."""
    progress = cycle.progress
    next_command = progress.time + cycle.time_scaling.rate * cycle.scaling * max(p.lead, cycle.dt)
    while progress.next_stop < plan.stop_count:
        due = due_at(cycle, plan, int(plan.stops[progress.next_stop]))
        if next_command < due:
            return
        if due > progress.start_time and not _is_there(cycle, p):
            progress.time, cycle.time_scaling.rate, cycle.reason = due, 0.0, Reason.SHORT_OF_STOP.value
            sample(cycle, plan, due, cycle.reference)
            return
        progress.next_stop += 1
