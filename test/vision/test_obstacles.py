import numpy as np
import pytest

from sidestep_description.common.messages import MAX_OBSTACLE_POINTS, DepthFrame
from sidestep_vision.tracking.tracker import ObstacleTracker
from vision.rig import HOME, PERIOD, Rig, camera

SIDE = camera((1.9, -1.4, 1.2), name="two")


def errors(obstacles, velocity):
    return np.linalg.norm(obstacles.velocities - velocity, axis=1)


def gaps(obstacles, points):
    """From each point to the nearest capsule; negative inside one."""
    offsets, shadows = np.asarray(points)[:, None] - obstacles.points, obstacles.shadows
    along = np.clip((offsets * shadows).sum(2) / np.maximum((shadows**2).sum(1), 1e-12), 0, 1)
    return (np.linalg.norm(offsets - along[..., None] * shadows, axis=2) - obstacles.radii).min(1)


@pytest.mark.parametrize(
    ("robot", "at", "noise"),
    [
        ("ur10e", (1.8, 1.5, 1.8), 0.002),
        ("ur10e", (0.3, 0, 3.5), 0.002),
        ("ur10e", (1.3, 0.7, 0.25), 0.002),
        ("supsi", (2.5, -2, 1.5), 0.008),
    ],
)
def test_an_arm_at_full_speed_alone_gives_no_obstacle(robot, at, noise):
    rig = Rig(camera(at), robot=robot, noise=noise, fixtures=[[(0.6, -0.9, 0), (1.0, -0.5, 0.3)]])
    for k in range(20):
        obstacles = rig.step(HOME + np.array([2, -1, -2, 3, 3, 3]) * (k - 10) * PERIOD)
        assert (len(obstacles.radii), obstacles.trouble, obstacles.seen_at) == (0, "", rig.t)


@pytest.mark.parametrize("speed", [0.3, 0.8, 1.6])
@pytest.mark.parametrize("direction", [(-1, 0, 0), (0.6, -0.8, 0), (0, 0.6, 0.8)])
def test_a_ball_has_its_velocity_from_the_third_frame_and_loses_it_on_stopping(speed, direction):
    rig, velocity = Rig(radii=[0.1]), speed * np.array(direction)
    for k in range(6):
        place = (1.1, 0.6, 0.6) + velocity * k * PERIOD
        obstacles = rig.step(balls=place)
        assert k < 2 or errors(obstacles, velocity).max() < 0.05 + 0.1 * speed
    for _ in range(3):
        obstacles = rig.step(balls=place)
    assert errors(obstacles, 0).max() < 0.05


def test_capsules_cover_the_whole_ball_and_a_second_camera_trims_their_shadows():
    centre, directions = np.array([1.2, 0.4, 0.7]), np.random.default_rng(1).normal(size=(300, 3))
    surface = centre + 0.1 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    one, two = (Rig(*c, radii=[0.1]).step(balls=centre) for c in ([camera()], [camera(), SIDE]))
    assert gaps(one, surface).max() < 0.01
    assert gaps(two, surface).max() < 0.01
    assert np.linalg.norm(two.points - centre, axis=1).max() < 0.16
    ends = [np.median(np.linalg.norm(o.points + o.shadows - centre, axis=1)) for o in (one, two)]
    assert ends[1] < ends[0] - 0.04


def test_the_arm_sweeping_over_a_still_ball_gives_it_no_velocity():
    rig = Rig(camera((0.8, 0, 2.6), (0.7, 0, 0)), radii=[0.1])
    for k in range(24):
        obstacles = rig.step(HOME + np.eye(6)[0] * (k - 16) * 0.05, (0.5, 0.1, 0.25))
        assert errors(obstacles, 0).max() < 0.12
        assert gaps(obstacles, [(0.5, 0.1, 0.3)]) < 0.01


def test_a_ball_keeps_its_velocity_while_it_leaves_the_image():
    rig, velocity = Rig(camera((0.6, 2, 0.8), (0.6, 0, 0.8)), radii=[0.1]), np.array([0.8, 0, 0])
    for k in range(11):  # until half of it is outside
        obstacles = rig.step(balls=(1.76, 0.5, 0.8) + velocity * k * PERIOD)
        assert k < 2 or np.median(errors(obstacles, velocity)) < 0.2


def test_a_hidden_ball_is_remembered_for_a_bounded_time_unless_seen_gone():
    top, place, away = camera((0.8, 0, 2.6), (0.7, 0, 0)), (0.45, 0.1, 0.15), (9, 9, 9)
    aside = HOME - np.eye(6)[0]
    alone, watched = Rig(top, radii=[0.04]), Rig(top, SIDE, radii=[0.04])
    for rig in (alone, watched):
        assert len(rig.step(aside, place).radii) > 0
    assert len(watched.step(HOME, away).radii) == 0
    counts = [len(alone.step(HOME, away).radii) for _ in range(33)]
    assert min(counts[:28]) > 0
    assert counts[-1] == 0


def test_a_reaching_arm_moves_while_the_body_stands():
    body = [(1.7, 0, z) for z in np.arange(0.3, 1.6, 0.15)]
    rig = Rig(camera((1.2, 2.2, 1.3), (1.2, 0, 0.9)), radii=[0.2] * len(body) + [0.05] * 14)
    for k in range(6):
        hand = np.array([1.1 - k * PERIOD, 0.1, 1.3])
        obstacles = rig.step(balls=[*body, *np.linspace(hand, (1.6, 0.1, 1.3), 14)])
    assert (
        np.median(errors(obstacles, (-1, 0, 0))[np.linalg.norm(obstacles.points - hand, axis=1) < 0.1]) < 0.3
    )
    assert np.percentile(errors(obstacles, 0)[obstacles.points[:, 0] > 1.6], 90) < 0.15


def test_a_walking_body_moves_as_one():
    body = np.array([(1.7, 0, z) for z in np.arange(0.3, 1.6, 0.1)])
    rig, velocity = (
        Rig(camera((1.2, 2.2, 1.3), (1.2, 0, 0.9)), radii=[0.2] * len(body)),
        np.array([-1, 0.5, 0]),
    )
    for k in range(4):
        obstacles = rig.step(balls=body + velocity * k * PERIOD)
    assert np.percentile(errors(obstacles, velocity), 90) < 0.2


def test_rows_of_an_older_frame_are_advanced_to_the_newest_stamp():
    rig, velocity = Rig(camera(), SIDE, radii=[0.1]), np.array([0, 1.0, 0])
    for k in range(4):
        before = rig.step(balls=(1.3, 0, 0.7) + velocity * k * PERIOD)
    rig.t += 0.05
    rig.pipeline.add_joint_state(rig.t, HOME)
    centre = (1.3, 0, 0.7) + velocity * (3 * PERIOD + 0.05)
    rig.pipeline.add_frame(rig.render(balls=centre))
    after = rig.pipeline.obstacles()
    assert (after.stamp, after.seen_at) == (rig.t, before.stamp)
    assert np.percentile(np.abs(np.linalg.norm(after.points - centre, axis=1) - 0.1), 90) < 0.02


def test_an_image_full_of_obstacles_is_thinned_and_nothing_is_lost():
    lens, tracker = camera(), ObstacleTracker(["one"])
    v, u = np.indices((lens.height, lens.width))
    depth = (2.5 + np.sin(u / 40) + 0.5 * (v // 30 % 2)).astype(np.float32)
    tracker.add(DepthFrame(lens, 0.0, depth))
    obstacles = tracker.obstacles()
    optical = np.stack(
        [(u - lens.cx) / lens.fx * depth, (v - lens.cy) / lens.fy * depth, depth, u * 0 + 1], -1
    )
    assert 500 < len(obstacles.radii) <= MAX_OBSTACLE_POINTS
    assert gaps(obstacles, optical.reshape(-1, 4)[::211] @ lens.root_from_optical[:3].T).max() < 0.02
    assert np.median(np.linalg.norm(np.diff(obstacles.points, axis=0), axis=1)) < 0.3


def test_only_a_finite_positive_depth_becomes_a_point():
    lens, tracker = camera((0, 0, 0), (1, 0, 0), size=(5, 1)), ObstacleTracker(["one"])
    depth = np.array([[np.nan, -np.inf, np.inf, 0, 1.2]], np.float32)
    given = depth.copy()
    tracker.add(DepthFrame(lens, 0.0, depth))
    obstacles = tracker.obstacles()
    np.testing.assert_allclose(obstacles.points, [[1.2, -2 / lens.fx * 1.2, 0]], atol=1e-6)
    assert all(np.isfinite(a).all() for a in (obstacles.shadows, obstacles.radii, obstacles.velocities))
    np.testing.assert_array_equal(depth, given)


@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 0.6, -0.8)])
def test_a_hand_at_its_quickest_has_its_velocity_once_two_spans_agree(direction):
    rig, velocity = Rig(radii=[0.05]), 4.8 * np.array(direction)
    found = [rig.step(balls=(1.2, 0.7, 1.0) + velocity * k * PERIOD) for k in range(-3, 2)]
    assert np.linalg.norm(found[1].velocities, axis=1).max() == pytest.approx(1.6)
    assert all(np.median(errors(obstacles, velocity)) < 0.4 for obstacles in found[2:])
