"""Collecting the cycles of a run into a Run."""

import math
import sys
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from sidestep_bringup.results import Run, StepTimes, Summary
from sidestep_bringup.score import SEEN_FOR, Evidence, Sighting
from sidestep_description.common import Array, Obstacles
from sidestep_description.model import Robot
from sidestep_hardware.driver import JointState
from sidestep_hardware.simulation import World

MOST_SIGHTS, MOST_POINTS = 600, 300  # how much is kept of what the law saw
_SIGHTING_EVERY = 0.1  # s, between the whole sightings that are kept for the score


class Account(Protocol):
    """What a Controller tells of its last cycle, wherever it runs."""

    @property
    def reference(self) -> Array: ...
    @property
    def trajectory_time(self) -> float: ...
    @property
    def clearance(self) -> float: ...
    @property
    def risk(self) -> float: ...
    @property
    def outcome(self) -> str: ...
    @property
    def reason(self) -> str: ...
    @property
    def step_seconds(self) -> float: ...
    @property
    def protective_distance(self) -> float: ...
    @property
    def reaction_time(self) -> float: ...
    @property
    def held_at(self) -> Array | None: ...


class Recorder:
    """Holds up to `capacity` cycles. Memory is taken only as they come."""

    def __init__(self, robot: Robot, world: World, capacity: int) -> None:
        self.cycles = 0
        self._robot, self._world = robot, world
        self._vectors = np.empty((capacity, 6, len(robot.joints)))
        self._scalars = np.empty((capacity, 6))
        self._reasons: list[str] = []
        self._touching = np.zeros(1, bool)  # for each obstacle; a recording counts as one
        self._tool_reference, self._force = np.empty((2, capacity, 3))
        self._effort = np.empty((capacity, len(robot.joints)))
        self._has_goal = self._by_effort = False
        self._signals: dict[str, Array] = {}
        self._shield: Array | None = None  # S, T and the place that is held
        self._contacts = 0
        self._seen: list[tuple[float, Obstacles]] = []
        self._news: Obstacles | None = None
        self._interval = 0.06  # s between sights, doubled whenever there are too many
        self._recent: deque[Sighting] = deque(maxlen=round(SEEN_FOR / _SIGHTING_EVERY) + 1)
        self._before_contacts: dict[float, Sighting] = {}
        self._latest: Obstacles | None = None

    def see(self, obstacles: Obstacles) -> None:
        """Note what the controller has been given."""
        self._news = self._latest = obstacles

    def add(
        self,
        state: JointState,
        command: Array,
        controller: Account,
        gaps: Array,
        truth: JointState | None = None,
    ) -> None:
        """Note one cycle. `gaps` are the true clearances, and `truth` is `state` without its noise."""
        nearest, truth, recent = np.inf, truth or state, self._recent
        if self._latest and (not recent or state.stamp - recent[-1].held >= _SIGHTING_EVERY):
            self._sight(state.stamp)
        if len(gaps):
            nearest, touching = gaps.min(), self._world.by_obstacle(gaps) <= 0
            if begun := int(np.count_nonzero(touching & ~self._touching)):
                self._contacts += begun
                self._sight(state.stamp)
                self._before_contacts |= {sighting.held: sighting for sighting in recent}
            self._touching = touching
        joints = state.position, state.velocity, truth.position, truth.velocity
        self._vectors[self.cycles] = controller.reference, command, *joints
        sensed = controller.clearance, controller.risk, controller.trajectory_time, controller.step_seconds
        self._scalars[self.cycles] = state.stamp, nearest, *sensed
        self._reasons.append(sys.intern(controller.reason))
        if not math.isnan(controller.protective_distance):
            self._add_shield(controller)
        self.cycles += 1
        if self._news and (not self._seen or state.stamp - self._seen[-1][0] >= self._interval):
            self._seen.append((state.stamp, _thinned(self._news)))
            self._news = None
            if len(self._seen) > MOST_SIGHTS:
                self._seen, self._interval = self._seen[::2], 2 * self._interval

    def _add_shield(self, controller: Account) -> None:
        if self._shield is None:
            self._shield = np.full((len(self._scalars), 5), np.nan)
        self._shield[self.cycles, :2] = controller.protective_distance, controller.reaction_time
        if (place := controller.held_at) is not None:
            self._shield[self.cycles, 2:] = place

    def _sight(self, t: float) -> None:
        if self._latest:
            self._recent.append(Sighting(t, self._latest.stamp, self._latest.points.copy()))
            self._latest = None

    def evidence(self) -> Evidence:
        position, velocity = self._vectors[: self.cycles, 4:].transpose(1, 0, 2)
        return Evidence(position, velocity, tuple(self._before_contacts.values()))

    def add_tool(self, reference: Array | None, torques: tuple[Array, Array] | None) -> None:
        """Add to the last cycle the tool's reference, and a torque law's efforts and estimated force."""
        self._tool_reference[self.cycles - 1] = np.nan if reference is None else reference
        self._has_goal |= reference is not None
        if torques:
            self._by_effort, self._effort[self.cycles - 1], self._force[self.cycles - 1] = True, *torques

    def add_signals(self, values: Mapping[str, float]) -> None:
        """Add the law's named signals to the last cycle. They are the same ones in every cycle."""
        for name, value in values.items():
            if name not in self._signals:
                self._signals[name] = np.empty(len(self._scalars))
            self._signals[name][self.cycles - 1] = value

    def finish(self, law: str, compiled: bool, moves_ended: float | None, stop_reason: str | None) -> Run:
        """The whole run, with its summary."""
        reference, command, position, velocity = self._vectors[: self.cycles, :4].transpose(1, 0, 2)
        t, clearance, sensed_clearance, risk, trajectory_time, step_seconds = self._scalars[: self.cycles].T
        summary = Summary(
            law=law,
            compiled=compiled,
            completed=stop_reason is None,
            stop_reason=stop_reason,
            duration_s=round(float(t[-1]) if moves_ended is None else moves_ended, 6),
            contacts=self._contacts,
            min_clearance_m=float(clearance.min()) if np.isfinite(clearance.min()) else None,
            max_tracking_error_rad=float(np.abs(position - reference).max()),
            step_us=StepTimes(*np.percentile(1e6 * step_seconds, (50, 99, 100)).round(2).tolist()),
        )
        balls = self._world.balls
        paths = [[np.interp(t, ball.times, values) for values in ball.places.T] for ball in balls]
        run = Run(
            robot=self._robot,
            summary=summary,
            t=t,
            reference=reference,
            command=command,
            position=position,
            velocity=velocity,
            clearance=clearance,
            sensed_clearance=sensed_clearance,
            risk=risk,
            trajectory_time=trajectory_time,
            reason=tuple(self._reasons),
            step_seconds=step_seconds,
            ball_radii=np.array([ball.radius for ball in balls]),
            ball_positions=np.reshape(paths, (len(balls), 3, len(t))).transpose(2, 0, 1),
            cameras=tuple(sensor.camera for sensor in self._world.sensors),
            floor=self._world.floor,
            fixtures=np.concatenate([self._world.fixtures, self._world.scenery]),
            seen=tuple(self._seen),
            signals={name: values[: self.cycles] for name, values in self._signals.items()},
            people=self._world.people,
            keep_out=self._world.keep_out,
            tool_reference=self._tool_reference[: self.cycles] if self._has_goal else None,
            effort=self._effort[: self.cycles] if self._by_effort else None,
            force=self._force[: self.cycles] if self._by_effort else None,
        )
        if self._shield is None:
            return run
        shield = self._shield[: self.cycles]
        return replace(
            run, protective_distance=shield[:, 0], reaction_time=shield[:, 1], held_at=shield[:, 2:]
        )


def _thinned(obstacles: Obstacles) -> Obstacles:
    every = len(obstacles.radii) // MOST_POINTS + 1
    rows = {f: getattr(obstacles, f)[::every].copy() for f in ("points", "shadows", "radii", "velocities")}
    return replace(obstacles, **rows)
