"""What the cameras cannot see: of the arm's reach, and from the arm as it goes along its plan."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from sidestep_bringup.check.filming import Studio
from sidestep_bringup.check.layout import Eye, Layout
from sidestep_description.common import Array
from sidestep_description.kinematics import sphere_centres
from sidestep_vision.compiled import Mask
from sidestep_vision.space import PERIOD, Grid, unpack

NEAR = 0.5  # m from the arm on its plan
_RANDOM_POSES, _BATCH = 4000, 8000
_MOST_POSES = 400  # that are filmed
_STRIDE = 0.05  # m that the arm goes between two poses that are judged


@dataclass(frozen=True, eq=False)
class Region:
    """Masks on the shield's grid, without what is solid or declared empty."""

    grid: Grid
    reach: Mask  # what the arm can get to
    near: Mask  # within NEAR of the arm on its plan

    def places(self, mask: Mask) -> Array:
        return np.asarray(self.grid.origin + self.grid.cell * np.argwhere(mask))


@dataclass(frozen=True, eq=False)
class Coverage:
    eyes: tuple[Eye, ...]
    seen: dict[str, Mask]  # by each camera, with the arm out of the way
    unseen: Mask  # where a person could then be
    t: Array  # s, along the plan
    gaps: Array  # m from the moving parts of the arm to unseen space; inf at rest
    places: tuple[str, ...]  # which space that is, and why nobody sees it

    def share(self, of: Mask, name: str | None = None) -> float:
        """How much of a region one camera sees, or any."""
        seen = self.seen[name] if name else np.any(list(self.seen.values()), axis=0)
        return float(seen[of].mean()) if of.any() else 1.0


def find_region(layout: Layout, studio: Studio) -> Region:
    robot, world, grid = layout.loaded, layout.world, studio.new_map(()).grid
    limits = [(-np.pi, np.pi) if j.kind == "continuous" else (j.lower, j.upper) for j in robot.joints]
    lower, upper = np.transpose(limits)
    poses = np.random.default_rng(0).uniform(lower, upper, (_RANDOM_POSES, len(limits)))

    def swept(q: Array, margin: float) -> Mask:
        centres = sphere_centres(robot, q)
        radii = np.broadcast_to(robot.control_points.radii + margin, centres.shape[:2])
        return unpack(grid.balls(np.dstack([centres, radii]).reshape(-1, 4)))

    # A camera cannot tell the cell next to a surface from the surface.
    solids = [*world.fixtures, *world.scenery]
    solids += [] if world.floor is None else [np.array([[-np.inf] * 3, [np.inf, np.inf, world.floor]])]
    empty = np.reshape([(zone.min, zone.max) for zone in layout.scenario.vision.empty], (-1, 2, 3))
    free = ~unpack(grid.boxes(np.reshape(solids, (-1, 2, 3)), grid.cell) | grid.boxes(empty))
    rows = _stations(layout)
    filmed = layout.motion.q[[rows[stretch[-1]] for stretch in _stretches(len(rows))]]
    return Region(grid, swept(poses, 0.0) & free, swept(filmed, NEAR) & free)


def find_coverage(layout: Layout, studio: Studio, eyes: tuple[Eye, ...]) -> Coverage:
    """Runs the shield's own map along the plan."""
    bare, moving = studio.new_map(eyes), studio.new_map(eyes)
    sights = {eye.camera.name: studio.bare_sight(eye) for eye in eyes}
    for name, sight in sights.items():
        bare.add(name, sight)
    assert bare.space
    seen = {name: unpack(bare.grid.seen(sight).free) for name, sight in sights.items()}

    rows = _stations(layout)
    t, q, radii = layout.motion.t[rows], layout.motion.q[rows], layout.loaded.control_points.radii
    centres = sphere_centres(layout.loaded, q)
    steps = np.linalg.norm(np.diff(centres, axis=0, prepend=centres[:1], append=centres[-1:]), axis=2)
    moves = np.maximum(steps[:-1], steps[1:]) > 1e-4
    times, gaps, places = [], [], []
    for k, stretch in enumerate(_stretches(len(rows))):
        for eye in eyes:
            moving.add(eye.camera.name, studio.sight(eye, q[stretch[-1]], t[stretch[-1]] + k * PERIOD))
        space = moving.space
        assert space
        cells = np.moveaxis((centres[stretch] - space.origin) / space.cell, -1, 0)
        each = np.where(
            moves[stretch], map_coordinates(space.to_unseen, cells, float, 1) / 100 - radii, np.inf
        )
        pose, sphere = divmod(int(each.argmin()), len(radii))
        times.append(t[stretch[pose]])
        gaps.append(each.min())
        places.append(space.describe(centres[stretch[pose], sphere]))
    return Coverage(eyes, seen, bare.space.to_unseen == 0, np.array(times), np.array(gaps), tuple(places))


def _stations(layout: Layout) -> NDArray[np.intp]:
    """Which of the motion's poses are judged: its ends, and evenly along the way."""
    q, steps = layout.motion.q, [np.zeros(1)]
    for first in range(0, len(q) - 1, _BATCH):
        moved = np.diff(sphere_centres(layout.loaded, q[first : first + _BATCH + 1]), axis=0)
        steps.append(np.linalg.norm(moved, axis=2).max(axis=1, initial=0.0))
    travel = np.concatenate(steps).cumsum()
    marks = np.linspace(0, travel[-1], int(travel[-1] / _STRIDE) + 2)
    return np.unique(travel.searchsorted(marks).clip(0, len(q) - 1))


def _stretches(stations: int) -> list[NDArray[np.intp]]:
    """The stations in groups, each of which is filmed at its last. The start is a group of its own."""
    lasts = np.linspace(0, stations - 1, min(stations, _MOST_POSES)).round().astype(int)
    return np.split(np.arange(stations), lasts[:-1] + 1)
