"""Reading sensor_msgs' Image and PointCloud2 by their fields' names, without ROS."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array, InputError

MAX_PIXELS = 4096 * 4096  # and points of a cloud
_DEPTHS = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}
_BLUE_GREEN_RED = {  # bytes in a pixel, and where each colour is
    "rgb8": (3, (2, 1, 0)),
    "bgr8": (3, (0, 1, 2)),
    "rgba8": (4, (2, 1, 0)),
    "bgra8": (4, (0, 1, 2)),
}
EMPTY = 65535  # mm; how 16 bits say +inf
_COORDINATES = {7: "f4", 8: "f8"}  # PointField.FLOAT32 and FLOAT64


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def pixels(image: Any) -> NDArray[Any]:
    """(height, width): a depth image's own numbers, as a view of its bytes unless they are compressed."""
    if hasattr(image, "format"):
        from sidestep_vision.camera.compressed import decompress

        return decompress(image, MAX_PIXELS)
    if image.encoding not in _DEPTHS:
        raise InputError(f"the depth encoding is '{image.encoding}'; it must be 16UC1 (mm) or 32FC1 (m)")
    dtype = np.dtype((">" if image.is_bigendian else "<") + _DEPTHS[image.encoding])
    if not image.width * image.height:
        raise InputError(f"the image is {image.width}×{image.height}; it must have pixels")
    return _grid(image, "step", image.step, dtype.itemsize, dtype, 0)


def decode_depth(image: Any, scale: float | None = None) -> NDArray[np.float32]:
    """(height, width) in m. 0 stays 0, which is no reading."""
    return metres(pixels(image), scale)


def metres(raw: NDArray[Any], scale: float | None = None) -> NDArray[np.float32]:
    """What `pixels` gave, in m. `scale` is its unit (m), by default 1 mm for integers and 1 m for floats."""
    depth = raw.astype(np.float32, order="C")
    if raw.dtype.kind == "u":
        depth *= np.float32(scale or 0.001)
        depth[raw == EMPTY] = np.inf
    elif scale:
        depth *= np.float32(scale)
    return depth


def decode_colour(image: Any) -> NDArray[np.uint8]:
    """(height, width, 3): blue, green and red."""
    if image.encoding not in _BLUE_GREEN_RED:
        raise InputError(
            f"the colour encoding is '{image.encoding}'; it must be {', '.join(_BLUE_GREEN_RED)}"
        )
    size, offsets = _BLUE_GREEN_RED[image.encoding]
    return np.stack([_grid(image, "step", image.step, size, np.dtype("u1"), k) for k in offsets], axis=-1)


def decode_points(cloud: Any) -> Array:
    """(n, 3): the finite points of a PointCloud2, in its own frame."""
    if not cloud.width * cloud.height:
        return np.empty((0, 3))
    fields, columns = {field.name: field for field in cloud.fields}, []
    for name in "xyz":
        if name not in fields or fields[name].datatype not in _COORDINATES:
            raise InputError(
                f"the cloud has no FLOAT32 or FLOAT64 field '{name}'; it has {', '.join(fields)}"
            )
        dtype = np.dtype((">" if cloud.is_bigendian else "<") + _COORDINATES[fields[name].datatype])
        if fields[name].offset + dtype.itemsize > cloud.point_step:
            raise InputError(f"the field '{name}' lies outside the point_step of {cloud.point_step} bytes")
        columns.append(_grid(cloud, "row_step", cloud.row_step, cloud.point_step, dtype, fields[name].offset))
    points = np.stack(columns, axis=-1).reshape(-1, 3)
    finite: Array = points[np.isfinite(points).all(axis=1)].astype(np.float64)
    return finite


def _grid(message: Any, label: str, row: int, item: int, dtype: np.dtype[Any], offset: int) -> NDArray[Any]:
    width, height = message.width, message.height
    if width * height > MAX_PIXELS:
        raise InputError(f"the size is {width}×{height}; the most is {MAX_PIXELS:,} in all")
    if row < width * item:
        raise InputError(f"{label} is {row} bytes; a row of {width} needs {width * item}")
    if len(message.data) < row * height:
        raise InputError(f"the data is {len(message.data)} bytes; {label} times height is {row * height}")
    return np.ndarray((height, width), dtype, message.data, offset, (row, item))
