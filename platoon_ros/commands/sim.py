import argparse
import math
from dataclasses import replace

import numpy as np

from platoon_ros.analysis.trace_csv import write_trace
from platoon_ros.commands import common, folder
from platoon_ros.scenario.model import SAMPLE
from platoon_ros.sim.loop import Simulation
from platoon_ros.stop import Stop
from platoon_ros.trace import CODES, SIGNALS

KEPT_CELLS = 12_000_000  # of a trace in memory; beyond it, metrics and report see fewer rows
PIECE_CELLS = 1_000_000


def main(args: argparse.Namespace, stop: Stop) -> None:
    """Streams trace.csv in pieces, so that memory does not grow with it."""
    scenario = common.load(args)
    width = len(scenario.vehicles)
    stride = math.ceil(scenario.samples * width / KEPT_CELLS)
    shape = (math.ceil(scenario.samples / stride), width)
    kept: dict = {name: np.empty(shape) for name in SIGNALS}
    kept |= {name: np.empty(shape, np.int8) for name in CODES}
    with folder.results(args, folder.choose(args, args.scenario), stop) as out:
        with common.progress("simulating") as progress, (out.draft / "trace.csv").open("wb") as csv:
            rows = max(1, PIECE_CELLS // width // stride)
            for k, (piece,) in enumerate(Simulation([scenario]).run(rows * stride, progress)):
                write_trace(csv, piece, header=k == 0)
                for name, values in kept.items():
                    values[k * rows : (k + 1) * rows] = getattr(piece, name)[::stride]
        note = (
            f"metrics and report use one row in {stride}, to bound memory. trace.csv is whole, "
            "and the smallest gap and contacts are judged at every step."
        )
        time = np.arange(0, scenario.samples, stride, dtype=float) * SAMPLE
        trace = replace(piece, time=time, notes=(note,) * (stride > 1), **kept)
        summary = common.finish(args, out, [trace])
    print(summary)
