"""Checking a plan before its run, and scoring the run afterwards."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from sidestep_bringup.plans import Plan
from sidestep_bringup.results import Run
from sidestep_bringup.scenario import Scenario
from sidestep_bringup.score.arm import Load, with_attachments
from sidestep_bringup.score.collisions import collisions
from sidestep_bringup.score.motion import Motion
from sidestep_bringup.score.path import departures, planned_motion, stops_missed, tilts
from sidestep_bringup.score.people import Crowd, Sighting, meetings
from sidestep_description.common import Array
from sidestep_description.kinematics import point_jacobian, tool_pose
from sidestep_description.model import Robot
from sidestep_hardware.simulation import World

_EVERY = 5  # cycles between the poses whose excursion and tilt are measured
_MOST_WARNINGS = 10


class Evidence(NamedTuple):
    """What a score needs that a Run does not keep."""

    position: Array  # (n, j), true
    velocity: Array
    sightings: Sequence[Sighting]  # at least those of the last moments before each contact


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        logging.getLogger(__name__).warning("warning: %s", warning)


class Judge:
    """Of one scenario, in any simulator. `warnings` says where its plan, if followed exactly, collides."""

    def __init__(
        self, scenario: Scenario, robot: Robot, world: World, start: Array, plan: Plan | None
    ) -> None:
        robot = with_attachments(robot, scenario.vision.attachments)
        self._scenario, self._robot, self._world, self._plan = scenario, robot, world, plan
        self._planned = planned_motion(robot, plan) if plan else Motion(robot, np.zeros(1), start[None])
        loads = self._loads(self._planned, [(piece.picked, piece.placed) for piece in scenario.workpieces])
        firsts = {each.against: each for each in reversed(collisions(self._planned, world, loads))}
        self.warnings = tuple(
            f"the plan takes {each.link} into {each.place} at {each.time_s:.2f} s"
            for each in sorted(firsts.values(), key=lambda each: each.time_s)[:_MOST_WARNINGS]
        )

    def score(self, run: Run, parameters: Mapping[str, Any], evidence: Evidence) -> Run:
        """`run` with its score, and with the tool's pose. `parameters` are all of the law's, as it ran."""
        motion, summary = Motion(self._robot, run.t, evidence.position), run.summary
        loads = self._loads(motion, [(piece.picked, piece.placed) for piece in run.workpieces])
        if self._scenario.recording is None:  # which holds no true person
            crowd, allowed = Crowd(run, self._world), parameters.get("contact_speed", 0.0)
            strikes, touches, closing = meetings(
                motion, evidence.velocity, crowd, loads, evidence.sightings, allowed
            )
            summary = replace(summary, strikes=strikes, touches=touches, max_closing_speed_m_s=closing)
            if self._scenario.vision.attachments:  # which no simulator's own count of contacts includes
                summary = replace(summary, contacts=max(summary.contacts, len(strikes) + len(touches)))
        else:
            summary = replace(summary, strikes=None, touches=None)
        position, orientation, speed = _tool(motion, evidence.velocity)
        excursion, tilt = self._departures(run, motion)
        planned, plan = self._planned_time(), self._plan
        summary = replace(
            summary,
            collisions=collisions(motion, self._world, loads),
            max_tool_speed_m_s=round(speed, 4),
            max_excursion_m=round(excursion, 4),
            max_tilt_rad=None if tilt is None else round(tilt, 4),
            planned_s=planned,
            delay_s=round(summary.duration_s - planned, 6) + 0.0
            if summary.completed and planned is not None
            else None,
            stops_missed=stops_missed(plan, motion, run.trajectory_time, summary.completed) if plan else 0,
            warnings=self.warnings,
            parameters=dict(parameters),
        )
        return replace(run, summary=summary, tool_position=position, tool_orientation=orientation)

    def _loads(self, motion: Motion, times: Iterable[tuple[float | None, float | None]]) -> list[Load]:
        return [
            Load(f"workpieces[{k}]", self._world.workpieces[k], motion.cycle(picked), motion.cycle(placed))
            for k, (picked, placed) in enumerate(times)
            if motion.cycle(picked) < len(motion.t)
        ]

    def _planned_time(self) -> float | None:
        """None if there is a Cartesian goal, which takes as long as it takes."""
        moves = self._scenario.moves
        if any(move.tool or move.path for move in moves):
            return None
        return round(
            sum(move.duration or move.hold or 0.0 for move in moves) or float(self._planned.t[-1]), 6
        )

    def _departures(self, run: Run, motion: Motion) -> tuple[float, float | None]:
        """The greatest excursion and tilt. A Cartesian goal's path is its reference, and it has no tilt."""
        rows = np.union1d(np.arange(0, len(run.t), _EVERY), [len(run.t) - 1])
        tool, wanted = (tool_pose(self._robot, q[rows]) for q in (motion.q, run.reference))
        path, by_joints = tool_pose(self._robot, self._planned.q), np.ones(len(rows), bool)
        if run.tool_reference is not None:
            by_joints = np.isnan(run.tool_reference[rows, 0])
            wanted[~by_joints, :3, 3] = run.tool_reference[rows][~by_joints]
        # After an abort the reference is wherever the arm stopped.
        ordered = (run.t[rows] < run.summary.duration_s) | run.summary.completed
        if not all(move.is_planned for move in self._scenario.moves):
            path = np.concatenate([path, wanted[ordered]])
        excursions, tilted = departures(tool, path)
        # An arm that only lags is tilted from its reference, and one that turns on the spot from its path.
        tilted = np.where(ordered, np.minimum(tilted, tilts(tool, wanted)), tilted)[by_joints]
        has_plan = self._plan is not None or run.tool_reference is None
        return float(excursions.max()), float(tilted.max()) if has_plan and len(tilted) else None


def score_tool(run: Run, ordered: NDArray[np.bool_]) -> Run:
    """A run with no scenario, with the tool's pose and figures. Its path is the reference while `ordered`."""
    position, orientation, speed = _tool(Motion(run.robot, run.t, run.position), run.velocity)
    rows = np.flatnonzero(ordered)[::_EVERY] if ordered.any() else [0]
    tool, wanted = (tool_pose(run.robot, q[rows]) for q in (run.position, run.reference))
    excursions, tilted = departures(tool, wanted)
    summary = replace(
        run.summary,
        max_tool_speed_m_s=round(speed, 4),
        max_excursion_m=round(float(excursions.max()), 4),
        max_tilt_rad=round(float(np.minimum(tilted, tilts(tool, wanted)).max()), 4),
    )
    return replace(run, summary=summary, tool_position=position, tool_orientation=orientation)


def _tool(motion: Motion, rates: Array) -> tuple[Array, Array, float]:
    """The tool's positions, its quaternions (x, y, z, w) with no jump of sign, and its greatest speed."""
    robot, frame = motion.robot, motion.robot.frames[motion.robot.tool]
    positions, quaternions, speed = np.empty((len(rates), 3)), np.empty((len(rates), 4)), 0.0
    for rows, poses in motion.batches():
        tool = poses[:, frame.body] @ frame.body_from_link
        positions[rows], quaternions[rows] = tool[:, :3, 3], Rotation.from_matrix(tool[:, :3, :3]).as_quat()
        jacobian = point_jacobian(robot, poses, frame.body, tool[:, :3, 3])[:, :3]
        speed = max(
            speed, float(np.linalg.norm(np.einsum("nij,nj->ni", jacobian, rates[rows]), axis=1).max())
        )
    quaternions[1:] *= np.where((quaternions[1:] * quaternions[:-1]).sum(axis=1) < 0, -1, 1).cumprod()[
        :, None
    ]
    return positions, quaternions, speed
