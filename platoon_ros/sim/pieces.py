"""A run of any length in bounded memory."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from platoon_ros.scenario.model import Scenario
from platoon_ros.sim.loop import Progress, Simulation
from platoon_ros.trace import CODES, SIGNALS, Trace

KEPT_CELLS = 12_000_000  # vehicles times rows that stay in memory
PIECE_CELLS = 1_000_000


def simulate_in_pieces(
    scenario: Scenario, progress: Progress | None, take: Callable[[Trace], None] | None = None
) -> Trace:
    """`take` sees every row. The result has them all too, unless it must be thinned to fit."""
    width = len(scenario.vehicles)
    stride = math.ceil(scenario.samples * width / KEPT_CELLS)
    shape = (math.ceil(scenario.samples / stride), width)
    kept: dict = {name: np.empty(shape) for name in SIGNALS}
    kept |= {name: np.empty(shape, np.int8) for name in CODES} | {"time": np.empty(shape[0])}
    rows = max(1, PIECE_CELLS // width // stride)
    for k, (piece,) in enumerate(Simulation([scenario]).run(rows * stride, progress)):
        if take:
            take(piece)
        for name, values in kept.items():
            values[k * rows : (k + 1) * rows] = getattr(piece, name)[::stride]
    note = (
        f"metrics and report use one row in {stride}, to bound memory. trace.csv is whole, and "
        "the smallest gap and contacts are judged at every step."
    )
    return replace(piece, notes=(note,) * (stride > 1), **kept)
