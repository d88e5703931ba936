"""The Nash equilibrium in closed form (Jond and Yıldız, Theorems 1 to 3, as docs/maths.md mends
them).

With R = √A, the gap errors and the controls are

    e(t) = (exp(−R t) + exp(−R (2 t_f − t))) y,   y = (I + exp(−2 R t_f))⁻¹ e(0)
    u(t) = R (exp(−R t) − exp(−R (2 t_f − t))) y

Every exponential decays and no eigenvector is used, so long horizons and equal weights are safe.
"""

import math

import numpy as np
from scipy import linalg

from platoon_ros.arrays import Floats


def coupling_matrix(weights: Floats) -> Floats:
    """A, from ω over vehicles 0..n: A[i, k] is the sum of ω_ij over j < k, for k ≤ i."""
    return np.tril(np.cumsum(weights[1:, :-1], axis=1))


def _is_diagonal(matrix: Floats) -> bool:
    return np.count_nonzero(matrix) == np.count_nonzero(np.diagonal(matrix))


def square_root(coupling: Floats) -> Floats:
    """R, the principal root of A."""
    if _is_diagonal(coupling):
        return np.sqrt(coupling)
    # The transpose is its own Schur form, so no rotation blurs the repeated eigenvalues.
    return np.tril(np.real(linalg.sqrtm(coupling.T)).T)


def _flush(matrix: Floats) -> Floats:
    """Products of such small numbers are subnormal, and those slow BLAS a hundredfold."""
    matrix[np.abs(matrix) < 1e-100] = 0.0
    return matrix


def decay(rate: Floats, time: float) -> Floats:
    """exp(−rate · time), for a triangular `rate`.

    The squaring is done here because scipy's own, for triangular matrices, divides differences
    of exponentials and so loses its digits when two diagonal entries are nearly equal.
    """
    if time == 0 or _is_diagonal(rate):
        return np.diag(np.exp(-time * np.diagonal(rate)))
    squarings = max(0, math.ceil(math.log2(time * np.abs(rate).sum(axis=0).max())))
    result = linalg.expm(_flush(rate * (-time / 2**squarings)))
    for _ in range(squarings):
        result = _flush(result) @ result
    return _flush(result)


def iterate(step: Floats, start: Floats, count: int) -> Floats:
    """Row k is stepᵏ · start."""
    if _is_diagonal(step):
        return start * np.diagonal(step) ** np.arange(count)[:, None]
    rows = np.empty((count, len(start)))
    rows[0] = start
    power, stride, done = step, 1, 1
    while done < count:
        more = min(stride, count - done)
        rows[done : done + more] = _flush(rows[done - stride : done - stride + more] @ power.T)
        done += more
        # Longer strides pay for their squaring only while many rows remain.
        if done >= 2 * stride and (count - done) * 16 > len(start) * stride:
            power, stride = _flush(power @ power), 2 * stride
    return rows


class Equilibrium:
    """The equilibrium of one game."""

    def __init__(self, coupling: Floats, error: Floats, horizon: float) -> None:
        self._root = square_root(coupling)
        self._half = decay(self._root, horizon)
        self._horizon = horizon
        whole = np.eye(len(error)) + self._half @ self._half
        self._y = linalg.solve_triangular(whole, error, lower=True, check_finite=False)

    @property
    def final_error(self) -> Floats:
        return 2 * self._half @ self._y

    def sample(self, step: float, count: int) -> tuple[Floats, Floats]:
        """e and u at `count` times `step` apart, from 0 to at most t_f. Rows are times."""
        forward = decay(self._root, step)
        rest = self._horizon - (count - 1) * step
        last = self._half @ self._y
        if rest > 1e-12:
            last = decay(self._root, rest) @ last
        early = iterate(forward, self._y, count)
        late = iterate(forward, last, count)[::-1]
        return early + late, (early - late) @ self._root.T


def tracking_gain(coupling: Floats) -> Floats:
    """K in u = K e, the law once the plan has ended: u_i = Σ_j ω_ij z_ij / √Ω_i."""
    return coupling / np.sqrt(np.diagonal(coupling))[:, None]
