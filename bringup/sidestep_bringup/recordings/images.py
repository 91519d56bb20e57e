"""The grey or colour pictures in a bag's Image and CompressedImage messages."""

from typing import Any

import cv2
import numpy as np

from sidestep_description.common import InputError
from sidestep_vision.camera import decode_colour

_ONE_BYTE = {  # OpenCV names a Bayer grid by its second row
    "mono8": None,
    "8UC1": None,
    "bayer_rggb8": cv2.COLOR_BayerBG2GRAY,
    "bayer_bggr8": cv2.COLOR_BayerRG2GRAY,
    "bayer_gbrg8": cv2.COLOR_BayerGR2GRAY,
    "bayer_grbg8": cv2.COLOR_BayerGB2GRAY,
}


def decode_grey(image: Any) -> Any:
    """(height, width) in 8 bits."""
    if hasattr(image, "format"):
        grey = cv2.imdecode(image.data, cv2.IMREAD_GRAYSCALE) if len(image.data) else None
        if grey is None:
            raise InputError(f"the '{image.format}' image is not a whole PNG or JPEG")
        return grey
    if image.encoding not in _ONE_BYTE:
        return cv2.cvtColor(decode_colour(image), cv2.COLOR_BGR2GRAY)
    if image.step < image.width or len(image.data) < image.step * image.height:
        raise InputError(f"{len(image.data)} bytes in rows of {image.step} are too few for the image's size")
    pixels: Any = np.ndarray((image.height, image.width), np.uint8, image.data, 0, (image.step, 1)).copy()
    conversion = _ONE_BYTE[image.encoding]
    return pixels if conversion is None else cv2.cvtColor(pixels, conversion)
