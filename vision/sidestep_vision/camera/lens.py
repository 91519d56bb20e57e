"""The one reader of a camera's lens, and distorted images resampled to a pinhole's.

Everything past `rectified` takes a pixel for a pinhole's ray. Depth is z, which resampling leaves as it is.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array, Camera, DepthFrame, Distortion, InputError
from sidestep_vision.compiled import Image, Labels

WIDEST = 65.0  # degrees off the axis, across or down; a pinhole's image of more would be huge
_MOST_GROWTH = 2.0  # in pixels; a wider view is resampled more coarsely
_SAME_SURFACE = 0.03  # share of the depth by which neighbouring pixels may differ
_POLYNOMIAL = ("plumb_bob", "rational_polynomial", "radtan", "brown_conrady", "")
_FISHEYE = ("equidistant", "fisheye", "kannala_brandt")


def decode_camera(
    name: str, info: Any, image: Any, root_from_optical: Array, is_rectified: bool | None = None
) -> Camera:
    """The camera of `image`, from a CameraInfo. A rectified image goes by P, and a raw one by K and D.

    Unless told, the image counts as rectified if P is another lens than K, as it is then made for one.
    """
    k, p = np.reshape(info.k, (3, 3)), np.reshape(info.p, (3, 4))[:, :3]
    if is_rectified is None:
        is_rectified = bool(p[0, 0]) and not np.allclose(k, p, 1e-4, 1e-3)
    matrix = p if p[0, 0] and (is_rectified or not k[0, 0]) else k
    across, down, roi = max(info.binning_x, 1), max(info.binning_y, 1), info.roi
    size = ((roi.width or info.width) // across, (roi.height or info.height) // down)
    if size != (image.width, image.height):
        raise InputError(
            f"the image is {image.width}×{image.height}, but its camera info describes {size[0]}×{size[1]}"
        )
    fx, fy = float(matrix[0, 0] / across), float(matrix[1, 1] / down)
    cx = float((matrix[0, 2] - roi.x_offset + 0.5) / across - 0.5)
    cy = float((matrix[1, 2] - roi.y_offset + 0.5) / down - 0.5)
    if not (min(fx, fy) >= 1 and math.isfinite(fx + fy + cx + cy)):
        raise InputError(f"the focal lengths are {fx:g} and {fy:g}; give a calibrated camera's, in pixels")
    distortion = Distortion() if is_rectified else _distortion(info.distortion_model, info.d)
    return Camera(name, image.width, image.height, fx, fy, cx, cy, root_from_optical, distortion)


def _distortion(model: str, coefficients: Any) -> Distortion:
    model, values = model.strip().lower(), tuple(map(float, coefficients))
    if model in _FISHEYE and len(values) >= 4 and not any(values[4:]):
        found = Distortion("equidistant", values[:4])  # even with all zeros, it is no pinhole
    elif not any(values):
        found = Distortion()
    elif model in _POLYNOMIAL and len(values) in (4, 5, 8, 12, 14):
        found = Distortion("plumb_bob" if len(values) <= 5 else "rational_polynomial", values)
    else:
        raise InputError(
            f"the lens's distortion is '{model}' with {len(values)} coefficients; give plumb_bob (5), "
            "rational_polynomial (8) or equidistant (4), or use rectified images"
        )
    if not all(map(math.isfinite, values)):
        raise InputError(f"the lens's distortion coefficients are {list(values)}; they must be finite")
    return found


def pinhole(camera: Camera) -> Camera:
    """The camera of the frames that `rectified` makes of this one's."""
    if not camera.distortion.coefficients:
        return camera
    return replace(_table(camera).pinhole, name=camera.name, root_from_optical=camera.root_from_optical)


def resampled(camera: Camera, image: Image, outside: float = math.nan) -> Image:
    """An image of a distorted `camera` as its pinhole's. Each pixel is one of the given, never a blend."""
    sources, nearest = _table(camera).sources, cv2.INTER_NEAREST
    return np.asarray(cv2.remap(image, sources, None, nearest, borderValue=(outside,)), np.float32)


def rectified(frame: DepthFrame) -> DepthFrame:
    """`frame` as a pinhole camera would have taken it. What the lens does not see is no reading."""
    if not frame.camera.distortion.coefficients:
        return frame
    return DepthFrame(pinhole(frame.camera), frame.stamp, resampled(frame.camera, frame.depth))


def as_taken(frame: DepthFrame, labels: Labels) -> Labels:
    """The labels of `rectified(frame)`, for the pixels of `frame` itself."""
    if not frame.camera.distortion.coefficients:
        return labels
    table, depth = _table(frame.camera), frame.depth.ravel()
    taken = np.asarray(cv2.remap(labels, table.places, None, cv2.INTER_NEAREST), np.uint8)
    own = depth[table.skipped]
    with np.errstate(invalid="ignore"):  # a pixel that was skipped takes no label from another surface
        alike = np.abs(own - depth[table.stand_ins]) < _SAME_SURFACE * own
    taken.ravel()[table.skipped[~alike]] = 0
    return taken


def lens_doubt(info: Any, camera: Camera) -> str:
    """The warning for a camera whose distortion `decode_camera` has passed over unasked; or ""."""
    if camera.distortion.coefficients or not any(info.d):
        return ""
    return (
        "is taken as rectified, although its camera info has a distortion; set 'rectified' to true or false"
    )


def lens_warning(camera: Camera) -> str:
    """What a distorted camera loses, if that matters; or ""."""
    if not camera.distortion.coefficients or (lost := _table(camera).lost) < 0.02:
        return ""
    return (
        f"has {lost:.0%} of its pixels unused: they look over {WIDEST:g}° off its axis, or lie beyond where "
        "its distortion coefficients hold"
    )


@dataclass(frozen=True, eq=False)
class _Table:
    pinhole: Camera
    sources: NDArray[np.int16]  # for each of the pinhole's pixels, u and v in the given image; −1 if none
    places: NDArray[np.int16]  # the reverse
    skipped: NDArray[np.intp]  # flat indices of the given pixels that are no source
    stand_ins: NDArray[np.intp]  # and of the nearest that are
    lost: float  # the share of the given pixels with no place


def _table(c: Camera) -> _Table:
    return _build(c.width, c.height, c.fx, c.fy, c.cx, c.cy, c.distortion)


@lru_cache(maxsize=16)
def _build(width: int, height: int, fx: float, fy: float, cx: float, cy: float, bend: Distortion) -> _Table:
    from scipy.ndimage import distance_transform_edt

    given = Camera("", width, height, fx, fy, cx, cy, np.eye(4), _distortion(bend.model, bend.coefficients))
    # A coarse look at all the rays that may be used finds those that the lens takes.
    focal = 200 / math.tan(math.radians(WIDEST))
    taken = _sources(given, Camera("", 401, 401, focal, focal, 200, 200, np.eye(4)))[..., 0] >= 0
    if not taken.any():
        raise InputError(f"the lens sees nothing with the distortion {list(bend.coefficients)}; calibrate it")
    (left, right), (top, bottom) = (
        (np.flatnonzero(taken.any(k))[[0, -1]] - (201, 199)) / focal for k in (0, 1)
    )
    scale = min(1.0, math.sqrt(_MOST_GROWTH * width * height / ((right - left) * fx * (bottom - top) * fy)))
    # Near the axis, where no lens bends, the two grids coincide.
    u0, v0 = math.floor(left * fx * scale + cx), math.floor(top * fy * scale + cy)
    size = math.ceil((right - left) * fx * scale) + 2, math.ceil((bottom - top) * fy * scale) + 2
    flat = Camera("", *size, float(fx * scale), float(fy * scale), cx - u0, cy - v0, np.eye(4))
    sources = _sources(given, flat)

    places, (v, u) = np.full((height, width, 2), -1, np.int16), np.nonzero(sources[..., 0] >= 0)
    places[sources[v, u, 1], sources[v, u, 0]] = np.column_stack([u, v])
    gaps, (rows, columns) = distance_transform_edt(places[..., 0] < 0, return_indices=True)
    near = gaps <= 1.5 / scale
    skipped = np.flatnonzero(near & (gaps > 0))
    places = np.where(near[..., None], places[rows, columns], np.int16(-1))
    return _Table(flat, sources, places, skipped, (rows * width + columns).ravel()[skipped], 1 - near.mean())


def _sources(given: Camera, flat: Camera) -> NDArray[np.int16]:
    """(height, width, 2) of the pinhole `flat`: the pixel of `given` on each ray, or −1."""
    lens, own = (np.array([[c.fx, 0, c.cx], [0, c.fy, c.cy], [0, 0, 1]], float) for c in (given, flat))
    bend = given.distortion
    make = cv2.fisheye.initUndistortRectifyMap if bend.model == "equidistant" else cv2.initUndistortRectifyMap
    maps = make(
        lens,
        np.array(bend.coefficients or (0.0,) * 4),
        np.eye(3),
        own,
        (flat.width, flat.height),
        cv2.CV_32FC1,
    )
    u, v = (np.floor(values + 0.5) for values in maps)
    x, y = (np.arange(flat.width) - flat.cx) / flat.fx, (np.arange(flat.height) - flat.cy) / flat.fy
    inside = (u >= 0) & (u < given.width) & (v >= 0) & (v < given.height)
    inside &= np.hypot(x, y[:, None]) <= _fold(bend)
    return np.where(inside[..., None], np.dstack([u, v]), -1).astype(np.int16)


def _fold(bend: Distortion) -> float:
    """The tangent of the angle off the axis past which the model turns back, and shows pixels again."""
    r, c = np.linspace(0, 4, 2001), (*bend.coefficients, *[0.0] * 8)
    series = np.polynomial.polynomial.polyval
    with np.errstate(all="ignore"):
        if bend.model == "equidistant":  # θ·(1 + k₁θ² + k₂θ⁴ + k₃θ⁶ + k₄θ⁸)
            seen = np.arctan(r) * series(np.arctan(r) ** 2, (1, *c[:4]))
        else:  # r·(1 + k₁r² + k₂r⁴ + k₃r⁶) / (1 + k₄r² + k₅r⁴ + k₆r⁶)
            seen = r * series(r * r, (1, c[0], c[1], c[4])) / series(r * r, (1, *c[5:8]))
        rising = np.diff(seen) > 0
    return math.inf if rising.all() else float(r[rising.argmin()])
