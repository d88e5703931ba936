"""The paper's stability analysis (Jond and Yıldız, section 2.4), in gap errors.

In feedback form the equilibrium is u = K(t) e with K(t) = R tanh(R (t_f − t)) and R = √A, so the
closed loop is ė = −K(t) e. A is triangular, so every eigenvalue comes from one vehicle's Ω.
"""

import numpy as np
from scipy import linalg

from platoon_ros.arrays import Floats
from platoon_ros.game.nash import decay, square_root


def laplacian(weights: Floats) -> Floats:
    """Of the weighted, undirected graph over vehicles 0..n, from ω."""
    both_ways = weights + weights.T
    return np.diag(both_ways.sum(axis=1)) - both_ways


def fiedler_value(weights: Floats) -> float:
    """The Laplacian's second smallest eigenvalue."""
    return max(float(linalg.eigvalsh(laplacian(weights), subset_by_index=(1, 1))[0]), 0.0)


def convergence_rates(total_weight: Floats) -> Floats:
    """The eigenvalues of R, √Ω: far from t_f, the errors are sums of exp(−√Ω t)."""
    return np.sqrt(total_weight)


def closed_loop_gain(coupling: Floats, remaining: float) -> Floats:
    """K, `remaining` seconds before t_f. Row i is player i's feedback on all the gap errors."""
    root = square_root(coupling)
    unit, fading = np.eye(len(root)), decay(root, 2 * remaining)
    return root @ linalg.solve_triangular(unit + fading, unit - fading, lower=True)


def closed_loop_eigenvalues(total_weight: Floats, remaining: float | Floats) -> Floats:
    """Those of −K, one per follower. They are negative until t_f, where they reach zero."""
    rates = convergence_rates(total_weight)
    return -rates * np.tanh(rates * remaining)


def convergence_times(time: Floats, error: Floats, threshold: float) -> Floats:
    """When each column comes within `threshold` for good. NaN if it ends outside."""
    result = np.full(error.shape[1], time[0])
    for column, size in enumerate(np.abs(error).T):
        outside = np.flatnonzero(size > threshold)
        if len(outside) and outside[-1] == len(time) - 1:
            result[column] = np.nan
        elif len(outside):
            last = outside[-1]
            share = (size[last] - threshold) / (size[last] - size[last + 1])
            result[column] = time[last] + share * (time[last + 1] - time[last])
    return result
