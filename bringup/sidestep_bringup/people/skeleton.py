"""A whole person in metres, upright on the floor, from whichever keypoints a file has in whatever frame."""

import numpy as np

from sidestep_bringup.people import body
from sidestep_bringup.people.body import UP, length, unit
from sidestep_description.common import Array, InputError
from sidestep_hardware.simulation import KEYPOINTS, SIDES, STATURE

NEEDED = [f"{side}_{part}" for side in SIDES for part in ("shoulder", "elbow", "wrist")]
_LEGS = [*body.HIPS, *body.KNEES, *body.ANKLES]
# m in a unit: cm, mm, inches, dm, feet, and the 1/0.45 inch of the CMU database
_UNITS = (0.01, 0.001, 0.0254, 0.1, 0.3048, 0.0254 / 0.45)


def whole_person(times: Array, tracks: dict[str, Array]) -> tuple[Array, float]:
    """The poses, z up from the floor, and the person's stature. `tracks` has at least what is NEEDED."""
    poses = np.stack([tracks.get(key, np.full((len(times), 3), np.nan)) for key in KEYPOINTS], axis=1)
    has_legs = not np.isnan(poses[0, _LEGS]).any()
    size = _stature(poses, has_legs)
    scale = _unit(size)
    poses, height = scale * poses @ _upright(poses, has_legs).T, scale * size
    _add_trunk(poses, height, has_legs)
    if _is_mirrored(poses, has_legs):
        swapped = [
            key.replace("left", "-").replace("right", "left").replace("-", "right") for key in KEYPOINTS
        ]
        poses = poses[:, [KEYPOINTS.index(key) for key in swapped]]
    if has_legs:
        # A file that has its floor at 0 keeps it.
        floor = np.quantile(poses[:, body.ANKLES, 2].min(axis=1), 0.25) - body.ANKLE_HEIGHT * height
        poses[..., 2] -= floor if abs(floor) > 0.05 else 0.0
    else:
        shoulders = np.quantile(poses[:, body.SHOULDERS, 2].mean(axis=1), 0.9)
        poses[..., 2] += body.SHOULDER_HEIGHT * height - shoulders
        _add_legs(poses, times, height)
    return poses, height


def _stature(poses: Array, has_legs: bool) -> float:
    """In the file's unit: from the ankles to the shoulders along the bones, or else from the arms."""

    def bone(first: list[int], second: list[int]) -> float:
        return float(np.median(length(poses[:, first] - poses[:, second])))

    arms = bone(body.SHOULDERS, body.ELBOWS) + bone(body.ELBOWS, body.WRISTS)
    if not 1e-9 < arms < 1e9:
        raise InputError("the arms have no length" if arms <= 1e-9 else "the arms are too long for any unit")
    if not has_legs:
        return arms / (body.UPPER_ARM + body.FOREARM)
    trunk = float(np.median(length((poses[:, body.SHOULDERS] - poses[:, body.HIPS]).mean(axis=1))))
    legs = bone(body.HIPS, body.KNEES) + bone(body.KNEES, body.ANKLES)
    if not 0.2 < arms / max(trunk + legs, 1e-9) < 0.8:
        raise InputError("the arms, the trunk and the legs do not have a person's proportions")
    return (trunk + legs) / (body.SHOULDER_HEIGHT - body.ANKLE_HEIGHT + 0.005)


def _unit(stature: float) -> float:
    """The usual unit that makes a person of this stature. With none, the person is of average height."""
    if 0.9 <= stature <= 2.4:
        return 1.0
    return next((scale for scale in _UNITS if 1.3 <= scale * stature <= 2.2), STATURE / stature)


def _upright(poses: Array, has_legs: bool) -> Array:
    """The rotation that takes to z the one of the file's axes along which the body mostly stands."""
    shoulders = poses[:, body.SHOULDERS].mean(axis=1)
    clues = [
        shoulders - poses[:, body.ANKLES].mean(axis=1) if has_legs else shoulders - poses[:, body.PELVIS],
        shoulders - poses[:, body.HIPS].mean(axis=1),
        poses[:, body.HEAD] - shoulders,
        shoulders - poses[:, body.ELBOWS].mean(axis=1),
    ]
    rise = next(clue for clue in clues if not np.isnan(clue).any()).mean(axis=0)
    axis = int(np.abs(rise).argmax())
    up, first = np.eye(3)[axis] * (-1 if rise[axis] < 0 else 1), np.eye(3)[(axis + 1) % 3]
    return np.array([first, np.cross(up, first), up])


def _add_trunk(poses: Array, height: float, has_legs: bool) -> None:
    """Fill in what is missing above the legs, in an average person's proportions."""

    def fill(keys: int | list[int], values: Array) -> None:
        poses[:, keys] = np.where(np.isnan(poses[:, keys]), values, poses[:, keys])

    shoulders = poses[:, body.SHOULDERS].mean(axis=1)
    back = height * (body.SHOULDER_HEIGHT - body.PELVIS_HEIGHT)
    fill(body.PELVIS, poses[:, body.HIPS].mean(axis=1))
    fill(body.PELVIS, shoulders - back * UP)
    spine = unit(shoulders - poses[:, body.PELVIS])
    if not has_legs:  # the root of an upper body may be anywhere on its back
        poses[:, body.PELVIS] = shoulders - back * spine
    fill(body.CHEST, shoulders - 0.06 * height * spine)
    fill(body.NECK, shoulders + 0.03 * height * spine)
    fill(body.HEAD, poses[:, body.NECK] + 0.095 * height * spine)
    wrists = poses[:, body.WRISTS]
    fill(body.HANDS, wrists + body.HAND * height * unit(wrists - poses[:, body.ELBOWS]))
    # A marker on the crown is not the middle of the head.
    neck = poses[:, body.HEAD] - poses[:, body.NECK]
    poses[:, body.HEAD] -= unit(neck) * np.maximum(length(neck) - 0.15 * height, 0)[:, None]


def _is_mirrored(poses: Array, has_legs: bool) -> bool:
    """Hands work in front and knees bend forward, unless the axes are left-handed."""
    ahead = np.cross(unit(poses[:, body.SHOULDERS[0]] - poses[:, body.SHOULDERS[1]]), UP)
    clue = poses[:, body.WRISTS] - poses[:, body.SHOULDERS]
    if has_legs:
        clue = clue + 4 * poses[:, body.KNEES] - 2 * (poses[:, body.HIPS] + poses[:, body.ANKLES])
    return bool((clue * ahead[:, None]).sum(axis=2).mean() < -0.05)


def _add_legs(poses: Array, times: Array, height: float) -> None:
    pelvis, headings = poses[:, body.PELVIS], body.facing(poses)
    hips = height * (body.HALF_HIPS * body.OUTWARD + (body.HIP_HEIGHT - body.PELVIS_HEIGHT) * UP)
    poses[:, body.HIPS] = pelvis[:, None] + body.turned(hips, headings)
    half = body.STRIDE / 2  # the pelvis's velocity is taken over a stride, so that swaying makes no steps
    travel = [np.interp(times + half, times, x) - np.interp(times - half, times, x) for x in pelvis.T[:2]]
    velocities = np.column_stack([*travel, 0 * times]) / body.STRIDE
    body.add_legs(poses, times, velocities, body.turned(body.AHEAD[None], headings)[:, 0], height)
