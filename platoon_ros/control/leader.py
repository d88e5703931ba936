"""The reference: it follows its speed profile, or a person, and announces what it does."""

from collections.abc import Sequence

import numpy as np

from platoon_ros.arrays import Floats, clamp
from platoon_ros.control import inbox as box
from platoon_ros.control.estimator import Odometry
from platoon_ros.control.fleet import UNLIMITED
from platoon_ros.control.inbox import Beacons
from platoon_ros.scenario.model import Scenario
from platoon_ros.scenario.profile import reference_speed

_MANUAL_SMOOTHING = 0.15  # s: followers extrapolate the acceleration, and odometry is noisy


def profile_commands(scenario: Scenario, times: Floats) -> Floats:
    """The commanded speed and acceleration for the control period that starts at each time."""
    period = 1 / scenario.controller.rate
    now, then = reference_speed(scenario, times), reference_speed(scenario, times + period)
    return np.array([(now + then) / 2, (then - now) / period])


class Leader:
    """One reference per scenario."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        vehicles = [scenario.vehicles[0] for scenario in scenarios]
        limits = [
            (v.max_accel, v.max_decel) if v.model != "ideal" else (UNLIMITED,) * 2 for v in vehicles
        ]
        self._max_accel, self._max_decel = np.array(limits).T
        self.own = Odometry(len(scenarios))
        self.now: float | None = None
        self.command, self.accel = np.zeros(len(scenarios)), np.zeros(len(scenarios))

    def step(self, now: float, speed: Floats, commands: Floats | None) -> None:
        """`commands` come from `profile_commands`, or are None while a person drives."""
        elapsed = 0.0 if self.now is None else now - self.now
        self.own.update(speed, elapsed)
        self.now = now
        if commands is None:
            share = elapsed / (_MANUAL_SMOOTHING + elapsed)
            self.command = speed
            self.accel = self.accel + (self.own.acceleration - self.accel) * share
        else:
            self.command, self.accel = commands

    def beacons(self) -> Beacons:
        own = self.own
        # A profile that the vehicle cannot keep up with must not pull its followers into it.
        behind = self.command > own.speed + self._max_accel
        values = np.zeros((len(box.FIELDS), len(behind)))
        values[box.SENT] = self.now
        values[box.SPEED : box.COMMAND] = own.speed, own.acceleration, own.distance
        reach = -self._max_decel, self._max_accel
        values[box.COMMAND] = own.speed + clamp(self.command - own.speed, *reach)
        values[box.COMMAND_ACCEL] = clamp(np.where(behind, own.acceleration, self.accel), *reach)
        return Beacons(values, np.full(len(behind), None, dtype=object))
