"""Each expression against NumPy itself, on full, single, empty and non-finite input."""

import numpy as np
import pytest

from controllers.compiler.bench import Bench

ARITHMETIC = [
    "u + v * x - 2 / v, -u, abs(u), u**2, abs(u)**0.5, 2.0**u, u % 0.3, u // 0.3",
    "A * u + w[:, None], A[:, None] - B[:2], u[:1] * A, u + (1, 2, 3, 4, 5, 6)",
    "u + w",
    "i + 1, i * i, i / 2, i // 4, i % -4, i**3, i & 3, i << 2, i >> 1, ~i, i // 0, i * 0.5",
    "u > 0, (u > 0) & (v <= 0), ~(u == v), (u > 0) + (v > 0), (u > 0) * 2.5, np.logical_or(u > 1, i)",
    "r.small + r.small, r.small.sum(), r.small > 150, r.single * 2, r.single * u[:4]",
    "np.sin(u), np.exp(u), np.log(u), np.sqrt(u), np.tanh(u), np.arctan2(u, v), np.hypot(u, x), np.arccos(u)",
    "np.sign(u), np.floor(u), np.round(u, 1), np.square(i), np.deg2rad(u), np.sinc(v), np.heaviside(u, 0.5)",
    "np.round(np.arange(60) * 100_000 + 7, -5) % 10",
    "np.minimum(u, v), np.maximum(u, 0), np.fmin(u, v)",
    "np.isnan(u), np.isfinite(u), np.nan_to_num(u) / 1e300",
    "np.clip(u, -0.5, 0.5), u.clip(min=0)",
    "np.clip(x, 0, 1), np.clip(A, -abs(v), abs(v)), np.clip(i, 0, None)",
    "np.where(u > 0, u, 0), np.where(A > 0, 1, v), np.where(x > 0, 1.0, 2.0), np.where(u > 0)[0]",
    "np.isclose(u, u + 1e-9), np.allclose(u, v), np.array_equal(u, u), np.array_equal(u, w), 2 in i",
    "(v * 3).astype(int), i.astype(float)",
    "u.astype(bool), np.float32(x), np.interp(u, (-1, 0, 2), (5, 1, 2))",
]
IN_PLACE = [
    "u += v; u *= 2; A -= u; A[0] /= 3; r.u[1:3] += 1; r.C *= x; return 0",
    "u[1:] = u[:-1]; v += v[::-1]; return 0",
    "u[:] = u[::-1] * 2; A[:] = A[0] + A; return 0",
    "S = r.A[:3, :3]; S += S.T; S[:] = S @ S; return S",
    "a = u; a = a + 1; b = v; b += 1; return a, b",
    "np.add(u, v, out=u); np.multiply(v, 2, v); return 0",
    "np.clip(A, 0, 1, out=B); np.matmul(A, u, out=r.C.ravel()[:m]); return 0",
    "u[:] = w; return 0",
    "u[:3] = (1, 2, 3); A[:, 0] = 7; A[1:3, ::2] = x; i[:] = v; r.v = 1; return 0",
    "u[u < 0] = 0; A[A > 1] *= 2; v[i] = u; B[w > 0] = v; return 0",
    "u[i] += 1; A[[0, 1], [1, 0]] = 5, 6; return 0",
    "u.fill(3); np.fill_diagonal(A, 9); v.sort(); return 0",
    "c = u.copy(); d = np.array(u); e = np.asarray(u); u[:] = 0; return c, d, e",
    "c, d, e = A[:, 0].ravel(), np.ravel(u[::2]), v.ravel(); c *= 2; d *= 2; e *= 2; return c, d",
    "c = np.take(A, 0, axis=0); c *= 2; return c, np.take(u, u > 0)",
    "u[0], u[1] = u[1], u[0]; A[[0, 1]] = A[[1, 0]]; return 0",
    "r.points['distance'][1:] += 1; r.points[0] = r.points[k]; r.points[1]['normal'] = u[:3]; return 0",
]
INDEXING = [
    "u[k], u[-1], A[1, -2], A[k], A[:, k], A[1][2], r.C[k, :, 1], r.C[..., 0], r.C[1].T",
    "u[1:], u[:-1], u[::2], u[::-1], u[k:100], u[-100:k], u[4:1], u[4:1:-2], u[::-k], u[-k:], A[1:, ::-1]",
    "u[None], u[:, None], A[..., None], A[None, :, None, 1:]",
    "u[i], A[:, i], u[[0, -1]], A[[0, 1], [1, 0]], r.C[[0, 1], :, [1, 2]], r.C[:, [0, 1], 1], np.take(u, i)",
    "u[u > 0], A[A > 0], A[w > 0], A[:, u > 0], A[np.ix_(w > 0, u > 0)], np.flatnonzero(u > 0)",
    "u[w > 0]",
    "u[i + n]",
    "u[n]",
    "u[-n - 1]",
    "A[0, n]",
    "A.shape, A.ndim, A.size, len(A), r.points['normal'], r.points[k]['distance']",
    "a, b, c = u[:3]; return a + b + c",
]
CREATION = [
    "np.zeros(n), np.ones((m, n)), np.full(3, x)",
    "np.full((2, n), u), np.zeros(n, int), np.ones(2, dtype=bool)",
    "np.zeros_like(A), np.ones_like(i), np.full_like(u, 2), np.empty(n).shape, np.empty_like(A).shape",
    "np.zeros(k - 3)",
    "np.eye(n), np.eye(m, n, 1), np.identity(3), np.diag(u), np.diag(A), np.diag(u, -1), A.diagonal(1)",
    "np.array([x, 1, k]), np.array([[1, 2], [3, k]])",
    "np.array([u, v]), np.array((1, 2), float), np.array([])",
    "np.array([u, w])",
    "np.arange(n), np.arange(1, n, 2)",
    "np.arange(0, 1, 0.3), np.linspace(x, y, n), np.linspace(0, 1, 4, False)",
    "np.triu(A), np.tril(A, -1), np.tile(u, 2)",
    "np.tile(u, (2, 1)), np.repeat(u, k), np.roll(u, 2), np.flip(A)",
    "A.T, A.ravel(), A.T.flatten(), u.reshape(-1, 1), r.C.reshape(6, -1), r.C.transpose(1, 0, 2), np.diff(A)",
    "u.reshape(2, 3), u[::-1].reshape((3, 2)), np.atleast_2d(u), np.expand_dims(u, 1).squeeze(1)",
    "np.concatenate([u, w, [x]]), np.concatenate((A, B), axis=1), np.append(u, x), np.append(A, B, axis=0)",
    "np.stack([u, v]), np.stack((A, B), -1), np.vstack([A, u]), np.hstack([u, x, i]), np.hstack((A, B))",
    "np.column_stack([w, A]), np.block([[A, B], [np.eye(n), np.zeros((n, n))]])",
    "np.vstack([u, w])",
    "np.r_[u, x, 0], np.c_[u, v], np.delete(u, 0), np.delete(A, [0, -1], axis=1), np.argwhere(A > 0)",
    "np.vstack([A[j] * 2 + u for j in range(m) if j != 1]) + np.ones(n), np.hstack([e * u for e in w])",
    "np.vstack([A * e for e in u]), np.column_stack([np.sort(u) * e for e in w])",
    "np.array([u[:j] for j in range(1, m + 2)])",
    "np.array([u[j] * j for j in range(n)]), np.array([e for e in u if e > 0]), 0.0 + sum(v)",
    "np.array([[a * b for a in (1, 2)] for b in range(3)])",
    "np.array([r.C[j % 4, 0] for j in range(n)]).sum()",
]
REDUCTIONS = [
    "u.sum(), np.sum(A, axis=0), A.sum(1, keepdims=True)",
    "r.C.sum((0, 2)), (u > 0).sum(), np.prod(u), i.prod()",
    "u.mean(), np.mean(A, axis=-1), i.mean(), u.std(), A.var(axis=0), np.trace(A), np.count_nonzero(i)",
    "u.min(), np.max(A), A.min(axis=0), np.max(A, 1), i.max(), np.ptp(u), (u > 0).max()",
    "np.argmin(u), u.argmax(), A.argmin(), np.argmax(A, axis=0), i.argmin(), (u > 0).argmax()",
    "np.max(u, initial=0.0), (u > 0).any(), np.all(A > -1, axis=1), any(u > 5), all(e < 5 for e in u)",
    "min(u), max(v), max(abs(v))",
    "np.sort(u), np.argsort(i, kind='stable'), np.sort(A, axis=0)",
    "np.argsort(-v), np.cumsum(u), A.cumprod(1)",
    "np.searchsorted(np.sort(v), x), np.searchsorted((0, 1, 2), i, side='right')",
    "np.searchsorted(np.sort(u), u), np.searchsorted(np.sort(u), u, side='right')",
    "1 if u > 0 else 0",
    "np.nansum(u), np.median(u), np.median(i), np.array([e * j for (_, j), e in np.ndenumerate(A)])",
    "np.nanmin(u), np.nanmax(A, axis=0), np.average(A, 0, abs(w)), np.average(u, weights=v * v)",
]
PRODUCTS = [
    "u @ v, A @ u, w @ A, A @ B.T, A.T @ B",
    "np.dot(A, u), u.dot(v), np.dot(2, u), np.inner(A, B), np.vdot(A, B)",
    "i @ i, A @ i, r.C[0] @ r.C[1], r.C @ r.C[0, 0], r.C @ r.C, (u + v) @ (u - v), r.C[0] @ (1, 2, 3)",
    "A @ w",
    "np.linalg.multi_dot([A, B.T, w])",
    "A @ B",
    "np.outer(u, w), np.kron(r.C[0], A[:2, :2]), np.cross(r.C[0], r.C[1, 0]), np.cross(r.u[:3], (0, 0, 1))",
    "np.cross(u[:3], v[:3])",
    "np.linalg.norm(u), np.linalg.norm(A)",
    "np.linalg.norm(A, axis=1), np.linalg.norm(i), np.linalg.norm((x, y))",
    "np.linalg.norm(u, 1), np.linalg.norm(u, np.inf), np.linalg.norm(u, 3), np.linalg.norm(u, 0)",
    "np.linalg.norm(A, 1), np.linalg.norm(A, np.inf)",
    "np.linalg.norm(A, 'fro'), np.linalg.norm(A, 2, 0, True)",
]
OLD_NUMPY = np.lib.NumpyVersion(np.__version__) < "2.3.0"  # an empty array's truth and norm differed
GROUPS = [ARITHMETIC, IN_PLACE, INDEXING, CREATION, REDUCTIONS, PRODUCTS]
INPUTS = [
    {},
    {"m": 5, "n": 5, "seed": 1},
    {"m": 12, "n": 7, "seed": 2},
    {"m": 1, "n": 1},
    {"m": 1, "n": 4},
    {"m": 0, "n": 0},
    {"m": 3, "n": 0},
    {"u": [0.0, np.inf, np.nan, -np.inf, np.nan], "A": [[1.0, np.nan], [np.inf, 0.0]]},
]


@pytest.fixture(
    scope="module",
    params=GROUPS,
    ids=["arithmetic", "in_place", "indexing", "creation", "reductions", "products"],
)
def bench(request, tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("numpy"), request.param)


def test_it_gives_what_numpy_gives(bench):
    for case in bench.cases:
        for given in INPUTS:
            if not (given.get("n") == 0 and OLD_NUMPY and ("np.inf" in case or case.startswith("1 if"))):
                bench.agree(case, **given)
