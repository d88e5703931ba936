"""Collects what the plant and the controllers did into traces."""

from collections.abc import Sequence

import numpy as np

from platoon_ros.arrays import Floats, Ints
from platoon_ros.control.controller import Controller
from platoon_ros.control.inbox import NEVER, SENT
from platoon_ros.control.status import UNKNOWN
from platoon_ros.scenario.model import SAMPLE, Scenario
from platoon_ros.sim.plant import Plant
from platoon_ros.trace import CODES, SIGNALS, Trace


class Log:
    """Holds up to `capacity` rows of every vehicle in `plant`.

    Each controller comes with the plant's rows that it drives.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        plant: Plant,
        controllers: Sequence[tuple[Controller, Ints | slice]],
        capacity: int,
    ) -> None:
        self._scenarios, self._plant, self._controllers = scenarios, plant, controllers
        self._shape = (capacity, len(plant.position))
        self._done = 0
        self._clear()

    def _clear(self) -> None:
        self._signals = {name: np.empty(self._shape) for name in SIGNALS}
        for name in ("gap_error", "beacon_age"):
            self._signals[name][:, self._plant.first] = np.nan
        self._codes = {name: np.full(self._shape, UNKNOWN, np.int8) for name in CODES}
        self.rows = 0

    def sample(self) -> None:
        """Add the row for the next multiple of 0.1 s."""
        k, plant, signals, codes = self.rows, self._plant, self._signals, self._codes
        now = (self._done + k) * SAMPLE
        for name in ("position", "speed", "acceleration", "gap", "command"):
            signals[name][k] = getattr(plant, name)
        for controller, rows in self._controllers:
            modes = controller.modes
            desired = controller.fleet.spacing + modes.time_gap * plant.speed[rows]
            signals["gap_error"][k][rows] = plant.gap[rows] - desired
            signals["beacon_age"][k][rows] = now - controller.inbox.ahead[SENT]
            codes["mode"][k][rows], codes["reason"][k][rows] = modes.mode, modes.reason
            codes["guard"][k][rows] = controller.guard.acted_at > now - SAMPLE + 1e-6
        self.rows += 1

    def take(self) -> list[Trace]:
        """One trace per scenario, of the rows since the last call."""
        plant, count = self._plant, self.rows
        time = np.arange(self._done, self._done + count, dtype=float) * SAMPLE
        loss: Floats = np.full(self._shape[1], np.nan)
        for controller, rows in self._controllers:
            loss[rows] = controller.inbox.loss(controller.now)
        age = self._signals["beacon_age"][:count]
        age[age > -NEVER / 2] = np.nan
        traces = []
        for scenario, first in zip(self._scenarios, plant.first, strict=True):
            own = slice(first, first + len(scenario.vehicles))
            columns: dict = {
                name: values[:count, own] for name, values in (self._signals | self._codes).items()
            }
            traces.append(
                Trace(
                    source=scenario.source,
                    time=time,
                    vehicles=tuple(range(len(scenario.vehicles))),
                    names=scenario.names,
                    min_gap=plant.min_gap[own].copy(),
                    beacon_loss=loss[own],
                    scenario=scenario,
                    **columns,
                )
            )
        self._done += count
        self._shape = (min(self._shape[0], self._scenarios[0].samples - self._done), self._shape[1])
        self._clear()
        return traces
