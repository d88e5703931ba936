"""The simulated gap sensor."""

from collections.abc import Sequence

import numpy as np

from platoon_ros.arrays import Floats
from platoon_ros.scenario.model import Scenario
from platoon_ros.sim.chance import Draws, Failures
from platoon_ros.sim.plant import Plant


class GapSensor:
    def __init__(self, scenarios: Sequence[Scenario], plant: Plant) -> None:
        sizes = [scenario.followers for scenario in scenarios]
        self._plant = plant
        self._noise = np.repeat([scenario.sensor.noise for scenario in scenarios], sizes)
        self._range = np.repeat([scenario.sensor.max_range for scenario in scenarios], sizes)
        self._draws = Draws(scenarios, sizes, 1, lambda rng, shape: rng.standard_normal(shape))
        self._failures = Failures(scenarios, "sensor_failure")

    def read(self, now: float) -> Floats:
        """One signed reading per follower: +Inf beyond the range, and NaN after a failure."""
        followers = self._plant.followers
        reading = self._plant.gap[followers] + self._noise * self._draws.take()
        reading[reading > self._range] = np.inf
        if self._failures.possible:
            reading[self._failures.at(now)[followers]] = np.nan
        # sensor_msgs/Range carries 32 bits, and `sim` must see what a node sees.
        return reading.astype(np.float32).astype(float)
