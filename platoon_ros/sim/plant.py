"""How vehicles move: the `ideal`, `lag` and `powertrain` models, over arrays."""

from collections.abc import Sequence

import numpy as np

from platoon_ros.arrays import Floats, some
from platoon_ros.scenario.model import Scenario
from platoon_ros.sim.clock import STEP

_GRAVITY = 9.81
_AIR_DENSITY = 1.2


class Plant:
    """One row per vehicle of each scenario, each reference first."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        vehicles = [vehicle for scenario in scenarios for vehicle in scenario.vehicles]
        sizes = [len(scenario.vehicles) for scenario in scenarios]

        def column(name: str) -> Floats:
            return np.array([getattr(vehicle, name) for vehicle in vehicles], dtype=float)

        self.first = np.cumsum([0, *sizes[:-1]])  # the rows of the references
        self.followers = np.delete(np.arange(len(vehicles)), self.first)
        self.position = np.concatenate([scenario.positions for scenario in scenarios])
        self.speed = np.repeat([float(scenario.start_speed) for scenario in scenarios], sizes)
        self.acceleration = np.zeros(len(vehicles))
        self.command, self.command_accel = self.speed.copy(), np.zeros(len(vehicles))
        self._length_ahead = np.roll(column("length"), 1)
        self._length_ahead[self.first] = np.nan  # so a reference's gap is unknown
        self.gap = np.full(len(vehicles), np.nan)
        self._measure()
        self.min_gap = self.gap.copy()
        self._max_accel, self._max_decel = column("max_accel"), -column("max_decel")
        self._hardest = _GRAVITY - self._max_decel.min()  # no vehicle slows faster, even uphill
        self._share = -np.expm1(-STEP / np.maximum(column("lag"), 1e-9))
        self._ideal = np.array([vehicle.model == "ideal" for vehicle in vehicles])
        self._has_ideal = some(self._ideal)
        powered = np.array([vehicle.model == "powertrain" for vehicle in vehicles])
        self._has_powertrain = some(powered)
        slope = np.arctan(np.repeat([scenario.road.grade for scenario in scenarios], sizes))
        self._climb = powered * _GRAVITY * np.sin(slope)
        self._resistance = self._climb + powered * _GRAVITY * column("rolling") * np.cos(slope)
        self._drag = powered * _AIR_DENSITY * column("drag_area") / (2 * column("mass"))
        self._power = np.where(powered, column("power") / column("mass"), np.inf)

    def _measure(self) -> None:
        np.subtract(self.position[:-1], self.position[1:], out=self.gap[1:])
        self.gap -= self._length_ahead

    def advance(self, steps: int) -> None:
        """Move on under the commands that stand. Gaps are judged at every step."""
        asked = self.command_accel + self.command
        highest, lowest = self._max_accel, self._max_decel
        if self._has_powertrain:
            # The throttle and brake controller cancels the resistances as far as the engine's
            # power allows. They change little within a control period.
            resistance = self._resistance + self._drag * self.speed**2
            highest = np.minimum(highest, self._power / np.maximum(self.speed, 0.1) - resistance)
            lowest = lowest - np.minimum(self._climb, 0.0)
        speed, accel, work = self.speed, self.acceleration, np.empty(len(asked))
        may_stop = speed.min() < self._hardest * STEP * steps
        for _ in range(steps):
            np.subtract(asked, speed, out=work)
            np.maximum(work, lowest, out=work)
            np.minimum(work, highest, out=work)
            work -= accel
            work *= self._share
            work += accel
            new = (accel + work) * (STEP / 2)
            new += speed
            accel, work = work, accel
            if may_stop and new.min() < 0:
                # At rest the brakes hold, and pull no further.
                accel[new < 0] = 0.0
                np.maximum(new, 0.0, out=new)
            if self._has_ideal:
                speed = np.where(self._ideal, self.command, speed)
                np.copyto(new, speed, where=self._ideal)
                np.copyto(accel, self.command_accel, where=self._ideal)
            np.add(speed, new, out=work)
            work *= STEP / 2
            self.position += work
            speed = new
            self._measure()
            np.minimum(self.min_gap, self.gap, out=self.min_gap)
        self.speed, self.acceleration = speed, accel
