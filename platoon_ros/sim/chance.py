"""Random draws and scripted failures, for many runs at once."""

from collections.abc import Callable, Sequence

import numpy as np

from platoon_ros.arrays import Floats
from platoon_ros.scenario.model import Scenario
from platoon_ros.scenario.schema import Event


class Draws:
    """Each run has a stream of its own, so it gets the same numbers in any batch."""

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        widths: Sequence[int],
        stream: int,
        draw: Callable[[np.random.Generator, tuple[int, int]], Floats],
    ) -> None:
        self._generators = [np.random.default_rng([stream, s.seed]) for s in scenarios]
        self._widths, self._draw = widths, draw
        self._rows = int(np.clip(1_000_000 // max(sum(widths), 1), 1, 128))
        self._block, self._used = np.empty((0, 0)), 0

    def take(self) -> Floats:
        """`widths[k]` numbers for run k, side by side."""
        if self._used == len(self._block):
            pairs = zip(self._generators, self._widths, strict=True)
            self._block = np.hstack([self._draw(rng, (self._rows, width)) for rng, width in pairs])
            self._used = 0
        self._used += 1
        return self._block[self._used - 1]


class Failures:
    """Which vehicles suffer one type of event. There is one row per row of the plant."""

    def __init__(self, scenarios: Sequence[Scenario], kind: str) -> None:
        self._changes: list[tuple[float, int, slice]] = []
        first = 0
        for scenario in scenarios:
            for event in scenario.events:
                if event.type == kind:
                    self._add(event, first, len(scenario.vehicles))
            first += len(scenario.vehicles)
        self._changes.sort(key=lambda change: -change[0])
        self.possible = bool(self._changes)
        self._count = np.zeros(first, int)

    def _add(self, event: Event, first: int, size: int) -> None:
        rows = slice(first, first + size)
        if event.vehicle is not None:
            rows = slice(first + event.vehicle, first + event.vehicle + 1)
        self._changes.append((event.at, 1, rows))
        if event.until is not None:
            self._changes.append((event.until, -1, rows))

    def at(self, now: float) -> np.ndarray:
        """Who has failed at `now`, which never runs backwards."""
        while self._changes and self._changes[-1][0] <= now + 1e-9:
            _, change, rows = self._changes.pop()
            self._count[rows] += change
        return self._count > 0
