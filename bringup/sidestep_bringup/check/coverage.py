"""What the cameras cannot see: of the arm's reach, and from the arm as it goes along its plan."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from sidestep_bringup.check.filming import Studio
from sidestep_bringup.check.layout import Eye, Layout
from sidestep_description.common import Array
from sidestep_description.kinematics import sphere_centres
from sidestep_vision.compiled import Mask
from sidestep_vision.space import PERIOD, Grid, unpack

NEAR = 0.5  # m from the arm on its plan
_RANDOM_POSES, _MOST_POSES = 4000, 400
_STRIDE = 0.05  # m that the arm goes between two poses, unless that makes too many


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
    robot, world, grid = layout.robot, layout.world, studio.new_map(()).grid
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
    return Region(grid, swept(poses, 0.0) & free, swept(layout.motion.q[_stations(layout)], NEAR) & free)


def find_coverage(layout: Layout, studio: Studio, eyes: tuple[Eye, ...]) -> Coverage:
    """Runs the shield's own map along the plan."""
    bare, moving = studio.new_map(eyes), studio.new_map(eyes)
    sights = {eye.camera.name: studio.bare_sight(eye) for eye in eyes}
    for name, sight in sights.items():
        bare.add(name, sight)
    assert bare.space
    seen = {name: unpack(bare.grid.seen(sight).free) for name, sight in sights.items()}

    rows, gaps, places = _stations(layout), [], []
    t, q = layout.motion.t[rows], layout.motion.q[rows]
    centres, radii = sphere_centres(layout.robot, q), layout.robot.control_points.radii
    steps = np.linalg.norm(np.diff(centres, axis=0, prepend=centres[:1], append=centres[-1:]), axis=2)
    for k in range(len(rows)):
        for eye in eyes:
            moving.add(eye.camera.name, studio.sight(eye, q[k], t[k] + k * PERIOD))
        space = moving.space
        assert space
        distances = map_coordinates(space.to_unseen, ((centres[k] - space.origin) / space.cell).T, float, 1)
        each = np.where(np.maximum(steps[k], steps[k + 1]) > 1e-4, distances / 100 - radii, np.inf)
        gaps.append(each.min())
        places.append(space.describe(centres[k, each.argmin()]))
    return Coverage(eyes, seen, bare.space.to_unseen == 0, t, np.array(gaps), tuple(places))


def _stations(layout: Layout) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    """Which of the motion's poses to look from: its ends, and evenly along the way."""
    rows = np.linspace(0, len(layout.motion.t) - 1, min(len(layout.motion.t), 20 * _MOST_POSES)).astype(int)
    steps = np.diff(sphere_centres(layout.robot, layout.motion.q[rows]), axis=0)
    travel = np.append(0.0, np.linalg.norm(steps, axis=2).max(axis=1, initial=0.0).cumsum())
    marks = np.linspace(0, travel[-1], min(int(travel[-1] / _STRIDE) + 2, _MOST_POSES))
    return np.unique(rows[travel.searchsorted(marks).clip(0, len(rows) - 1)])
