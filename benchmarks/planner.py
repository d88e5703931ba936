"""The Nash plan for 20 vehicles against scipy's `solve_bvp` and PyDiffGame, at checked accuracy.

Each side goes from the weights to the gap errors every 0.1 s over a 10 s horizon. All are
checked against multiple shooting, which shares no method with any of them. `solve_bvp` gets exact
Jacobians, and the quickest of several meshes and tolerances that is accurate enough. PyDiffGame
finds the feedback equilibrium, which is ours only for PF, and has no tolerance to tighten.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from PyDiffGame import ContinuousPyDiffGame, Objective
from scipy import linalg, sparse
from scipy.integrate import solve_bvp
from scipy.sparse.linalg import spsolve

from benchmarks.support.measure import interleave, timed
from benchmarks.support.table import Row, require, speedup
from platoon_ros.arrays import Floats
from platoon_ros.game import nash
from platoon_ros.scenario.model import SAMPLE, linked

VEHICLES, HORIZON = 20, 10.0
TIMES = np.linspace(0, HORIZON, round(HORIZON / SAMPLE) + 1)
EQUAL = 1e-12  # m: ours is exact but for rounding, and this is the nearest that a peer gets
PRINTED = 1e-6  # m: the last digit of trace.csv
TARGET = 100

Solver = Callable[[], Floats]


def rows() -> Iterator[Row]:
    for topology in ("pf", "tpf"):
        weights, start = _game(topology)
        truth = _shooting(weights, start)
        ours = partial(_ours, weights, start)
        require(_error(ours, truth) <= EQUAL, f"our {topology} plan is off by more than {EQUAL} m.")
        for accuracy, target in ((EQUAL, TARGET), (PRINTED, None)):
            peer = _tuned(weights, start, truth, accuracy)
            our_times, times = interleave(5, timed(ours, 100), timed(peer))
            work = f"{topology.upper()}, to {accuracy:g} m"
            yield speedup(work, our_times, "`solve_bvp`", times, target)
        if topology == "pf":
            game = partial(_pydiffgame, weights, start)
            require((off := _error(game, truth)) < 0.01, f"PyDiffGame is off by {off:.2g} m.")
            our_times, times = interleave(3, timed(ours, 100), timed(game))
            yield speedup("PF", our_times, f"PyDiffGame, to {off:.0e} m only", times, TARGET)


def _game(topology: str) -> tuple[Floats, Floats]:
    """Weights in the paper's range, and errors of a few metres."""
    random = np.random.default_rng(0)
    weights = np.zeros((VEHICLES + 1, VEHICLES + 1))
    for index in range(1, VEHICLES + 1):
        links = list(linked(topology, index))
        weights[index, links] = random.uniform(0.1, 1.0, len(links))
    return weights, random.uniform(-3, 3, VEHICLES)


def _error(solver: Solver, truth: Floats) -> float:
    return float(np.abs(solver() - truth).max())


def _ours(weights: Floats, start: Floats) -> Floats:
    game = nash.Equilibrium(nash.coupling_matrix(weights), start, HORIZON)
    return game.sample(SAMPLE, len(TIMES))[0]


def _costs(weights: Floats) -> list[Floats]:
    """Each player's Q, from the definition of its cost: Σ_j ω_ij (e_{j+1} + … + e_i)²."""
    follower = np.arange(1, VEHICLES + 1)
    spans = follower > np.arange(VEHICLES + 1)[:, None]  # row j: the followers behind j
    across = [spans & (follower <= i) for i in follower]
    return [(one.T * weights[i]) @ one for i, one in zip(follower, across, strict=True)]


def _system(coupling: Floats) -> Floats:
    """The matrix of ë = A e, for the state (e, ė)."""
    zero = np.zeros_like(coupling)
    return np.block([[zero, np.eye(VEHICLES)], [coupling, zero]])


def _ends() -> tuple[Floats, Floats]:
    """What the boundary conditions take from the first state and the last: e(0) and ė(t_f)."""
    first = np.diag(np.repeat([1.0, 0.0], VEHICLES))
    return first, np.eye(2 * VEHICLES) - first


def _shooting(weights: Floats, start: Floats) -> Floats:
    coupling = np.array([cost[i] for i, cost in enumerate(_costs(weights))])
    step, count = linalg.expm(_system(coupling) * SAMPLE), len(TIMES)
    links = sparse.kron(sparse.eye(count - 1, count), step)
    links -= sparse.kron(sparse.eye(count - 1, count, 1), sparse.eye(2 * VEHICLES))
    first, last = _ends()
    ends = sparse.kron(sparse.eye(1, count), first)
    ends += sparse.kron(sparse.eye(1, count, count - 1), last)
    known = np.zeros(2 * VEHICLES * count)
    known[:VEHICLES] = start
    states = spsolve(sparse.vstack([ends, links]).tocsc(), known)
    return states.reshape(count, -1)[:, :VEHICLES]


def _bvp(weights: Floats, start: Floats, nodes: int, tolerance: float) -> Floats:
    system, (first, last) = _system(nash.coupling_matrix(weights)), _ends()
    known = np.concatenate([start, 0 * start])
    solution = solve_bvp(
        lambda _, state: system @ state,
        lambda before, after: first @ before + last @ after - known,
        np.linspace(0, HORIZON, nodes),
        np.zeros((2 * VEHICLES, nodes)),
        fun_jac=lambda times, _: np.repeat(system[:, :, None], len(times), axis=2),
        bc_jac=lambda *_: (first, last),
        tol=tolerance,
        max_nodes=10_000,
    )
    return solution.sol(TIMES)[:VEHICLES].T


def _tuned(weights: Floats, start: Floats, truth: Floats, accuracy: float) -> Solver:
    """The quicker of a mesh that it refines itself, and an even one that needs no refining."""
    refined = [(11, accuracy * 10 ** (k / 2)) for k in range(8, -1, -1)]
    even = [(int(100 * scale) + 1, 1e-3) for scale in (0.5, 1, 2, 3, 5, 10, 15, 20, 30, 40, 60)]
    found = []
    for ladder in (refined, even):
        solvers = (partial(_bvp, weights, start, *setting) for setting in ladder)
        if solver := next((one for one in solvers if _error(one, truth) <= accuracy), None):
            found.append(solver)
    require(found, f"solve_bvp does not reach {accuracy:g} m.")
    return min(found, key=lambda solver: timed(solver)())


def _pydiffgame(weights: Floats, start: Floats) -> Floats:
    zero = np.zeros((VEHICLES, VEHICLES))
    game = ContinuousPyDiffGame(
        A=zero,
        objectives=[Objective(cost, np.eye(1)) for cost in _costs(weights)],
        Bs=[-column[:, None] for column in np.eye(VEHICLES)],
        x_0=start,
        T_f=HORIZON,
        P_f=[zero] * VEHICLES,
        L=len(TIMES),
    )
    return game.solve().simulate().x
