"""People's capsules, as the cameras, the range rays and the clearance have them."""

from dataclasses import replace

import mujoco
import numpy as np
import pytest

from sidestep_description import load_robot
from sidestep_description.kinematics import body_poses
from sidestep_hardware.simulation.camera import cast_rays
from sidestep_hardware.simulation.clearance import Surface
from sidestep_hardware.simulation.person import ENDS, KEYPOINTS, Person
from sidestep_hardware.simulation.raster import draw_capsules
from sidestep_hardware.simulation.rays import RangeRays
from sidestep_hardware.simulation.stage import Stage
from sidestep_hardware.simulation.world import Ball, Sensor, World, aim_camera

START = np.array([-0.8, -1.2, 1.5, -1.87, -1.57, 0])
CAMERA = aim_camera("camera", np.array([2.0, 1.0, 1.0]), np.array([0.6, 0, 0.5]), (160, 120), 87)


def tangle(seed, centre, spread, poses=1):
    """Keypoints at random, which give capsules of every length and direction."""
    places = np.random.default_rng(seed).normal(centre, spread, (poses, len(KEYPOINTS), 3))
    return Person(np.arange(poses, dtype=float), places)


def in_mujoco(world):
    spec = mujoco.MjSpec()
    for (a, b), radius in zip(world.capsules(0)[0], world.capsule_radii, strict=True):
        shape = {"pos": a} if (a == b).all() else {"fromto": [*a, *b], "type": mujoco.mjtGeom.mjGEOM_CAPSULE}
        spec.worldbody.add_geom(size=(radius, 0, 0), **shape)
    model = spec.compile()
    mujoco.mj_forward(model, data := mujoco.MjData(model))
    return model, data


def test_capsules_move_at_the_velocity_that_is_told_and_rest_at_both_ends():
    world = World(people=(tangle(0, 0, 1, poses=3), tangle(1, 2, 1, poses=2)))
    for t in (-1, 0.3, 1.5, 7):
        ends, velocities = world.capsules(t)
        assert np.allclose((world.capsules(t + 1e-6)[0] - ends) / 1e-6, velocities, atol=1e-6)
        assert np.allclose(ends, np.concatenate([p.at(np.array([t]))[0][ENDS] for p in world.people]))
    assert np.array_equal(world.capsules(-1)[0][: len(ENDS)], world.people[0].poses[0][ENDS])


@pytest.mark.parametrize("centre", [(0.6, 0, 0.5), (1.9, 1.2, 1.0)])  # in view, and all round the camera
def test_capsules_are_drawn_as_mujoco_casts_them(centre):
    world = World(people=(tangle(2, centre, 0.5),))
    view, depth = np.linalg.inv(CAMERA.root_from_optical), np.full((120, 160), np.inf, np.float32)
    lens = CAMERA.fx, CAMERA.fy, CAMERA.cx, CAMERA.cy
    draw_capsules(world.capsules(0)[0] @ view[:3, :3].T + view[:3, 3], world.capsule_radii, lens, depth)
    expected = cast_rays(CAMERA, *in_mujoco(world), 0)
    assert np.isfinite(expected).sum() > 500
    assert np.allclose(depth, expected, atol=1e-5)


def test_range_rays_hit_capsules_where_mujoco_does():
    baxter, hits = load_robot("baxter"), 0
    poses = body_poses(baxter, np.zeros(len(baxter.joints)))
    for seed in range(8):
        world = World(people=(tangle(seed, poses[-1, :3, 3], 0.6),))
        model, data = in_mujoco(world)
        found, _ = RangeRays(baxter, world).cast(
            poses[:, :3, :3], poses[:, :3, 3], np.zeros((0, 3)), world.capsules(0)[0]
        )
        for ray, reading in zip(baxter.rays, found, strict=True):
            start, along = (poses[ray.body] @ [*ray.origin, 1])[:3], poses[ray.body, :3, :3] @ ray.direction
            expected = mujoco.mj_ray(model, data, start, along, None, True, -1, np.zeros(1, np.int32))
            if reading > 0:  # from inside, MuJoCo tells the way out
                assert reading == pytest.approx(expected if 0 <= expected <= ray.reach else np.inf)
                hits += np.isfinite(reading)
    assert hits > 10


def test_a_persons_gap_is_the_least_of_balls_strung_along_the_capsules():
    robot = load_robot("ur10e")
    people = tangle(3, (1.0, 0, 0.6), 0.25, poses=12), tangle(4, (0.5, -0.5, 0.7), 0.12, poses=12)
    world = World(people=people)
    stage, surface, gaps = Stage(robot, world, START), Surface(robot), []
    for t, q in enumerate(START + np.random.default_rng(0).uniform(-0.7, 0.7, (12, 6))):
        stage.place(q, t)
        ends = world.capsules(t)[0]
        centres = np.linspace(ends[:, 0], ends[:, 1], 100, axis=1).reshape(-1, 3)
        strung = surface.clearance(*stage.arm.body_poses(), centres, world.capsule_radii.repeat(100))
        expected = np.maximum(strung, -world.capsule_radii.repeat(100)).reshape(2, -1).min(axis=1)
        assert stage.clearance() == pytest.approx(expected, abs=1e-3)
        assert (stage.clearance() <= expected + 1e-9).all()
        gaps.extend(expected)
    assert min(gaps) < -0.05 and max(gaps) > 0.1


def test_a_person_is_one_obstacle_beside_the_balls():
    ball = Ball(0.1, np.zeros(1), np.zeros((1, 3)))
    world = World(balls=(ball, replace(ball, joined=True)), people=(tangle(0, 0, 1), tangle(1, 0, 1)))
    assert world.by_obstacle(np.array([0.4, 0.3, 0.1, 0.2])).tolist() == [0.3, 0.1, 0.2]


def test_a_surface_under_the_least_range_gives_no_reading_and_still_hides():
    robot, ahead = load_robot("ur10e"), CAMERA.root_from_optical[:3] @ [0, 0, 0.35, 1]

    def image(min_range):
        sensor = Sensor(CAMERA, 30, 0, 0, 0, min_range=min_range)
        world = World(0.0, balls=(Ball(0.05, np.zeros(1), ahead[None]),), sensors=(sensor,))
        return Stage(robot, world, START).frames(0.0)[0].depth

    near, far = image(0.1), image(0.5)
    assert (near < 0.5).sum() > 300
    assert np.array_equal(far, np.where(near < 0.5, -np.inf, near))
