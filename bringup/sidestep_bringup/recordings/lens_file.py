"""camera_info.yaml: a CameraInfo message, or what ROS's or OpenCV's camera calibration saves."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from sidestep_bringup.recordings.camera_files import numbers, read_mapping
from sidestep_description.common import Camera, InputError
from sidestep_vision.camera import decode_camera

MAX_SIDE = 4096  # pixels
_K = ("k", "camera_matrix", "cameramatrix", "mtx")
_D = ("d", "distortion_coefficients", "distortion_coeffs", "dist_coeffs", "distcoeffs", "dist_coeff", "dist")
_P = ("p", "projection_matrix")


def read_lens(path: Path, rectified: bool | None = None, size: tuple[int, int] | None = None) -> Camera:
    """`rectified` is as for `decode_camera`. `size`, a width and a height, serves if the file gives none."""
    content = read_mapping(path)
    if size and not content.keys() & {"width", "height", "image_width", "image_height"}:
        content |= {"width": size[0], "height": size[1]}
    width, height = (numbers(path, content, 1, key, f"image_{key}")[0] for key in ("width", "height"))
    if not all(side.is_integer() and 4 <= side <= MAX_SIDE for side in (width, height)):
        raise InputError(f"{path}: the size is {width:g}×{height:g}; give whole numbers from 4 to {MAX_SIDE}")
    region = content["roi"] if isinstance(content.get("roi"), dict) else {}
    roi = SimpleNamespace(
        **{key: _count(path, region, key) for key in ("x_offset", "y_offset", "width", "height")}
    )
    info = SimpleNamespace(
        width=int(width),
        height=int(height),
        k=numbers(path, content, 9, *_K),
        p=numbers(path, content, 12, *_P) if any(map(content.get, _P)) else np.zeros(12),
        d=numbers(path, content, None, *_D) if any(map(content.get, _D)) else (),
        distortion_model=str(
            content.get("distortion_model") or ("fisheye" if content.get("fisheye_model") else "")
        ),
        binning_x=max(_count(path, content, "binning_x"), 1),
        binning_y=max(_count(path, content, "binning_y"), 1),
        roi=roi,
    )
    if size == (info.width, info.height):  # whole images, whatever the file says of a part
        info.binning_x = info.binning_y = 1
        roi.x_offset = roi.y_offset = roi.width = roi.height = 0
    image = SimpleNamespace(
        width=(roi.width or info.width) // info.binning_x,
        height=(roi.height or info.height) // info.binning_y,
    )
    try:
        return decode_camera("camera", info, image, np.eye(4), rectified)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _count(path: Path, content: dict[str, Any], key: str) -> int:
    return int(numbers(path, content, 1, key)[0].clip(0, MAX_SIDE)) if content.get(key) else 0
