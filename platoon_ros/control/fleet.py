"""The settings of the vehicles that one controller drives, as arrays with one row each."""

from collections.abc import Callable, Sequence

import numpy as np

from platoon_ros.arrays import Floats
from platoon_ros.scenario.model import Scenario
from platoon_ros.scenario.schema import Member

Seat = tuple[Scenario, int]  # a follower, by its scenario and its index there
UNLIMITED = 1e9  # stands for the `ideal` model's absent limits; infinity would breed NaN


def beacon_period(scenario: Scenario) -> float:
    return 1 / min(scenario.radio.rate, scenario.controller.rate)


class Fleet:
    """A node has one seat. The simulator has every follower of many runs at one control rate."""

    def __init__(self, seats: Sequence[Seat]) -> None:
        self.seats = seats
        self.size = len(seats)
        self.period = 1 / seats[0][0].controller.rate
        self.vehicles = [scenario.vehicles[index] for scenario, index in seats]
        ahead = [scenario.vehicles[index - 1] for scenario, index in seats]

        def own(name: str, ideal: float | None = None, of: list[Member] = self.vehicles) -> Floats:
            return np.array(
                [getattr(v, name) if ideal is None or v.model != "ideal" else ideal for v in of],
                dtype=float,
            )

        def run(setting: Callable[[Scenario], float]) -> Floats:
            return np.array([setting(scenario) for scenario, _ in seats], dtype=float)

        self.ideal = np.array([vehicle.model == "ideal" for vehicle in self.vehicles])
        self.safety = run(lambda s: s.controller.safety) > 0
        self.physical = self.safety & ~self.ideal  # where filters may assume bounded acceleration
        self.spacing, self.min_gap = own("spacing"), own("smallest_gap")
        self.time_gap = own("cruise_time_gap")
        self.fallback_time_gap = np.maximum(own("fallback_time_gap"), self.time_gap)
        self.lag = own("lag", 0.0)
        self.min_speed = np.where(self.ideal, -UNLIMITED, 0.0)
        self.max_speed = own("max_speed", UNLIMITED)
        self.max_accel = own("max_accel", UNLIMITED)
        self.max_decel = own("max_decel", UNLIMITED)
        self.lag_ahead = own("lag", 0.0, ahead)
        self.max_decel_ahead = np.maximum(own("max_decel", of=ahead), own("max_decel"))
        self.max_accel_ahead = own("max_accel", UNLIMITED, ahead)
        self.total_weight = np.array([sum(s.links(index).values()) for s, index in seats])
        self.radio = run(lambda s: s.radio.enabled) > 0
        self.latency = run(lambda s: s.radio.delay)
        self.beacon_period = run(beacon_period)
        self.radio_only_limit = run(lambda s: s.controller.radio_only_limit)
        self.sensor_period = run(lambda s: 1 / min(s.sensor.rate, s.controller.rate))
        self.noise = run(lambda s: s.sensor.noise)
        self.max_range = run(lambda s: s.sensor.max_range)
