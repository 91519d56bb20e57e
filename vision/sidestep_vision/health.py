"""Whether a camera's images can be trusted, and how noisy they are."""

from dataclasses import dataclass

import numpy as np

from sidestep_vision.compiled import Image
from sidestep_vision.settings import Settings

MAX_NOISE = 0.03  # 1/m; σ of 12 cm at 2 m
_TOO_NEAR = 0.05  # m; what a covered lens reads
_ROUNDING = 0.0021  # m; the largest second difference that whole millimetres cause
_LEAST_RUNS = 20
_ARM_MOVED = 0.02  # m


@dataclass(frozen=True)
class Quality:
    """What a sample of an image's pixels says about it."""

    invalid: float  # share with no reading; empty space (+inf) is a reading
    noise: float  # 1/m, such that σ = noise·depth²
    exact: bool  # no noise and no dropouts: only a simulator makes such an image


def assess(depth: Image) -> Quality:
    """Inverse depth is linear across a plane, so its second difference along a row is noise, of √6·σ."""
    stride = max(1, round((depth.size / 2000) ** 0.5))
    last = depth.shape[1] - 3
    sample = depth[stride // 2 :: stride, ::stride]
    invalid, holes = 1 - float(np.mean(sample > _TOO_NEAR)), bool((np.isnan(sample) | (sample == 0)).any())
    runs = np.stack([depth[stride // 2 :: stride, k : max(last, 0) + k : stride].ravel() for k in range(4)])
    runs = runs[:, ((runs > _TOO_NEAR) & (runs < np.inf)).all(0)]
    if runs.shape[1] < _LEAST_RUNS:  # a few edges would pass for noise
        return Quality(invalid, 0.0, exact=not holes)
    bends = np.diff(1 / runs, 2, axis=0)
    # Noise bends a row one way and then the other, by more than rounding does. A surface hardly ever does.
    noisy = np.mean((bends[0] * bends[1] < 0) & (np.abs(bends).min(0) * runs[1] ** 2 > _ROUNDING)) > 0.3
    middle = runs.shape[1] // 2
    noise = float(np.partition(np.abs(bends[0]), middle)[middle]) / (0.6745 * 6**0.5)
    return Quality(invalid, noise if noisy and middle > 50 else 0.0, exact=not (holes or noisy))


class Watch:
    """Follows one camera from frame to frame."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._depth = self._front = np.empty((0, 0), np.float32)  # when the image last changed
        self.frozen = False

    def check(self, depth: Image, front: Image, quality: Quality) -> str:
        """What is wrong with this image, or "". `front` is the depth of the arm as the model has it.

        A real sensor never gives the same image twice. An exact one does while nothing moves, so it is
        frozen only once the arm has moved in its view.
        """
        if np.array_equal(depth.view(np.int32), self._depth.view(np.int32)):
            self.frozen = self.frozen or not quality.exact or self._arm_moved(front)
        else:
            self._depth, self._front, self.frozen = depth.copy(), front, False
        if quality.invalid > self._settings.max_invalid:
            return f"has no reading in {quality.invalid:.0%} of its pixels"
        if quality.noise > MAX_NOISE:
            return "shows only noise"
        return "is frozen: it repeats one image" if self.frozen else ""

    def _arm_moved(self, front: Image) -> bool:
        """Whether the padded arm has left a place where the image shows the arm's surface."""
        shown = (self._depth >= self._front) & (self._depth < self._front + 2 * self._settings.padding)
        if not shown.any():  # the image never had the arm in it, but now it should
            return bool(np.mean(front + _ARM_MOVED < np.minimum(self._front, self._depth)) > 0.01)
        return bool(np.count_nonzero(shown & (front > self._depth + _ARM_MOVED)) > 8)
