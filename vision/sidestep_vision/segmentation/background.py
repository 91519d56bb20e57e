"""The empty cell as one fixed camera sees it."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from sidestep_description.common import Camera, InputError, write_whole
from sidestep_vision.camera import pinhole, resampled
from sidestep_vision.compiled import Image, Mask

_VERSION = 1
_MOST_BYTES = 300_000_000
_POOL = 0.03  # rad; half the side of the neighbourhood that shares one estimate of the noise
_OWN_NOISE, _MOST_SWELL = 0.002, 0.015  # 1/m; σ that the scene's margin allows already, and the most added
_WIDEST_BRIDGE = 0.8  # rad
_EDGE_FLICKER = 0.008  # rad; how far the edges in a depth image wander from frame to frame


class Background:
    """Per-pixel statistics of inverse depth, in which a stereo camera's noise is the same at every range.

    It changes only through `learn`, so whoever walks in later is never absorbed, however still they stand.
    """

    def __init__(self, camera: Camera) -> None:
        self.camera = camera
        # For each pixel: the count of readings; the mean, summed squared deviation and maximum of 1/z;
        # and how often the arm was in the way.
        self._statistics = np.zeros((5, camera.height, camera.width), np.float32)
        self._depth: Image | None = None

    def learn(self, depth: Image, not_arm: Mask) -> None:
        """Add a frame with nobody in it (Welford's update), leaving out the arm's pixels."""
        count, mean, squares, highest, hidden = self._statistics
        hidden += ~not_arm
        usable = not_arm & (depth > 0)
        inverse = np.divide(1, depth, out=mean.copy(), where=usable)
        count += usable
        change = inverse - mean
        mean += change / np.maximum(count, 1)
        squares += change * (inverse - mean)
        np.maximum(highest, inverse, out=highest)
        self._depth = None

    @property
    def depth(self) -> Image:
        """The nearest that the scene reads at or beside each pixel (m); +inf where it was never seen."""
        if self._depth is None:
            count, mean, squares, highest, hidden = self._statistics
            inverse = np.minimum(highest, mean + 3 * np.sqrt(np.maximum(squares, 0) / np.maximum(count, 1)))
            swell = _swell(count, mean, squares, self.camera.fx)
            inverse = np.where(mean > 0, np.maximum(inverse + 1.5 * swell, mean + 4 * swell), inverse)
            inverse = _bridge(inverse, count > 0, hidden > 0, _WIDEST_BRIDGE * self.camera.fx)
            width = 2 * max(1, round(_EDGE_FLICKER * self.camera.fx)) + 1
            grown = cv2.dilate(inverse, np.ones((width, width), np.uint8)).astype(np.float32)
            self._depth = np.divide(1, grown, out=np.full_like(grown, np.inf), where=grown > 0)
        return self._depth

    @property
    def mean_depth(self) -> Image:
        """What each pixel reads on average (m); +inf where it was never seen."""
        mean = self._statistics[1]
        depth: Image = np.divide(1, mean, out=np.full_like(mean, np.inf), where=mean > 0)
        return depth

    @property
    def readings(self) -> Image:
        """As `mean_depth`, but NaN where the camera read nothing although the arm was not in the way."""
        count, hidden = self._statistics[0], self._statistics[4]
        return np.where((count > 0) | (hidden > 0), self.mean_depth, np.float32(np.nan))

    def fits(self, camera: Camera) -> bool:
        """Whether `camera` has the size, lens and pose with which this was learned."""
        return camera is self.camera or _same(_signature(camera), _signature(self.camera))

    def save(self, path: Path) -> None:
        write_arrays(path, camera=_signature(self.camera), statistics=self._statistics)

    @staticmethod
    def camera_of(path: Path) -> Camera:
        """The camera with which a saved background was learned."""
        with reading(path) as saved:
            width, height, fx, fy, cx, cy, *pose = saved["camera"].tolist()
            root_from_optical = np.vstack([np.reshape(pose, (3, 4)), (0, 0, 0, 1)])
            if saved["statistics"].shape[1:] != (height, width):
                raise ValueError("its size is not its camera's")
            return Camera("camera", int(width), int(height), fx, fy, cx, cy, root_from_optical)

    @classmethod
    def load(cls, path: Path, camera: Camera) -> "Background":
        """A saved background, which must have been learned by `camera` where it now stands."""
        background = cls(pinhole(camera))
        with reading(path) as saved:
            was, raw = saved["camera"].tolist(), _signature(camera)
            if _same(was, _signature(background.camera)):
                background._statistics[:] = saved["statistics"]
            elif camera.distortion.coefficients and _same(was[:2] + was[6:], raw[:2] + raw[6:]):
                # Release 0.1.0 applied no distortion, so it learned each of the raw image's pixels.
                background._statistics[:] = [resampled(camera, layer, 0) for layer in saved["statistics"]]
            else:
                raise InputError(
                    f"{path} was learned with another size, lens or pose than camera '{camera.name}' "
                    "has; learn the background again"
                )
        return background


def _swell(count: Image, mean: Image, squares: Image, focal: float) -> Image:
    """σ (1/m) of the noise that moves whole patches, which a few frames of one pixel cannot show.

    It is the variance over time, pooled with the neighbours', less what each pixel's own noise explains.
    Where there is one frame only, the swell across the image stands in for it.
    """
    size, freedom = (2 * round(_POOL * focal) + 1,) * 2, np.maximum(count - 1, 0)
    pooled = cv2.blur(freedom, size)
    over_time = cv2.blur(np.minimum(squares, freedom * _MOST_SWELL**2), size) / np.maximum(pooled, 1e-3)
    ripple = np.abs(cv2.blur(mean, (size[0] // 5 | 1,) * 2) - cv2.blur(mean, size))
    whole = cv2.blur((mean > 0).astype(np.float32), size) > 0.999
    across = min(3 * float(np.median(ripple[whole])), _MOST_SWELL) if whole.any() else 0.0
    variance = np.where(pooled > 0.5, over_time, across**2)
    swell: Image = np.sqrt(np.maximum(variance - _OWN_NOISE**2, 0)).astype(np.float32)
    return swell


def _bridge(inverse: Image, seen: Mask, hidden: Mask, widest: float) -> Image:
    """Fill the rows' gaps that the arm always covered, or that are small holes in one surface.

    A gap between level ends runs from one to the other. Any other lies as far away as the farther.
    """
    width = inverse.shape[1]
    columns = np.arange(width)
    left = np.maximum.accumulate(np.where(seen, columns, -1), axis=1)
    right = np.minimum.accumulate(np.where(seen, columns, width)[:, ::-1], axis=1)[:, ::-1]
    v, u = np.nonzero(~seen & (left >= 0) & (right < width) & (right - left <= widest))
    left, right, covered = left[v, u], right[v, u], hidden.cumsum(axis=1)
    a, b = inverse[v, left], inverse[v, right]
    level = np.abs(a - b) < 0.1 * a
    across = np.where(level, a + (b - a) * (u - left) / (right - left), np.minimum(a, b))
    filled = inverse.copy()
    by_arm = 2 * (covered[v, right] - covered[v, left]) > right - left
    filled[v, u] = across * (by_arm | (level & (right - left <= widest / 10)))
    return filled


def write_arrays(path: Path, **arrays: Any) -> None:
    content = io.BytesIO()
    np.savez_compressed(content, version=_VERSION, **arrays)
    write_whole(path, content.getvalue())


@contextmanager
def reading(path: Path) -> Iterator[Any]:
    """A saved background's arrays. Whatever is wrong with them becomes an InputError."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise ValueError(f"it holds more than {_MOST_BYTES:,} bytes")
        with np.load(path) as saved:
            if (version := int(saved["version"])) > _VERSION:
                raise InputError(f"{path}: background version {version} is newer than {_VERSION}")
            yield saved
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is not a saved background: {error}") from error


def _same(one: list[float], other: list[float]) -> bool:
    return all(abs(a - b) <= 1e-3 for a, b in zip(one, other, strict=True))


def _signature(camera: Camera) -> list[float]:
    lens = [camera.width, camera.height, camera.fx, camera.fy, camera.cx, camera.cy]
    return [*lens, *camera.root_from_optical[:3].ravel().tolist()]
