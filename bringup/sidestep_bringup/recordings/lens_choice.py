"""Whether a recording's depth is raw or rectified, where its camera info allows both: the arm in it tells."""

from dataclasses import replace
from itertools import islice

import numpy as np

from sidestep_bringup.recordings.recording import Recording
from sidestep_description.common import Camera, DepthFrame
from sidestep_vision.camera import rectified
from sidestep_vision.segmentation import RobotFilter, checked
from sidestep_vision.settings import Settings

_LOOKS, _MOST_APART = 4, 30  # images, and images between them
_FITS, _BETTER = 0.5, 0.05  # shares of the arm's surface that is found


def same_lens(one: Camera, other: Camera) -> bool:
    first, second = ((c.width, c.height, c.fx, c.fy, c.cx, c.cy, c.distortion) for c in (one, other))
    return first == second


def with_better_lens(recording: Recording, rival: Camera, like: Recording | None) -> Recording:
    """With the lens `rival` if that is clearly the one, or that of `like`. A doubt is noted."""
    if like:
        return _with_lens(recording, rival) if same_lens(like.camera, rival) else recording
    own, other = _found(recording, (recording.camera, rival))
    if other > max(_FITS, own + _BETTER):
        recording, rival = _with_lens(recording, rival), recording.camera
        why = "as the arm fits clearly better so"
    elif own > max(_FITS, other + _BETTER):
        return recording
    else:
        why = "although its camera info allows the other reading too"
    raw = bool(recording.camera.distortion.coefficients)
    recording.notes.append(
        f"The depth is taken as {'raw, with its distortion applied' if raw else 'rectified'}, {why}. "
        "Settle it with --rectified or --raw (or 'rectified' in a scenario's recording or a cameras file)."
    )
    return recording


def _found(recording: Recording, lenses: tuple[Camera, Camera]) -> list[float]:
    """For each lens, the share of the arm's surface that is where the model has it."""
    settings, step = Settings(), min(max(recording.count // _LOOKS, 1), _MOST_APART)
    model, shares = RobotFilter(recording.robot, settings.padding), []
    for shot in islice(recording.shots(), 0, _LOOKS * step, step):
        depth, pose = shot.read(), shot.camera.root_from_optical
        frames = (DepthFrame(replace(lens, root_from_optical=pose), shot.t, depth) for lens in lenses)
        shares.append([model.apply(rectified(checked(f)), shot.q, settings.noise).found for f in frames])
    judged = [pair for pair in shares if not np.isnan(pair).any()]
    return list(np.mean(judged or [[0.0, 0.0]], axis=0))


def _with_lens(recording: Recording, lens: Camera) -> Recording:
    return replace(
        recording,
        camera=lens,
        shots=lambda: (
            replace(shot, camera=replace(lens, root_from_optical=shot.camera.root_from_optical))
            for shot in recording.shots()
        ),
    )
