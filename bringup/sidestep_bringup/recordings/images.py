"""The pixels of a bag's Image and CompressedImage messages."""

from typing import Any

import cv2
import numpy as np

from sidestep_description.errors import InputError
from sidestep_vision.decoding import decode_depth

_TO_GREY = {  # each encoding's bytes per pixel, and its conversion. OpenCV names Bayer grids by their 2nd row
    "mono8": (1, None),
    "8UC1": (1, None),
    "rgb8": (3, cv2.COLOR_RGB2GRAY),
    "bgr8": (3, cv2.COLOR_BGR2GRAY),
    "8UC3": (3, cv2.COLOR_BGR2GRAY),
    "rgba8": (4, cv2.COLOR_RGBA2GRAY),
    "bgra8": (4, cv2.COLOR_BGRA2GRAY),
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2GRAY),
    "bayer_bggr8": (1, cv2.COLOR_BayerRG2GRAY),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2GRAY),
    "bayer_grbg8": (1, cv2.COLOR_BayerGB2GRAY),
}


def depth_of(image: Any) -> Any:
    """(height, width) in m."""
    return decode_depth(image)


def grey_of(image: Any) -> Any:
    """(height, width) in 8 bits."""
    if hasattr(image, "format"):
        grey = cv2.imdecode(image.data, cv2.IMREAD_GRAYSCALE) if len(image.data) else None
        if grey is None:
            raise InputError(f"the '{image.format}' image is not a whole PNG or JPEG")
        return grey
    if image.encoding not in _TO_GREY:
        raise InputError(f"the encoding is '{image.encoding}'; it must be one of {', '.join(_TO_GREY)}")
    channels, conversion = _TO_GREY[image.encoding]
    if image.step < image.width * channels or len(image.data) < image.step * image.height:
        raise InputError(f"{len(image.data)} bytes in rows of {image.step} are too few for the image's size")
    shape, strides = (image.height, image.width, channels), (image.step, channels, 1)
    pixels: Any = np.ndarray(shape, np.uint8, image.data, 0, strides).copy()
    return pixels[..., 0] if conversion is None else cv2.cvtColor(pixels, conversion)
