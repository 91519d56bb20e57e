"""The grid's kernels against SciPy and NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from sidestep_description import InputError
from sidestep_vision.space import Grid, Sight
from sidestep_vision.space.cells import grow, near, pack, room, unpack
from sidestep_vision.space.distance import distances_to
from sidestep_vision.space.sight import BY_ARM


def blobs(seed, share, layers=23):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(64, 64, layers)), 2.5)
    return field > np.quantile(field, 1 - share)


@pytest.mark.parametrize(("cell", "layers"), [(0.04, 23), (0.059, 64), (0.3, 3)])
def test_distances_are_euclidean(cell, layers):
    mask = blobs(0, 0.002, layers)
    exact = ((ndimage.distance_transform_edt(~mask) - 0.5) * cell * 100).clip(0, 60)
    assert np.abs(distances_to(pack(mask), cell) - exact).max() <= 0.5 + 1e-9
    assert (distances_to(pack(mask & False), cell) == 60).all()


@pytest.mark.parametrize(("radius", "height"), [(0.4, 1), (2.1, 10), (4.3, 3), (3.0, 30)])
def test_room_is_the_opening_by_a_cylinder(radius, height):
    mask, (x, y) = blobs(1, 0.8), np.ogrid[-5:6, -5:6]
    cylinder = np.repeat((x * x + y * y <= radius**2)[..., None], height, 2)
    centres = ndimage.minimum_filter(mask, footprint=cylinder, mode="constant", cval=1)
    expected = ndimage.binary_dilation(centres, cylinder)
    assert 0 < expected.sum() <= mask.sum()
    assert (unpack(room(pack(mask), radius, height)) == expected).all()


def test_growth_keeps_within_its_space():
    start, within = blobs(2, 0.01), blobs(3, 0.4)
    expected = ndimage.binary_dilation(start, np.ones((3, 3, 3)), 5, within)
    assert (unpack(grow(pack(start), pack(within), 5)) == expected).all()


def test_near_holds_a_ball_and_little_more():
    mask = blobs(4, 0.001)
    apart, found = ndimage.distance_transform_edt(~mask), unpack(near(pack(mask), 11.9))
    assert found[apart < 11.9].all()
    assert apart[found].max() < 1.15 * 11.9


def test_boxes_and_balls_hold_the_cells_whose_centres_they_hold():
    grid = Grid.about(1.5, -0.3)
    centres = grid.origin + grid.cell * np.moveaxis(np.indices(grid.shape), 0, -1)
    box, ball = np.array([[-9, 0.1, -0.2], [0.4, 0.5, 0.33]]), np.array([1.5, -0.2, 0.1, 0.45])
    assert (unpack(grid.boxes(box[None])) == ((box[0] <= centres) & (centres <= box[1])).all(-1)).all()
    assert (unpack(grid.balls(ball[None])) == (np.linalg.norm(centres - ball[:3], axis=-1) <= ball[3])).all()


def test_a_sight_crosses_to_another_process_whole_or_is_refused():
    tiles = (4 * np.arange(12).reshape(3, 4) + BY_ARM).astype(np.uint16)
    sight = Sight(1.7e9 + 0.033, 0.2, np.arange(12.0).reshape(3, 4), tiles, np.full((2, 4), 0.5))
    again = Sight.unpack(sight.pack())
    assert all(np.array_equal(value, getattr(again, key)) for key, value in vars(sight).items())
    for damaged in (b"", b"text", sight.pack()[:-20]):
        with pytest.raises(InputError, match="damaged"):
            Sight.unpack(damaged)
