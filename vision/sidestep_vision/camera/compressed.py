"""Depth images as compressed_depth_image_transport sends them: PNG or RVL behind a header of 12 bytes."""

import struct
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import InputError
from sidestep_vision.compiled import compiled

_PNG = b"\x89PNG\r\n\x1a\n"
_HEADER = 12  # bytes: a format number, then A and B as float32


def decompress(message: Any, most_pixels: int) -> NDArray[Any]:
    """(height, width) of a CompressedImage: uint16 in mm, or float32 in m if it was made from 32FC1."""
    encoding, _, codec = (part.strip() for part in message.format.partition(";"))
    data = bytes(message.data)
    if encoding not in ("16UC1", "mono16", "32FC1", "png") or "jpeg" in codec:
        raise InputError(f"the format is '{message.format}'; it must be compressedDepth of 16UC1 or 32FC1")
    bare = data.startswith(_PNG)  # the plain `compressed` transport has no header
    body = data if bare else data[_HEADER:]
    if len(body) < 12 or (bare and encoding == "32FC1"):
        raise InputError(f"the '{message.format}' image has no whole header")
    is_png = body.startswith(_PNG)
    width, height = struct.unpack(">II", body[16:24].ljust(8)) if is_png else struct.unpack_from("<II", body)
    values = None
    if 0 < width * height <= most_pixels and is_png:
        values = cv2.imdecode(np.frombuffer(body, np.uint8), cv2.IMREAD_UNCHANGED)
    elif 0 < width * height <= most_pixels and "rvl" in codec:
        flat, words = np.zeros(width * height, np.uint16), np.frombuffer(body, "<u4", len(body) // 4 - 2, 8)
        values = flat.reshape(height, width) if _unpack_rvl(words, flat) else None
    if values is None or values.ndim != 2 or values.dtype != np.uint16:
        raise InputError(
            f"the '{message.format}' image is not a whole 16-bit PNG or RVL of at most {most_pixels:,} pixels"
        )
    if encoding != "32FC1":
        return values
    a, b = struct.unpack_from("<ff", data, 4)
    with np.errstate(all="ignore"):  # z = A / (value − B), and 0 is no reading
        return np.where(values > 0, a / (values.astype(np.float32) - b), np.nan).astype(np.float32)


@compiled
def _unpack_rvl(words: NDArray[np.uint32], pixels: NDArray[np.uint16]) -> bool:
    """Whether `words` filled `pixels`. They hold, over and over: a count of zeros, a count of readings, and
    each reading's zigzag difference from the last. A number is nibbles of 3 bits and a flag for more.
    """
    at, readings, previous, number, shift, zeros_next = 0, 0, 0, 0, 0, True
    for n in range(8 * len(words)):
        nibble = (int(np.int64(words[n >> 3])) >> (28 - 4 * (n & 7))) & 15
        number, shift = number | (nibble & 7) << shift, shift + 3
        if shift > 33:
            return False
        if nibble & 8:
            continue
        if readings:
            previous += (number >> 1) ^ -(number & 1)
            pixels[at], at, readings = previous, at + 1, readings - 1
        elif at + number > len(pixels):
            return False
        elif zeros_next:
            at, zeros_next = at + number, False
        else:
            readings, zeros_next = number, True
        if at == len(pixels):
            return True
        number, shift = 0, 0
    return False
