from dataclasses import replace

import numpy as np
import pytest
import trimesh

from sidestep_description import load_robot
from sidestep_description.kinematics.forward import body_poses
from sidestep_description.model.robot import Shape
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.simulation.clearance import Surface
from sidestep_hardware.simulation.world import Ball, Fault, Sensor, World, aim_camera

START = np.array([-0.8, -1.2, 1.5, -1.87, -1.57, 0.0])
CAMERA = aim_camera("side", np.array([1.8, 0.2, 1.0]), np.array([0.4, -0.3, 0.6]), (106, 60), 87)
BALL = Ball(0.1, np.array([0.0, 1.0]), np.array([[1.0, 0.2, 0.6], [1.0, -0.8, 0.6]]))


@pytest.fixture(scope="module")
def ur10e():
    return load_robot("ur10e")


def film(robot, seconds=0.2, seed=0, noise=0.0, dropouts=0.0, faults=()):
    """Each frame, after the time at which it arrived."""
    sensor = Sensor(CAMERA, 30, 0.066, noise, dropouts, faults)
    driver, frames = MujocoDriver(robot, START, World(0.0, balls=(BALL,), sensors=(sensor,), seed=seed)), []
    while (t := driver.read().stamp) < seconds:
        frames += [(t, frame) for frame in driver.frames()]
        driver.write(START)
    return frames


def triangles(robot):
    poses = body_poses(robot, START)
    placed = [(s.vertices @ poses[s.body, :3, :3].T + poses[s.body, :3, 3])[s.faces] for s in robot.shapes]
    return np.concatenate(placed)


def true_depth(robot, t):
    """Every ray against the floor, the ball and every triangle, in plain NumPy."""
    v, u = np.indices((CAMERA.height, CAMERA.width)).reshape(2, -1)
    rays = np.column_stack([(u - CAMERA.cx) / CAMERA.fx, (v - CAMERA.cy) / CAMERA.fy, np.ones(len(u))])
    rays, eye = rays @ CAMERA.root_from_optical[:3, :3].T, CAMERA.root_from_optical[:3, 3]
    centre, squares = BALL.motion(t)[0] - eye, (rays**2).sum(axis=1)
    with np.errstate(invalid="ignore"):
        root = np.sqrt((rays @ centre) ** 2 - squares * (centre @ centre - BALL.radius**2))
    hits = [-eye[2] / rays[:, 2], (rays @ centre - root) / squares]
    for corners in triangles(robot) - eye:
        weights = rays @ np.linalg.pinv(corners)
        hits.append(np.where((weights >= 0).all(axis=1), 1 / weights.sum(axis=1), np.inf))
    hits = np.array(hits)
    return np.where((hits > 0) & (hits <= 6), hits, np.inf).min(axis=0).reshape(CAMERA.height, -1)


def test_depth_is_that_of_the_scene_at_the_stamp(ur10e):
    _, frame = film(ur10e)[-1]
    assert np.isposinf(frame.depth).any()
    np.testing.assert_allclose(frame.depth, true_depth(ur10e, frame.stamp), atol=0.00051)


def test_frames_come_at_the_rate_and_late(ur10e):
    arrivals, stamps = np.array([(t, frame.stamp) for t, frame in film(ur10e, 1.0)]).T
    assert stamps == pytest.approx(np.arange(28) / 30, abs=0.002)
    assert arrivals - stamps == pytest.approx([0.066] * 28)


def test_noise_grows_with_range_and_is_seeded(ur10e):
    clean = film(ur10e)[0][1].depth
    noisy, again, other = (film(ur10e, seed=s, noise=0.004, dropouts=0.1)[0][1].depth for s in (1, 1, 2))
    assert np.array_equal(noisy, again, equal_nan=True)
    assert not np.array_equal(noisy, other, equal_nan=True)
    assert np.isnan(noisy).mean() == pytest.approx(0.1, abs=0.02)
    for near, far in ((1, 2), (2, 5)):
        band = (clean > near) & (clean < far) & ~np.isnan(noisy)
        assert np.std((noisy[band] - clean[band]) / clean[band] ** 2) == pytest.approx(0.004, rel=0.15)
        assert 1000 * noisy[band] == pytest.approx(np.rint(1000 * noisy[band]), abs=1e-3)


def test_faults(ur10e):
    faults = Fault("silent", 0.09, 0.19), Fault("frozen", 0.29, 0.39), Fault("covered", 0.49, 0.59)
    frames = {round(30 * f.stamp): f.depth for _, f in film(ur10e, 0.7, noise=0.002, faults=faults)}
    assert sorted(set(range(19)) - set(frames)) == [3, 4, 5]
    assert [k for k in range(7, 19) if np.array_equal(frames[k], frames[k - 1])] == [9, 10, 11]
    assert [k for k, depth in frames.items() if np.isnan(depth).all()] == [15, 16, 17]


def test_clearance_is_to_the_nearest_triangle(ur10e):
    faces = triangles(ur10e)
    for centre in np.random.default_rng(0).uniform((-0.2, -1, 0), (1, 0.4, 1.2), (12, 3)):
        ball = Ball(0.1, np.zeros(1), centre[None])
        nearest = trimesh.triangles.closest_point(faces, np.tile(centre, (len(faces), 1)))
        gap = MujocoDriver(ur10e, START, World(balls=(ball,))).clearance()[0]
        assert abs(gap + 0.1) == pytest.approx(np.linalg.norm(nearest - centre, axis=1).min(), abs=1e-9)


def test_a_ball_in_a_hole_is_clear_and_one_inside_the_metal_is_not(ur10e):
    ring = trimesh.creation.annulus(r_min=0.5, r_max=1.5, height=1, sections=64)
    robot = replace(ur10e, shapes=(Shape("ring", 0, ring.vertices, ring.faces),))
    centres = np.array([[0.0, 0, 0], [1.0, 0, 0]])
    gaps = Surface(robot).clearance(np.eye(3)[None], np.zeros((1, 3)), centres, np.full(2, 0.1))
    assert gaps == pytest.approx([0.4, -0.6], abs=0.002)
