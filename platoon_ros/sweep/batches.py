"""Which runs share a set of arrays.

A step costs nearly the same for 8 vehicles as for 500, so wide batches are fast. But a batch
gives its rows only at its end, and holds its traces until then, at about 60 bytes a cell.
"""

import math
from collections.abc import Sequence

from platoon_ros.scenario.model import Scenario
from platoon_ros.scenario.schema import LAWS
from platoon_ros.sim.schedule import timing

Batch = list[int]  # indices of scenarios

USUAL_CELLS = 1_250_000  # vehicles times samples: a second or two of work
MOST_CELLS = 4_000_000  # for long runs, which narrower batches would hardly finish sooner
NARROW, WIDE = 256, 2048  # vehicles


def own_laws(scenario: Scenario) -> frozenset[str]:
    """The user's classes among the followers' laws."""
    return frozenset(str(vehicle.law) for vehicle in scenario.vehicles[1:]).difference(LAWS)


def make_batches(scenarios: Sequence[Scenario], workers: int) -> list[Batch]:
    """Batches of about equal size, and enough of them to keep every worker busy."""
    groups: dict[tuple, list[int]] = {}
    for index, scenario in enumerate(scenarios):
        # A user's law may fail, and its whole batch must then be run again.
        groups.setdefault((timing(scenario), own_laws(scenario)), []).append(index)
    batches = []
    for group in groups.values():
        samples = scenarios[group[0]].samples
        most = min(max(USUAL_CELLS // samples, NARROW), WIDE, MOST_CELLS // samples)
        sizes = [len(scenarios[index].vehicles) for index in group]
        share = math.ceil(workers * len(group) / len(scenarios))
        count = share * math.ceil(sum(sizes) / most / share)
        target, width = sum(sizes) / count, 0
        batch: Batch = []
        for index, size in zip(group, sizes, strict=True):
            if batch and (width >= target or width + size > most):
                batches.append(batch)
                batch, width = [], 0
            batch.append(index)
            width += size
        batches.append(batch)
    return batches
