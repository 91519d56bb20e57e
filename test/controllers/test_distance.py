import numpy as np
import pytest

from controllers.rig import START, Rig, ball
from sidestep_bringup.research.bench.scene import person
from sidestep_controllers import Obstacles
from sidestep_description import InputError
from sidestep_description.kinematics.forward import sphere_centres


def sensed(obstacles, t=0.0, **parameters):
    rig = Rig(**parameters)
    rig.controller.see(obstacles)
    rig.controller.step(t, START, START * 0)
    return rig.controller._cycle.near, sphere_centres(rig.robot, START), rig.robot.control_points


@pytest.mark.parametrize("count", [1, 31, 33, 700, 4096])
def test_the_search_finds_what_trying_every_point_finds(count):
    random = np.random.default_rng(count)
    points = random.normal([0.7, -0.3, 0.7], 0.25, (count, 3))
    shadows = random.normal(0, 0.1, (count, 3)) * (random.random((count, 1)) > 0.2)
    radii, velocities = random.uniform(0, 0.03, count), random.normal(0, 0.5, (count, 3))
    near, centres, spheres = sensed(Obstacles(0.0, points, shadows, radii, velocities, 0.0), t=0.1)

    offsets = points + 0.1 * velocities - centres[:, None]
    along = np.clip(-(offsets * shadows).sum(-1) / np.maximum((shadows**2).sum(-1), 1e-12), 0, 1)
    offsets += along[..., None] * shadows
    gaps = np.linalg.norm(offsets, axis=-1) - radii - spheres.radii[:, None]
    expected = np.where((gaps.min(axis=1) < 0.4) & (spheres.bodies > 0), gaps.min(axis=1), np.inf)
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(near.distance[: len(centres)], expected, atol=3e-6)
    if (counted := gaps[near.tool_point] < 0.4).any():
        np.testing.assert_allclose(near.tool_mean, offsets[near.tool_point, counted].mean(axis=0), atol=1e-5)


@pytest.mark.parametrize(("shadow", "distance"), [(0.0, 0.5), (0.2, np.hypot(0.3, 0.2)), (1.0, 0.3)])
def test_a_control_point_behind_a_pixel_is_compared_with_its_ray(shadow, distance):
    near, centres, spheres = sensed(ball(0))
    tool = near.tool_point
    pixel = centres[tool] + [[0.3, -0.4, 0]]
    near, *_ = sensed(Obstacles(0, pixel, np.array([[0, shadow, 0]]), np.zeros(1), pixel * 0, 0), rho=1.0)
    assert near.distance[tool] + spheres.radii[tool] == pytest.approx(distance, abs=1e-6)


def test_the_thesis_preset_does_not_predict():
    coming = ball(0, (0.6, -0.9, 0.7), velocity=(0, 1, 0))
    now, later = (sensed(coming, t, preset="thesis")[0].clearance for t in (0.0, 0.1))
    assert now == later < 0.4
    assert sensed(coming, 0.1)[0].clearance < now - 0.05


def test_points_that_are_not_finite_never_enter_a_distance():
    points = np.array([[np.nan, 0, 0], [np.inf, 0, 0], [0.6, -0.9, 0.7]])
    near, *_ = sensed(Obstacles(0, points, np.zeros((3, 3)), np.full(3, 0.1), np.full((3, 3), np.nan), 0))
    assert near.clearance == sensed(ball(0, points[2]))[0].clearance < 0.4


def test_too_many_points_are_refused():
    zeros = np.zeros((4097, 3))
    with pytest.raises(InputError, match="the most is 4,096"):
        sensed(Obstacles(0, zeros, zeros, zeros[:, 0], zeros, 0))


def test_between_frames_the_distances_stay_close_to_a_full_search():
    """In three cycles at 1.5 m/s, the point found can recede by 9 mm, and another near by as much."""
    crowd, fresh = person(2000), Rig(camera_timeout=5)
    rig = Rig(camera_timeout=5).move(duration=2.0)
    rig.controller.see(crowd)
    near, errors = rig.run(0.8).controller._cycle.near, []
    for _ in range(150):
        fresh.controller.activate(rig.q)
        fresh.controller.see(crowd)
        fresh.controller.step(rig.t, rig.q, rig.q * 0)
        rig.run(0.002)
        exact = fresh.controller._cycle.near.distance[: len(rig.robot.control_points.radii)]
        close = np.flatnonzero(exact < 0.38)
        np.testing.assert_allclose(near.distance[close], exact[close], atol=0.018)
        errors += list(near.distance[close] - exact[close])
    assert len(errors) > 300
    assert np.mean(np.abs(errors)) < 5e-4


@pytest.mark.parametrize("wild", [1e9, 1e30, 1e300])
@pytest.mark.parametrize("field", ["points", "shadows", "velocities"])
def test_one_wild_point_hides_no_other(field, wild):
    near = np.array([0.6, -0.9, 0.7])
    obstacles = Obstacles(
        0, np.array([near, [9, 9, 9]]), np.zeros((2, 3)), np.full(2, 0.1), np.zeros((2, 3)), 0
    )
    getattr(obstacles, field)[1] = wild
    assert sensed(obstacles)[0].clearance == sensed(ball(0, near))[0].clearance < 0.4
