"""The solver runs here as plain Python, on made-up tasks."""

import numpy as np
import pytest

from controllers.rig import START, bundled
from sidestep_controllers.laws.task_priority import solver
from sidestep_description.kinematics.forward import tool_jacobian

THESIS = {"eta": 10, "damping": 1e-4, "damping_below": 0.01}


def solve(levels, closed=True, fastest=1e9, **parameters):
    """Each level is J, its rates and its activations."""
    n = np.shape(levels[0][0])[1]
    declared = solver.SolverParameters
    p = declared.view(trimmed=True)(declared.check(THESIS | parameters).record(n), n)
    stack = solver.new_stack(p, np.full(n, fastest), 0)
    for level in levels:
        stack.serve(*(np.array(part, float) for part in level))
    return stack.close() if closed else stack.rho


def as_printed(levels):
    """(3.1) and (3.2), with NumPy's SVD."""
    identity = np.eye(np.shape(levels[0][0])[1])

    def inverse(x, a, q):
        m = x.T @ a @ x + 10 * (identity - q).T @ (identity - q)
        _, s, vt = np.linalg.svd(m)
        p = 1e-4 * (1 + np.cos(np.pi * np.minimum(s / 0.01, 1))) / 2
        return np.linalg.pinv(m + vt.T @ np.diag(p) @ vt) @ x.T @ a @ a

    free, rho = identity, 0 * identity[0]
    for j, rate, active in [*levels, (identity, 0 * rho, 1 + 0 * rho)]:
        x, a = j @ free, np.diag(active)
        g = inverse(x, a, identity)
        rho = rho + free @ g @ x @ inverse(x, a, free) @ (rate - j @ rho)
        free = free @ (identity - g @ x)
    return rho


def test_the_activation():
    found = [solver.activation(x, 0.1, 0.5) for x in (-1, 0.1, 0.2, 0.225, 0.35, 0.5, 0.6, np.inf)]
    assert found == pytest.approx([1, 1, 0.9045, 0.8536, 0.5, 0.0955, 0, 0], abs=1e-4)


def test_two_fully_active_rows():
    assert solve([([[1, 1, 0]], [1], [1]), ([[0, 1, 1]], [2], [1])]) == pytest.approx([0, 1, 1])


@pytest.mark.parametrize(("a", "expected"), [(0, -1), (0.25, -0.4408), (0.5, 0.1364), (0.75, 0.5453), (1, 1)])
def test_one_joint_passes_smoothly_from_the_lower_task_to_the_higher(a, expected):
    assert solve([([[1]], [1], [a]), ([[1]], [-1], [1])]) == pytest.approx([expected], abs=1e-4)
    assert solve([([[1]], [1], [a])], closed=False) == pytest.approx([a * a])


@pytest.mark.parametrize("seed", range(8))
def test_random_stacks_agree_with_the_printed_equations(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 4, 4)
    levels = [
        (
            random.normal(size=(m, 7)) * random.choice([1, 0.03]),
            random.normal(size=m),
            random.uniform(-0.2, 1.5, m).clip(0, 1),
        )
        for m in sizes
    ]
    np.testing.assert_allclose(solve(levels), as_printed(levels), atol=1e-6)


def test_a_task_with_the_same_jacobian_above_blocks_the_pose_completely():
    j, ones = tool_jacobian(bundled("panda"), bundled("panda").starts["home"]), np.ones(6)
    assert abs(solve([(j, 0 * ones, ones), (j, ones, ones)])).max() < 1e-9


def leak(q):
    """What a posture goal below adds to the tool's velocity, for each rad/s that it adds to the joints'."""
    position = (tool_jacobian(bundled("ur10e"), q)[:3], [0.1, -0.2, 0.05], np.ones(3))
    posture = (np.eye(6), np.array([1.0, -2, 3, 1, -1, 2]), np.ones(6))
    alone, both = (
        solve(levels, closed=False, damping=0.1**2) for levels in ([position], [position, posture])
    )
    assert np.linalg.norm(both - alone) > 1
    return np.linalg.norm(position[0] @ (both - alone)) / np.linalg.norm(both - alone)


def test_a_posture_goal_does_not_disturb_a_damped_position_task():
    assert leak(START) < 1e-10


@pytest.mark.parametrize("elbow", [0.0, 0.02, 0.1])
def test_next_to_a_singularity_the_leak_keeps_its_stated_bound(elbow):
    assert 1e-6 < leak([0, -0.5, elbow, -1.5, 0, 0]) <= 0.1 / 2


def test_a_greedy_lower_task_takes_no_speed_from_a_higher_one():
    velocity = solve([([[1, 1, 0]], [1.5], [1]), ([[1, -1, 0], [0, 0, 1]], [50, 50], [1, 1])], fastest=1.0)
    assert velocity[0] + velocity[1] == pytest.approx(1.5) and abs(velocity).max() == pytest.approx(1)
