"""Where to mount cameras: the best few of some sixty places round the work."""

from itertools import combinations, product

import numpy as np

from sidestep_bringup.check.coverage import Region
from sidestep_bringup.check.filming import Studio
from sidestep_bringup.check.layout import D435, Eye, Layout
from sidestep_description.common import Array, InputError
from sidestep_description.kinematics import arm_size, sphere_centres
from sidestep_hardware.simulation import aim_camera
from sidestep_vision.space import unpack

_RINGS = ((1.9, 1.0), (1.7, 1.6), (2.1, 1.5), (1.0, 2.1))  # m, for a UR10e: out from the work, and above it
_BEARINGS = 16
_UR10E_SIZE = 1.45  # m
_NEAR_WEIGHT = 10.0  # of all the space near the plan, beside 1 for all the arm's reach
_SECOND_VIEW = 0.25  # what a second camera on the far side adds to a place; a person hides it from one
_CLEARANCE = 0.1  # m from anything solid


def place_cameras(
    layout: Layout, studio: Studio, region: Region, count: int
) -> tuple[tuple[Eye, ...], Array]:
    """The cameras, with the first one's lens or else a D435's, and the point at which all of them look."""
    motion = layout.motion
    centres = sphere_centres(layout.robot, motion.q[:: len(motion.q) // 500 + 1]).reshape(-1, 3)
    target = ((centres.min(axis=0) + centres.max(axis=0)) / 2).round(2)
    spots = _spots(layout, region, target)
    if len(spots) < count:
        raise InputError(f"there is room for {len(spots)} cameras round this plan, not {count}")
    lens = layout.eyes[0].camera if layout.eyes else D435
    size, fov = (lens.width, lens.height), float(np.degrees(2 * np.arctan(lens.width / 2 / lens.fx)))

    wanted = region.reach | region.near
    weights = (
        region.reach / max(int(region.reach.sum()), 1)
        + _NEAR_WEIGHT * region.near / max(int(region.near.sum()), 1)
    )[wanted]
    sights = (studio.bare_sight(Eye(aim_camera("", spot, target, size, fov))) for spot in spots)
    seen = np.array([unpack(region.grid.seen(sight).free)[wanted] for sight in sights])
    ways = (spots - target) / np.linalg.norm(spots - target, axis=1, keepdims=True)
    unlike = np.sqrt(np.clip(1 - ways @ ways.T, 0, 1))  # 0 from one side, and 1 from a right angle on

    def worth(chosen: list[int]) -> float:
        again = np.zeros(len(weights))
        for i, j in combinations(chosen, 2):
            again += (seen[i] & seen[j]) * unlike[i, j]
        return float(np.sum(weights * (seen[chosen].any(axis=0) + _SECOND_VIEW * (1 - 0.25**again))))

    chosen: list[int] = []
    for turn in range(2 * count):  # one by one, and then each again, given the others
        others = chosen[turn >= count :]
        _, best = max((worth([*others, k]), k) for k in range(len(spots)) if k not in others)
        chosen = [*others, best]
    cameras = (
        aim_camera(f"camera_{n}", spots[k], target, size, fov) for n, k in enumerate(sorted(chosen), 1)
    )
    return tuple(map(Eye, cameras)), target


def _spots(layout: Layout, region: Region, target: Array) -> Array:
    """Out of the arm's reach and of every box."""
    scale, world = max(arm_size(layout.robot) / _UR10E_SIZE, 0.75), layout.world
    rings = product(_RINGS, np.arange(_BEARINGS) * 2 * np.pi / _BEARINGS)
    spots = (target + scale * np.array([(r * np.cos(a), r * np.sin(a), up) for (r, up), a in rings])).round(2)
    boxes, reached = np.concatenate([world.fixtures, world.scenery]), region.places(region.reach)
    inside = (boxes[:, 0] - _CLEARANCE < spots[:, None]) & (spots[:, None] < boxes[:, 1] + _CLEARANCE)
    hit = [np.linalg.norm(reached - spot, axis=1).min(initial=np.inf) < _CLEARANCE for spot in spots]
    return np.asarray(spots[~(inside.all(axis=2).any(axis=1) | hit)])
