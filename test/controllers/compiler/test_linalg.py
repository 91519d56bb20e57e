"""np.linalg against NumPy's own. Vectors whose sign is free are compared through what they rebuild."""

import numpy as np
import pytest

from controllers.compiler.bench import Bench

SQUARE = [
    "solve(A, w), la.solve(A, B)",
    "la.inv(A)",
    "la.matrix_power(A, k), la.matrix_power(A, -1)",
    "la.det(A), la.slogdet(A).sign",
    "la.cholesky(A)",
    "la.cholesky(A @ A.T + np.eye(m))",
    "s, V = la.eigh(A); return s, V * s @ V.T, V.T @ V, la.eigvalsh(A), la.eigvalsh(A, 'U')",
]
ANY_SHAPE = [
    "U, s, Vh = la.svd(A); c = len(s); return s, U[:, :c] * s @ Vh[:c], U.T @ U, Vh @ Vh.T",
    "d = la.svd(A, full_matrices=False); return d.U * d.S @ d.Vh, d.U.T @ d.U, la.svd(A, compute_uv=False)",
    "la.pinv(A), la.pinv(A, 0.5)",
    "la.lstsq(A, w, rcond=None)",
    "la.lstsq(A, B, 1e-9)",
    "la.lstsq(A, u)[0]",
]
NOT_EMPTY = ["la.matrix_rank(A), la.norm(A, 2), la.norm(A, 'nuc'), 1 / la.cond(A)"]
THIRTEEN = """
    total = np.zeros(n)
    for point in range(13):
        J = r.A[point : point + 3, :n]
        total += J.T @ np.linalg.solve(J @ J.T + 0.01 * np.eye(3), r.B[point, :3])
    return total
"""


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    imports = "from numpy import linalg as la\nfrom numpy.linalg import solve\n"
    return Bench(tmp_path_factory.mktemp("linalg"), [*SQUARE, *ANY_SHAPE, *NOT_EMPTY, THIRTEEN], imports)


@pytest.mark.parametrize("case", SQUARE + ANY_SHAPE)
def test_random_and_empty_matrices(bench, case):
    for m, n in [(1, 1), (2, 2), (3, 3), (6, 6), (12, 12), (18, 18), (3, 6), (7, 3), (0, 0), (0, 3), (3, 0)]:
        for seed in range(3):
            bench.agree(case, 1e-9, m=m, n=n, seed=seed)


@pytest.mark.parametrize("case", SQUARE + ANY_SHAPE + NOT_EMPTY)
def test_singular_and_repeated(bench, case):
    twice = [[1.0, 2, 3], [2, 4, 6], [1, 0, 1]]
    swap = [[0.0, 1, 0], [1, 0, 0], [0, 0, 1]]
    for A in (
        np.zeros((3, 3)),
        np.ones((4, 4)),
        np.ones((2, 5)),
        np.eye(5),
        np.diag([2.0, 0, 2]),
        twice,
        swap,
    ):
        bench.agree(case, 1e-9, m=len(A), n=len(A[0]), A=A)


@pytest.mark.parametrize("scale", [1e-160, 1e-8, 1e160])
def test_decompositions_keep_their_precision_at_any_scale_and_rank(bench, scale):
    rng = np.random.default_rng(0)
    for _ in range(60):
        n = rng.integers(1, 13)
        factor = rng.normal(size=(n, rng.integers(1, n + 1))) * 10.0 ** rng.integers(-6, 1, (n, 1))
        A = factor @ factor.T * scale
        for case, expected in ((SQUARE[-1], np.linalg.eigvalsh(A)), (ANY_SHAPE[0], np.linalg.svd(A)[1])):
            record, failed = bench.run(case, m=n, n=n, A=A)
            rebuilt, gram = record.out[3 + n :][: 2 * (4 + n * n)].reshape(2, -1)[:, 4:].reshape(2, n, n)
            assert failed is None
            np.testing.assert_allclose(record.out[3 : 3 + n], expected, rtol=0, atol=1e-13 * abs(A).max())
            np.testing.assert_allclose(rebuilt, A, rtol=0, atol=1e-13 * abs(A).max())
            np.testing.assert_allclose(gram, np.eye(n), atol=1e-13)


@pytest.mark.parametrize("case", SQUARE + ANY_SHAPE[:3])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_matrix_that_is_not_finite_fails_or_gives_nan(bench, case, bad):
    record, failed = bench.run(case, m=3, n=3, A=np.full((3, 3), bad))
    assert "LinAlgError" in failed if failed else np.isnan(record.out).any()


def test_a_singular_matrix_is_reported_with_its_line(bench):
    _, failed = bench.run("la.inv(A)", m=2, n=2, A=np.ones((2, 2)))
    line = bench.path.read_text().splitlines().index("    return la.inv(A)") + 1
    assert failed == f"{bench.path}, line {line}: LinAlgError: Singular matrix"


def test_thirteen_damped_least_squares_solves_agree(bench):
    for n in (6, 7, 12):
        bench.agree(THIRTEEN, 1e-9, n=n, seed=n)
