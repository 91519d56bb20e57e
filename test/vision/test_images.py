"""Compressed depth in, and the three depth images out."""

import struct
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from sidestep_description import InputError
from sidestep_vision.camera.decoding import decode_depth
from sidestep_vision.segmentation.labels import NOTHING, OBSTACLE, ROBOT, SCENE, WORKPIECE
from sidestep_vision.segmentation.layers import layer

MILLIMETRES = np.array([[0, 0, 1000], [1003, 0, 999]], np.uint16)
# 2 zeros; 2 readings: +1000 and +3; 1 zero; 1 reading: −4. Each difference d is 2·d, or −2·d − 1 if negative.
RVL = struct.pack("<II", 3, 2) + struct.pack("<II", 0x228AF361, 0x17000000)
PNG = cv2.imencode(".png", MILLIMETRES)[1].tobytes()


def message(form, data):
    return SimpleNamespace(format=form, data=data)


@pytest.mark.parametrize(
    ("form", "data"),
    [
        ("16UC1; compressedDepth png", bytes(12) + PNG),
        ("16UC1; compressedDepth", bytes(12) + PNG),
        ("16UC1; png compressed", PNG),
        ("16UC1; compressedDepth rvl", bytes(12) + RVL),
    ],
)
def test_compressed_millimetres(form, data):
    assert decode_depth(message(form, data)) == pytest.approx(MILLIMETRES / 1000)
    for length in (0, 11, 20, len(data) - 4 if "rvl" in form else 60):
        with pytest.raises(InputError, match="whole"):
            decode_depth(message(form, data[:length]))


def test_compressed_metres_are_inverse_depth():
    a, b = 100 * 101, 1 - 100 * 101 / 10
    depth = decode_depth(message("32FC1; compressedDepth png", struct.pack("<iff", 0, a, b) + PNG))
    np.testing.assert_allclose(depth, np.where(MILLIMETRES > 0, a / (MILLIMETRES - b), np.nan), rtol=1e-6)


def test_other_formats_and_absurd_sizes_are_refused_by_name():
    with pytest.raises(InputError, match="'rgb8; jpeg compressed bgr8'"):
        decode_depth(message("rgb8; jpeg compressed bgr8", PNG))
    with pytest.raises(InputError, match="at most"):
        decode_depth(message("16UC1; compressedDepth rvl", bytes(12) + struct.pack("<III", 2**30, 2**30, 0)))


def test_what_is_no_reading_passes_through_the_three_images():
    unread = [np.nan, -np.inf, np.inf, 0]
    raw = np.array([[*unread, 1.2, 1.3, 1.4, 1.5]], ">f4")
    labels = np.array([[NOTHING] * 4 + [OBSTACLE, ROBOT, SCENE, WORKPIECE]], np.uint8)
    rest = {
        OBSTACLE: [1.2, 0, np.inf, np.inf],
        SCENE: [np.nan, np.nan, 1.4, np.nan],
        WORKPIECE: [np.nan] * 3 + [1.5],
    }
    for label, expected in rest.items():
        np.testing.assert_array_equal(layer(raw, labels, label), np.float32([unread + expected]))
