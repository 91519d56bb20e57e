"""Calibrating a recording's camera: choosing images, fitting, and putting the outcome into words."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sidestep_bringup.recordings import Mount, Recording, Shot
from sidestep_bringup.report import overlays
from sidestep_description.common import Array, InputError
from sidestep_description.kinematics import link_pose, tool_pose
from sidestep_vision.calibration import (
    ENOUGH_VIEWS,
    Lens,
    Sighting,
    Target,
    TargetFit,
    agreement,
    apart,
    arm_view,
    find_corners,
    fit_arm,
    fit_target,
    inverse,
    planar_pose,
    tolerance_for,
)
from sidestep_vision.camera import rectified
from sidestep_vision.segmentation import unit_by_range

_MOST_VIEWS, _MOST_SIGHTINGS, _MOST_OVERLAYS = 8, 40, 12
_STILLS = 0.3  # s; images further apart were taken one by one, at rest
_AT_REST = 0.03  # rad/s or m/s


@dataclass(frozen=True, eq=False)
class Calibration:
    """What the report and the terminal show."""

    mount: Mount
    residual: str
    fault: str  # "" if the fit is good
    figures: dict[str, str]
    header: tuple[str, ...]
    rows: list[tuple[object, ...]]  # one for each image
    overlays: list[tuple[str, bytes]]
    legend: dict[str, str]
    warning: str = ""


def spread_shots(shots: Iterable[Shot], most: int, enough: int) -> list[Shot]:
    """Up to `most` shots in poses unlike each other, in one pass; only those at rest, if they are `enough`.

    Whenever there is one too many, the quicker of the two that are most alike goes.
    """
    kept: list[tuple[float, Shot]] = []
    last = None
    for shot in shots:
        moving = last and 0 < shot.t - last.t < _STILLS
        speed = float(np.abs(shot.q - last.q).max() / (shot.t - last.t)) if last and moving else 0.0
        kept.append((speed, last := shot))
        if len(kept) > most:
            speeds, q = np.array([speed for speed, _ in kept]), np.array([other.q for _, other in kept])
            # Motion counts against an image: at 0.1 rad/s it is worth half of one at rest.
            worth = (np.linalg.norm(q[:, None] - q, axis=2) + 1e-4) / (1 + 10 * speeds[:, None])
            np.fill_diagonal(worth, np.inf)
            del kept[int(worth.min(1).argmin())]
    resting = [shot for speed, shot in kept if speed < _AT_REST]
    return resting if len(resting) >= enough else [shot for _, shot in kept]


def from_arm(recording: Recording, parent: str) -> Calibration:
    """With no marker. The recording's own pose is the guess."""
    robot, chosen = recording.robot, spread_shots(recording.shots(), _MOST_VIEWS, ENOUGH_VIEWS)
    guess = inverse(link_pose(robot, chosen[0].q, parent)) @ chosen[0].camera.root_from_optical
    views = [arm_view(robot, parent, rectified(shot.frame()), shot.q) for shot in chosen]
    distance = float(
        np.linalg.norm(chosen[0].camera.root_from_optical[:3, 3] - tool_pose(robot, chosen[0].q)[:3, 3])
    )
    tolerance = tolerance_for(robot)
    fit = fit_arm(views, guess, tolerance)
    pose, before = fit.parent_from_optical, agreement(views, guess, tolerance)
    residual, (shift, turn) = _millimetres(fit.agreement.residual), apart(pose, guess)
    figures = {
        "Residual": residual,
        "Doubt from depth noise": _millimetres(fit.doubt),
        "Arm where expected": f"{fit.agreement.matched:.0%}",
        "Under the guess": f"{before.matched:.0%}, {_millimetres(before.residual)}",
        "Moved from the guess": f"{1000 * shift:.0f} mm, {turn:.1f}°",
    }
    each = [agreement([view], pose, tolerance) for view in views]
    rows: list[tuple[object, ...]] = [
        (shot.name, a.pixels, f"{a.matched:.0%}", f"{a.seen_through:.0%}", _millimetres(a.residual))
        for shot, a in zip(chosen, each, strict=True)
    ]
    pictures = [(f"Frame {chosen[0].name} under the guess", overlays.arm(views[0], guess, tolerance))]
    pictures += [
        (f"Frame {s.name}", overlays.arm(v, pose, tolerance)) for s, v in zip(chosen, views, strict=True)
    ]
    header = "Frame", "Arm's pixels", "Where expected", "Seen through", "Residual"
    unit = fit.fault and unit_by_range(views[0].depth, distance)
    fault = f"the camera {unit}: --depth-scale" if unit else fit.fault
    return Calibration(
        Mount(parent, pose), residual, fault, figures, header, rows, pictures, overlays.ARM, fit.warning
    )


def from_target(
    recording: Recording, target: Target, holder: str, holder_from_target: Array | None
) -> Calibration:
    """From a target on the link `holder`, at a place that may be unknown."""
    robot, lens, parent = recording.robot, Lens(recording.camera), recording.parent
    if holder_from_target is None and robot.frames[holder].body == robot.frames[parent].body:
        raise InputError(
            f"the target on {holder} never moves against the camera on {parent}; give its place with "
            "--target-at, or name a link on the arm with --target-on or --camera-on"
        )
    seen, missed = dict[Shot, Sighting](), dict[str, str]()
    for shot in spread_shots(recording.shots(), _MOST_SIGHTINGS, enough=6):
        corners = find_corners(shot.read(), target)
        if corners is None or (pose := planar_pose(corners, lens)) is None:
            missed[shot.name] = (
                "ambiguous (too small, or too square to the camera)" if corners else "not found"
            )
            continue
        held = inverse(link_pose(robot, shot.q, parent)) @ link_pose(robot, shot.q, holder)
        seen[shot] = Sighting(corners, pose, held)
    why = " and ".join(f"{reason} in {count}" for reason, count in Counter(missed.values()).items())
    if not seen:
        raise InputError(
            f"no image shows the target ({target}) well: it is {why}; check --target, --marker and "
            "--dictionary, bring it nearer, and tilt it by about 30°"
        )
    try:
        fit = fit_target(list(seen.values()), lens, holder_from_target)
    except InputError as error:
        raise InputError(f"{error} (the target is {why} images)" if why else str(error)) from None
    return _described(recording, lens, fit, seen, missed)


def _described(
    recording: Recording, lens: Lens, fit: TargetFit, seen: dict[Shot, Sighting], missed: dict[str, str]
) -> Calibration:
    residual = f"{fit.residual[0]:.2f} px, {_millimetres(fit.residual[1])}"
    figures = {
        "Residual": residual,
        "Doubt from corner noise": f"{_millimetres(fit.doubt[0])}, {fit.doubt[1]:.2f}°",
        "Images used": f"{len(fit.used)} of {len(seen) + len(missed)}",
        "Target in its link (mm)": ", ".join(f"{1000 * x:z.0f}" for x in fit.holder_from_target[:3, 3]),
    }
    rows: list[tuple[object, ...]] = [(name, None, None, reason) for name, reason in missed.items()]
    pictures, worst = [], np.argsort(-fit.errors)[:_MOST_OVERLAYS]
    for k, (shot, sighting) in enumerate(seen.items()):
        error = f"{fit.errors[k]:.2f} px"
        rows.append(
            (shot.name, len(sighting.corners.points), error, "used" if k in fit.used else "an outlier")
        )
        if k in worst:
            pose = inverse(fit.parent_from_optical) @ sighting.parent_from_holder @ fit.holder_from_target
            model = arm_view(recording.robot, recording.parent, shot.frame(), shot.q)
            picture = overlays.target(
                shot.read(), lens, sighting.corners, pose, model, fit.parent_from_optical
            )
            pictures.append((f"Frame {shot.name}: {error}", picture))
    mount = Mount(recording.parent, fit.parent_from_optical)
    header = "Frame", "Corners", "Residual", "Target"
    rows.sort(key=lambda row: str(row[0]))
    return Calibration(mount, residual, fit.fault, figures, header, rows, pictures, overlays.TARGET)


def _millimetres(metres: float) -> str:
    return f"{1000 * metres:.1f} mm" if np.isfinite(metres) else "none"
