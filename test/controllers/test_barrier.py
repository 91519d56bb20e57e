import numpy as np
import pytest
import quadprog

from controllers.rig import START, Rig, ball, bundled
from sidestep_description.kinematics.forward import sphere_centres, tool_pose
from sidestep_description.kinematics.singularity import singularity_angles

UR = bundled("ur10e")


def gaps(q, at):
    spheres = UR.control_points
    return (np.linalg.norm(sphere_centres(UR, q) - at, axis=-1) - spheres.radii - 0.1)[
        ..., spheres.bodies > 0
    ]


def gradient(function, q):
    return np.array([(function(q + step) - function(q - step)) / 2e-6 for step in 1e-6 * np.eye(6)]).T


@pytest.mark.parametrize("seed", range(15))
def test_the_velocity_is_quadprog_s_answer_to_the_barrier_problem(seed):
    """The problem is set up afresh here, with finite differences for every gradient."""
    random = np.random.default_rng(seed)
    q = START + random.normal(0, 0.4, 6)
    target = sphere_centres(UR, q)[random.integers(15, 30)]
    at = target + 0.35 * (way := random.normal(size=3)) / np.linalg.norm(way)
    coming = (target - at) * random.uniform(1, 4)
    pure = {"cell": False, "sidestep": 0, "smoothing": 0}
    rig = Rig("barrier", start=q, rho=0.6, d_safe=0.15, k=3, slack_weight=300, **pure)
    rig.run(0.002, lambda t: ball(t, at, coming))

    near = gaps(q, at) < 0.6
    own = (gaps(q, at + 1e-6 * coming) - gaps(q, at - 1e-6 * coming)) / 2e-6
    angles, fastest = singularity_angles(UR, q)[1], np.array([joint.velocity for joint in UR.joints])
    rows = np.vstack(
        [
            gradient(lambda x: gaps(x, at), q)[near],
            gradient(lambda x: singularity_angles(UR, x)[1], q),
            np.eye(6),
            -np.eye(6),
        ]
    )
    singular = np.minimum(-3 * (angles - 0.15), 0) - 40 * np.clip(0.1 - gaps(q, at).min(), 0, 0.1)
    bounds = np.concatenate([(-own - 3 * (gaps(q, at) - 0.15))[near], singular, -fastest, -fastest])
    cost = np.diag([1.0] * 6 + [300.0] * near.sum())
    expected = quadprog.solve_qp(
        cost, np.zeros(len(cost)), np.hstack([rows, np.eye(len(rows), near.sum())]).T, bounds
    )[0]
    assert abs(expected[:6]).max() > 0.05
    np.testing.assert_allclose(rig.answer, expected[:6], atol=1e-3)


def test_a_dodge_keeps_its_angle_from_a_singularity():
    start = np.array([0.0, -0.9, 0.17, -1.0, -1.57, 0])
    below, rising = tool_pose(UR, start)[:3, 3] - [0, 0, 0.5], np.array([0, 0, 0.4])

    def least_angle(**parameters):
        rig = Rig("barrier", start=start, **parameters).run(
            1.5, lambda t: ball(t, below + rising * t, rising)
        )
        commands = rig.motion().q
        assert gaps(commands, below + rising * np.arange(len(commands))[:, None, None] * 0.002).min() > 0.05
        rig.assert_within_limits()
        return singularity_angles(UR, commands)[1].min()

    assert least_angle() > 0.145
    assert least_angle(sing_safe=0) < 0.13


@pytest.mark.parametrize("law", ["barrier", "d_apf"])
def test_the_arm_leaves_the_line_of_a_ball_that_comes_head_on(law):
    tool = tool_pose(UR, START)[:3, 3]
    speed = np.array([0.0, 0.6, 0.0])

    def off_the_line(sidestep):
        rig = Rig(law, sidestep=sidestep).run(
            0.9, lambda t: ball(t, tool + [0.03, -0.7, -0.03] + speed * t, speed)
        )
        return np.linalg.norm((tool_pose(UR, rig.q)[:3, 3] - tool)[[0, 2]])

    assert off_the_line(1.0) > off_the_line(0.0) + 0.01
