"""The second half of the vision: obstacle pixels from several cameras in, `Obstacles` out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sidestep_description.common import MAX_OBSTACLE_POINTS, Array, DepthFrame, InputError, Obstacles, suggest
from sidestep_vision.camera import CLOCK_RESET, Pace, rectified
from sidestep_vision.compiled import Image, Mask
from sidestep_vision.segmentation import checked
from sidestep_vision.settings import Settings
from sidestep_vision.tracking.capsules import AGE, COLUMNS, POINT, RADIUS, VELOCITY, remoteness_from, thin
from sidestep_vision.tracking.motion import velocities
from sidestep_vision.tracking.shadows import FREE_MARGIN, shadows
from sidestep_vision.tracking.view import View, depths, look

FRESH = 0.25  # s; an older view says nothing about what is free or how fast things move
_COAST = 0.15  # s; time constant with which an unseen obstacle is taken to slow down
_SAME_SURFACE = 0.1  # m


@dataclass
class _Camera:
    """All that is kept of one camera."""

    history: list[tuple[View, Array]] = field(default_factory=list)  # recent views with the rows they saw
    rows: Array = field(default_factory=lambda: np.empty((0, COLUMNS)))  # seen and remembered
    seen_at: float = -math.inf
    trouble: str = "has given no frame yet"
    pace: Pace = field(default_factory=Pace)


class ObstacleTracker:
    """Turns obstacle pixels into capsules with velocities. It knows no robot."""

    def __init__(
        self,
        camera_names: Sequence[str],
        settings: Settings = Settings(),  # noqa: B008
        most_rows: int = MAX_OBSTACLE_POINTS,
    ) -> None:
        if not camera_names or len(set(camera_names)) < len(camera_names):
            raise InputError(f"cameras {list(camera_names)}: give at least one, each with a name of its own")
        self._cameras = {name: _Camera() for name in camera_names}
        self._settings = settings
        self._share = most_rows // len(camera_names)
        self._focus: tuple[Array, float] | None = None
        self.camera_timeout: float | None = None  # s; the controller's, if it is known

    def focus_on(self, centre: Array, radius: float) -> None:
        """Say which ball (m) holds the arm, so that rows far from it can be coarser."""
        self._focus = centre, radius

    def add(
        self,
        frame: DepthFrame,
        obstacle: Mask | None = None,
        arm: Image | None = None,
        trouble: str = "",
        now: float = -math.inf,
    ) -> bool:
        """Take a camera's next frame; one that is no newer than its last is ignored. True if it is good.

        Alone, `frame` is an image of obstacles only: +inf where the ray is known to hold none, and no reading
        where that is unknown. With a whole image, `obstacle` marks the obstacles' readings and `arm` is the
        depth from which the robot filter hides things. A frame with `trouble` is used, but is not good.
        `now` is the time at which it has come.
        """
        frame, camera = rectified(checked(frame)), self._camera(frame.camera.name)
        if camera.history and frame.stamp < camera.history[-1][0].stamp - CLOCK_RESET:
            camera = self._cameras[frame.camera.name] = _Camera()
        if not math.isfinite(frame.stamp) or (camera.history and frame.stamp <= camera.history[-1][0].stamp):
            camera.trouble = f"gave a frame stamped {frame.stamp:.3f} s, which is no newer than its last"
            return False
        obstacle = (frame.depth > 0) & (frame.depth < np.inf) if obstacle is None else obstacle
        arm = np.full_like(frame.depth, np.inf) if arm is None else arm
        view, patches = look(frame, obstacle, arm)
        seen = self._rows(view, patches, camera)
        hidden = self._remembered(view, camera, self._share - len(seen))
        camera.rows, camera.trouble = np.concatenate([seen, hidden]), trouble
        camera.history.append((view, seen))
        if not trouble:
            camera.seen_at = frame.stamp
            camera.pace.note(frame.stamp, max(now, frame.stamp), self.camera_timeout)
            for other in self._cameras.values():
                if other is not camera and len(other.rows):
                    other.rows = _not_seen_gone(other.rows, other.history[-1][0].stamp, view)
        return not trouble

    def forget(self, boxes: Array) -> None:
        """Drop the rows within (n, 2, 3) boxes, which have turned out to hold no obstacle."""
        for camera in self._cameras.values() if len(boxes) else ():
            places = camera.rows[:, None, POINT]
            inside = np.all((boxes[:, 0] <= places) & (places <= boxes[:, 1]), axis=2)
            camera.rows = camera.rows[~np.any(inside, axis=1)]

    def reject(self, name: str, trouble: str) -> None:
        """Note why a camera's latest frame could not be used at all."""
        self._camera(name).trouble = trouble

    def distrust(self, name: str, trouble: str) -> None:
        """Drop all that a camera has seen, and have the arm stop at once, until its next good frame."""
        self._camera(name)
        self._cameras[name] = _Camera(trouble=trouble)

    def obstacles(self) -> Obstacles:
        """Every camera's rows, advanced to the stamp of the newest frame."""
        views = {name: camera.history[-1][0] for name, camera in self._cameras.items() if camera.history}
        stamp = max((view.stamp for view in views.values()), default=0.0)
        tables, behind = [np.empty((0, COLUMNS))], [np.empty((0, 3))]
        for name, view in views.items():
            rows = self._cameras[name].rows
            if len(rows) and stamp - view.stamp <= max(self._settings.memory, FRESH):
                stretches, radii = shadows(rows, view, self._witnesses(view), self._settings.shadow)
                behind.append(stretches)
                tables.append(_advance(rows, stamp - view.stamp))
                tables[-1][:, RADIUS] = radii
        rows = np.concatenate(tables)
        return Obstacles(
            stamp=stamp,
            points=rows[:, POINT].copy(),
            shadows=np.concatenate(behind),
            radii=rows[:, RADIUS].copy(),
            velocities=rows[:, VELOCITY].copy(),
            seen_at=min(-math.inf if c.pace.trouble else c.seen_at for c in self._cameras.values()),
            trouble=self._trouble(stamp),
            interval=max(camera.pace.interval for camera in self._cameras.values()),
        )

    def _camera(self, name: str) -> _Camera:
        if name not in self._cameras:
            raise InputError(f"unknown camera '{name}'; {suggest(name, self._cameras)}")
        return self._cameras[name]

    def _rows(self, view: View, rows: Array, camera: _Camera) -> Array:
        """What `view` sees, with velocities. A quarter of the camera's share is left for memory."""
        span = min(self._settings.motion_time + 0.01, FRESH)
        older, last = camera.history[:-1], camera.history[-1:]
        camera.history = [past for past in older if view.stamp - past[0].stamp <= span] + last
        if len(rows):
            rows, _ = thin(rows, self._settings.resolution, self._share * 3 // 4, self._remoteness(rows))
            recent = [past for past in camera.history if view.stamp - past[0].stamp <= FRESH]
            rows[:, VELOCITY] = velocities(view, rows, recent, self._settings)
        return rows

    def _remoteness(self, rows: Array) -> Array | None:
        return remoteness_from(rows, *self._focus) if self._focus else None

    def _remembered(self, view: View, camera: _Camera, most: int) -> Array:
        """The camera's earlier rows that `view` does not show again, and whose place nobody sees free."""
        if not len(camera.rows):
            return camera.rows
        elapsed = view.stamp - camera.history[-1][0].stamp
        rows = _advance(camera.rows, elapsed)
        rows[:, AGE] += elapsed
        own, sight = depths(view, view.sight, rows, -np.inf)
        _, surface = depths(view, view.surface, rows, np.inf)
        shown = (own <= sight) & (own > surface - _SAME_SURFACE - rows[:, RADIUS])
        rows = rows[~shown & (rows[:, AGE] <= self._settings.memory)]
        for witness in [view, *self._witnesses(view, camera.history[-1][0])] if len(rows) else []:
            rows = _not_seen_gone(rows, view.stamp, witness)
        if len(rows):
            rows[:, VELOCITY] *= math.exp(-elapsed / _COAST)
            rows, _ = thin(rows, self._settings.resolution / 2, most, self._remoteness(rows))
        return rows

    def _witnesses(self, view: View, *excluded: View) -> list[View]:
        """The other healthy cameras' views of about the same time."""
        latest = [
            camera.history[-1][0]
            for camera in self._cameras.values()
            if camera.history and not camera.trouble
        ]
        others = [other for other in latest if other not in (view, *excluded)]
        return [other for other in others if abs(other.stamp - view.stamp) <= FRESH]

    def _trouble(self, stamp: float) -> str:
        reports = []
        for name, camera in self._cameras.items():
            if trouble := camera.trouble or camera.pace.trouble:
                reports.append(f"camera '{name}' {trouble}")
            elif stamp - camera.seen_at > FRESH:
                reports.append(f"camera '{name}' is silent")
        return "; ".join(reports)


def _not_seen_gone(rows: Array, stamp: float, witness: View) -> Array:
    """`rows`, which hold at `stamp`, without the remembered ones whose place `witness` sees free."""
    if not rows[:, AGE].any() or abs(witness.stamp - stamp) > FRESH:
        return rows
    places = rows[:, POINT] + rows[:, VELOCITY] * (witness.stamp - stamp)
    own, free = depths(witness, witness.free, places, -np.inf)
    kept: Array = rows[(rows[:, AGE] == 0) | (free <= own + FREE_MARGIN)]
    return kept


def _advance(rows: Array, elapsed: float) -> Array:
    """A copy of `rows`, `elapsed` seconds on. No velocity is trusted for longer than a view stays fresh."""
    moved = rows.copy()
    if elapsed:
        moved[:, POINT] += rows[:, VELOCITY] * min(elapsed, FRESH)
    return moved
