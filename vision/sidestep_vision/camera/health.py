"""Whether a camera's images can be trusted, and how noisy they are."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sidestep_vision.compiled import Image, compiled
from sidestep_vision.settings import Settings

MAX_NOISE = 0.03  # 1/m; σ of 12 cm at 2 m
_TOO_NEAR = 0.05  # m; what a covered lens reads
_ROUNDING = 0.0021  # m; the largest second difference that whole millimetres cause
_LEAST_RUNS = 20
_FIT_TIME = 1.0  # s
_ARM_MOVED = 0.02  # m


@dataclass(frozen=True)
class Quality:
    """What a sample of an image's pixels says about it."""

    invalid: float  # share with no reading; empty space (+inf) is a reading
    noise: float  # 1/m, such that σ = noise·depth²
    exact: bool  # no noise and no dropouts: only a simulator makes such an image
    checksum: int  # of every pixel


def assess(depth: Image) -> Quality:
    """Inverse depth is linear across a plane, so its second difference along a row is noise, of √6·σ."""
    invalid, dropouts, zigzags, bends = _sample(depth, max(1, round(math.sqrt(depth.size / 2000))))
    noisy = len(bends) >= _LEAST_RUNS and zigzags > 0.3 * len(bends)  # a few edges would pass for noise
    noise, middle = 0.0, len(bends) // 2
    if noisy and middle > 50:
        bends.partition(middle)
        noise = float(bends[middle]) / (0.6745 * 6**0.5)
    return Quality(invalid, noise, not (dropouts or noisy), _checksum(depth.view(np.uint32)))


@compiled
def _sample(depth: Image, stride: int) -> tuple[float, bool, int, Image]:
    """Of runs of four pixels: the share unread, whether any has a dropout, how many zigzag, and the bends."""
    height, width = depth.shape
    bends = np.empty((height // stride + 1) * (width // stride + 1), np.float32)
    unread, total, runs, zigzags, dropouts = 0, 0, 0, 0, False
    for v in range(min(stride // 2, height - 1), height, stride):
        for u in range(0, width, stride):
            unread, total = unread + (not depth[v, u] > _TOO_NEAR), total + 1
            if u + 3 >= width:
                continue
            a, b, c, d = depth[v, u], depth[v, u + 1], depth[v, u + 2], depth[v, u + 3]
            # A hole between readings. A simulator may also give 0 or NaN, but for whole regions.
            dropouts |= (a > 0) & (d > 0) & ((b != b) | (b == 0) | (c != c) | (c == 0))
            if a + b + c + d < np.inf and min(a, b, c, d) > _TOO_NEAR:
                first, second = 1 / a - 2 / b + 1 / c, 1 / b - 2 / c + 1 / d
                # Noise bends a row one way and then the other, by more than rounding does.
                zigzags += first * second < 0 and min(abs(first), abs(second)) * b * b > _ROUNDING
                bends[runs], runs = abs(first), runs + 1
    return unread / total, dropouts, zigzags, bends[:runs]


@compiled
def _checksum(bits: NDArray[np.uint32]) -> int:
    total = 0
    for v in range(bits.shape[0]):
        row = np.int64(0)
        for u in range(bits.shape[1]):
            row += np.int64(bits[v, u]) ^ (u << 7)
        total = total * 1_000_003 + int(row)  # wraps
    return total


class Watch:
    """Follows one camera from frame to frame."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._depth = self._front = np.empty((0, 0), np.float32)  # when the image last changed
        self._checksum: int | None = None
        self.frozen = False
        self._misfit, self._stamp = 0.0, math.nan

    @property
    def warning(self) -> str:
        """What is amiss without making the images useless, or ""."""
        moved = "does not see the arm where the model has it: it has moved, or its clock is off. Calibrate it"
        return moved if self._misfit > 0.5 else ""

    def note_fit(self, stamp: float, misfit: float) -> None:
        """Follow the share of the last second or so in which the arm did not fit the model."""
        elapsed, self._stamp = stamp - self._stamp, stamp
        if elapsed > 0 and not math.isnan(misfit):
            self._misfit += ((misfit > 1) - self._misfit) * min(elapsed / _FIT_TIME, 0.3)

    def check(self, depth: Image, front: Image, quality: Quality) -> str:
        """What is wrong with this image, or "". `front` is the depth of the arm as the model has it.

        A real sensor never gives the same image twice. An exact one does while nothing moves, so it is
        frozen only once the arm has moved in its view.
        """
        if quality.checksum == self._checksum:
            self.frozen = self.frozen or not quality.exact or self._arm_moved(front)
        else:
            self._checksum, self.frozen = quality.checksum, False
            if quality.exact:
                self._depth, self._front = depth.copy(), front
        if quality.invalid > self._settings.max_invalid:
            sample = depth[::8, ::8]
            tiny = np.mean((sample > 0) & (sample <= _TOO_NEAR)) > 0.25
            hint = f": they read under {_TOO_NEAR:g} m, so it is covered or the depth's unit is wrong" * bool(
                tiny
            )
            return f"has no reading in {quality.invalid:.0%} of its pixels{hint}"
        if quality.noise > MAX_NOISE:
            return "shows only noise"
        return "is frozen: it repeats one image" if self.frozen else ""

    def _arm_moved(self, front: Image) -> bool:
        """Whether the padded arm has left a place where the image shows the arm's surface."""
        shown = (self._depth >= self._front) & (self._depth < self._front + 2 * self._settings.padding)
        if not shown.any():  # the image never had the arm in it, but now it should
            return bool(np.mean(front + _ARM_MOVED < np.minimum(self._front, self._depth)) > 0.01)
        return bool(np.count_nonzero(shown & (front > self._depth + _ARM_MOVED)) > 8)
