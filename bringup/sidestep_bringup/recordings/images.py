"""Grey or colour pictures: files, and a bag's Image and CompressedImage messages."""

import struct
from typing import Any

import cv2
import numpy as np

from sidestep_description.common import InputError
from sidestep_vision.camera import MAX_PIXELS, decode_colour

_ONE_BYTE = {  # OpenCV names a Bayer grid by its second row
    "mono8": None,
    "8UC1": None,
    "bayer_rggb8": cv2.COLOR_BayerBG2GRAY,
    "bayer_bggr8": cv2.COLOR_BayerRG2GRAY,
    "bayer_gbrg8": cv2.COLOR_BayerGR2GRAY,
    "bayer_grbg8": cv2.COLOR_BayerGB2GRAY,
}


def picture_size(content: bytes) -> tuple[int, int] | None:
    """The width and height in a PNG's or a JPEG's header."""
    if content.startswith(b"\x89PNG"):
        return int.from_bytes(content[16:20]), int.from_bytes(content[20:24])
    at = 2 if content.startswith(b"\xff\xd8") else len(content)
    while at + 9 <= len(content) and content[at] == 0xFF:
        marker, length, _, height, width = struct.unpack_from(">BHBHH", content, at + 1)
        if 0xC0 <= marker <= 0xCF and marker not in (0xC4, 0xC8, 0xCC):  # a start of frame
            return width, height
        at += 1 if marker == 0xFF else 2 + length
    return None


def decode_picture(content: bytes, name: str) -> Any:
    """(height, width) in 8 bits. The size is checked first, as a small file may hold a huge image."""
    size, flags = picture_size(content), cv2.IMREAD_GRAYSCALE | cv2.IMREAD_IGNORE_ORIENTATION
    if size and size[0] * size[1] > MAX_PIXELS:
        raise InputError(f"{name} is {size[0]}×{size[1]}; the most is {MAX_PIXELS:,} pixels")
    if not size or (grey := cv2.imdecode(np.frombuffer(content, np.uint8), flags)) is None:
        raise InputError(f"{name} is not a whole PNG or JPEG image")
    return grey


def decode_grey(image: Any) -> Any:
    """(height, width) in 8 bits."""
    if hasattr(image, "format"):
        return decode_picture(bytes(image.data), f"the '{image.format}' image")
    if image.encoding not in _ONE_BYTE:
        return cv2.cvtColor(decode_colour(image), cv2.COLOR_BGR2GRAY)
    if image.step < image.width or len(image.data) < image.step * image.height:
        raise InputError(f"{len(image.data)} bytes in rows of {image.step} are too few for the image's size")
    pixels: Any = np.ndarray((image.height, image.width), np.uint8, image.data, 0, (image.step, 1)).copy()
    conversion = _ONE_BYTE[image.encoding]
    return pixels if conversion is None else cv2.cvtColor(pixels, conversion)
