"""The trajectory in progress, as a law that looks ahead sees it. Times are on the plan's clock, in s."""

from dataclasses import dataclass

import numpy as np

from sidestep_controllers.interface.checks import served
from sidestep_controllers.step.status import Mode
from sidestep_controllers.step.trajectory.sampling import due_at, end_time, sample_rounded
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel


@dataclass
class Waypoint:
    q: Array  # rad
    v: Array  # rad/s, with the clock at its full rate
    a: Array  # rad/s²


@kernel
@dataclass
class Plan:
    """The trajectory in progress. Times are on the plan's clock, in s."""

    _cycle: Record
    _p: Record
    _plan: Record

    @property
    def active(self) -> bool:
        """Whether the arm follows an interpolated trajectory. If not, the other fields mean nothing."""
        plan = served(self._plan)
        return bool(self._cycle.mode == Mode.TRACK.value and plan.count > 0 and not plan.stepwise)

    @property
    def serial(self) -> int:
        """A number that is new with each trajectory."""
        return int(self._cycle.progress.serial)

    @property
    def rate(self) -> float:
        """The clock's seconds per second, under time scaling and speed scaling."""
        return float(self._cycle.time_scaling.rate * self._cycle.scaling)

    @property
    def time(self) -> float:
        """The time of `reference.q`, which is ahead of the clock by the drive's lag."""
        return float(self._cycle.progress.time + self.rate * max(self._p.lead - self._cycle.dt, 0.0))

    @property
    def last_stop(self) -> float:
        """When the planned stop that the arm has last passed was due; or the trajectory's start."""
        plan, progress = served(self._plan), self._cycle.progress
        passed = min(progress.next_stop, plan.stop_count)
        point = int(plan.stops[passed - 1]) if passed > 0 else -1
        return max(due_at(self._cycle, plan, point), float(progress.start_time))

    @property
    def next_stop(self) -> float:
        """When the next is due; or the trajectory's end."""
        plan, stop = served(self._plan), self._cycle.progress.next_stop
        if stop >= plan.stop_count:
            return end_time(self._cycle, plan)
        return due_at(self._cycle, plan, int(plan.stops[stop]))

    def at(self, time: float) -> Waypoint:
        """The plan's `q`, `v` and `a` at any time. Past its end it rests."""
        if not self.active:
            raise ValueError("there is no trajectory to look along; ask reference.plan.active first")
        joints = self._cycle.joints
        out = Waypoint(np.empty(joints), np.empty(joints), np.empty(joints))
        sample_rounded(self._cycle, self._plan, time, out)
        return out
