"""Obstacles from inputs that show nothing else: depth images and point clouds, side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sidestep_description.common import MAX_OBSTACLE_POINTS, Array, DepthFrame, Obstacles
from sidestep_vision.camera import CLOCK_RESET, Pace
from sidestep_vision.settings import Settings
from sidestep_vision.space import PERIOD, Sight, SpaceMap
from sidestep_vision.tracking.capsules import AREA, COLUMNS, POINT, RADIUS, VELOCITY, remoteness_from, thin
from sidestep_vision.tracking.motion import velocities
from sidestep_vision.tracking.tracker import FRESH, ObstacleTracker
from sidestep_vision.tracking.view import View


@dataclass
class _Cloud:
    history: list[tuple[View, Array]] = field(default_factory=list)
    trouble: str = "has given no cloud yet"
    pace: Pace = field(default_factory=Pace)


class Fusion:
    """`reach` is the radius (m) about the root link's origin that holds the arm."""

    def __init__(
        self, cameras: Sequence[str], clouds: Sequence[str], settings: Settings, reach: float
    ) -> None:
        self._settings, self._reach = settings, reach
        self._share = MAX_OBSTACLE_POINTS // (len(cameras) + len(clouds))
        self._clouds = {name: _Cloud() for name in clouds}
        self._tracker = ObstacleTracker(cameras, settings, self._share * len(cameras)) if cameras else None
        if self._tracker:
            self._tracker.focus_on(np.zeros(3), reach)
        self._timeout: float | None = None
        self._map: SpaceMap | None = None
        self._sighted: dict[str, tuple[float, str]] = {}  # each camera's last sight, and what is wrong

    def serve(self, *, space: SpaceMap | None, camera_timeout: float | None) -> None:
        """With a map, the obstacles tell of free space, and are good only while its cameras' sights come."""
        if space is not self._map:
            self._map, self._sighted = space, dict.fromkeys(space.cameras if space else (), (-math.inf, ""))
        self._timeout = camera_timeout
        if self._tracker:
            self._tracker.camera_timeout = camera_timeout

    def add_sight(self, name: str, sight: Sight) -> None:
        if self._map:
            self._map.add(name, sight)
            self._sighted[name] = sight.stamp, ""

    def reject_sight(self, name: str, trouble: str) -> None:
        if self._map:
            self._sighted[name] = self._sighted[name][0], trouble

    def add_frame(self, frame: DepthFrame, now: float = -math.inf) -> None:
        """0 and +inf are pixels with no obstacle; NaN is unknown, and too many make a bad frame."""
        assert self._tracker
        unknown = float(np.mean(np.isnan(frame.depth[::4, ::4]) | (frame.depth[::4, ::4] < 0)))
        bad = unknown > self._settings.max_invalid
        trouble = f"has no reading in {unknown:.0%} of its pixels" if bad else ""
        self._tracker.add(frame, trouble=trouble, now=now)

    def add_points(self, name: str, stamp: float, points: Array, now: float = -math.inf) -> None:
        """(n, 3) in the root frame. A cloud does not say what it hides: no shadows, no memory."""
        cloud, cell = self._clouds[name], self._settings.resolution
        if cloud.history and 0 <= cloud.history[-1][0].stamp - stamp <= CLOCK_RESET:
            cloud.trouble = f"gave a cloud stamped {stamp:.3f} s, which is no newer than its last"
            return
        view, rows = _all_seeing(stamp), np.zeros((len(points), COLUMNS))
        span = min(self._settings.motion_time + 0.01, FRESH)
        history = [past for past in cloud.history[:-1] if 0 < stamp - past[0].stamp <= span]
        history += [past for past in cloud.history[-1:] if 0 < stamp - past[0].stamp <= FRESH]
        if len(points):
            rows[:, POINT], rows[:, AREA] = points, (cell / 2) ** 2
            rows, _ = thin(rows, cell, self._share, remoteness_from(rows, np.zeros(3), self._reach))
            rows[:, VELOCITY] = velocities(view, rows, history, self._settings)
        cloud.history, cloud.trouble = [*history, (view, rows)], ""
        cloud.pace.note(stamp, max(now, stamp), self._timeout)

    def reject(self, name: str, trouble: str) -> None:
        if name in self._clouds:
            self._clouds[name].trouble = trouble
        elif self._tracker:
            self._tracker.reject(name, trouble)

    def obstacles(self) -> Obstacles:
        """Every input's rows, advanced to the newest stamp."""
        parts = [_as_obstacles(name, cloud) for name, cloud in self._clouds.items()]
        parts += [self._tracker.obstacles()] if self._tracker else []
        stamp = max(part.stamp for part in parts)
        fused = Obstacles(
            stamp,
            np.concatenate(
                [part.points + part.velocities * min(stamp - part.stamp, FRESH) for part in parts]
            ),
            np.concatenate([part.shadows for part in parts]),
            np.concatenate([part.radii for part in parts]),
            np.concatenate([part.velocities for part in parts]),
            seen_at=min(part.seen_at for part in parts),
            trouble="; ".join(part.trouble for part in parts if part.trouble),
            interval=max(part.interval for part in parts),
        )
        return self._with_space(fused, self._map) if self._map else fused

    def _with_space(self, obstacles: Obstacles, space: SpaceMap) -> Obstacles:
        """A sight stands for its camera's frames until the next is due."""
        seen_at, troubles = obstacles.seen_at, [obstacles.trouble]
        for name, (stamp, trouble) in self._sighted.items():
            until = stamp + PERIOD + obstacles.interval
            seen_at = min(seen_at, until)
            if trouble or (until < obstacles.seen_at - PERIOD and not obstacles.trouble):
                troubles.append(f"camera '{name}' {trouble or 'sends no sight, which the shield needs'}")
        return replace(
            obstacles, seen_at=seen_at, trouble="; ".join(filter(None, troubles)), space=space.space
        )


def _all_seeing(stamp: float) -> View:
    """A view of one tile, in which every point is in sight."""
    projection, clear = np.zeros((3, 4)), np.full((1, 1), np.inf, np.float32)
    projection[:, 3] = 0.5, 0.5, 1.0
    return View(stamp, np.zeros(3), projection, clear, clear, clear, clear)


def _as_obstacles(name: str, cloud: _Cloud) -> Obstacles:
    view, rows = cloud.history[-1] if cloud.history else (_all_seeing(0.0), np.empty((0, COLUMNS)))
    return Obstacles(
        view.stamp,
        rows[:, POINT],
        np.zeros((len(rows), 3)),
        rows[:, RADIUS],
        rows[:, VELOCITY],
        seen_at=view.stamp if cloud.history and not cloud.pace.trouble else -math.inf,
        trouble=f"'{name}' {trouble}" if (trouble := cloud.trouble or cloud.pace.trouble) else "",
        interval=cloud.pace.interval,
    )
