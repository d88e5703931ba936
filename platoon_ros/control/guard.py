"""The last check under every law: can we still stop behind the vehicle ahead?

A vehicle with actuator lag τ moves like one without lag that is τ v further on and drives at
v + τ a. In those terms the guard finds the steady deceleration that keeps the gap, and limits
the command as that nears what the brakes can give.

It asks the question twice and obeys the worse answer: of what the sensor shows, and of what the
predecessor has announced. So a beacon can make it brake sooner, but cannot hide what is seen.
"""

import numpy as np

from platoon_ros.arrays import Floats, clamp, some
from platoon_ros.control.estimator import Estimator, Odometry
from platoon_ros.control.fleet import UNLIMITED, Fleet
from platoon_ros.control.inbox import NEVER
from platoon_ros.control.modes import Modes
from platoon_ros.control.view import View

P = dict(ON=0.6, SLOPE=6.0, FRESH=5.5, LATE=4.0, LATE_RATE=4.0, AMP=10.0, DEAD=2.0, MARGIN=1.15, RES=0.05, ANN=0.45, ANNV=1.0)
_NOISE_SHARE = 1 / 6  # of a steady filter's variance in acceleration, this much is from noise
_EXPLAINED_FOR = 0.5  # s: the filter shows braking this long after it has ended
_IDEAL_SHARE = 0.5  # of its spare gap, an `ideal` vehicle may use this much in one period


class Guard:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._off = np.where(fleet.physical, 0.0, 2 * UNLIMITED)
        self._ideal = fleet.safety & fleet.ideal
        self._has_ideal = some(self._ideal)
        self._explained = np.zeros(fleet.size)
        self.acted_at = np.full(fleet.size, NEVER)

    def limit(
        self,
        view: View,
        own: Odometry,
        sensor: Estimator,
        modes: Modes,
        command: Floats,
        accel: Floats,
    ) -> tuple[Floats, Floats]:
        """The law's commanded speed and acceleration, lowered where they must be."""
        allowed = self._allowed(view, own, sensor, modes)
        acts = allowed < accel
        if some(acts):
            self.acted_at[acts] = view.now
            accel = np.minimum(accel, allowed)
            command = np.where(acts & (allowed < 0), np.minimum(command, own.speed), command)
        if self._has_ideal:
            fleet = self._fleet
            most = view.target + _IDEAL_SHARE / fleet.period * (view.gap - 0.9 * fleet.min_gap)
            excess = np.maximum(command + accel * (fleet.period / 2) - most, 0.0) * self._ideal
            self.acted_at[excess > 0] = view.now
            command = command - excess
        return command, accel

    def _allowed(self, view: View, own: Odometry, sensor: Estimator, modes: Modes) -> Floats:
        fleet = self._fleet
        announced = clamp(-view.demand_ahead, 0.0, fleet.max_decel_ahead)
        fading = max(0.0, 1 - view.elapsed / _EXPLAINED_FOR)
        self._explained = np.maximum(announced, self._explained * fading)
        noise = np.sqrt(sensor.accel_variance * _NOISE_SHARE)
        late = np.where(modes.linked, modes.overdue, 0.0)
        sigmas = clamp(P["FRESH"] - P["LATE_RATE"] * late, P["LATE"], P["FRESH"])
        seen = -sensor.acceleration
        surprise = seen - np.maximum(self._explained, -own.acceleration) - sigmas * noise
        braking = np.maximum(seen - P["DEAD"] * noise, 0.0)
        braking = np.where(surprise > 0, np.maximum(braking, seen) + P["AMP"] * surprise, braking)
        braking = np.minimum(np.maximum(braking, announced), fleet.max_decel_ahead)
        speed_ahead = np.where(modes.linked & (announced > 0), np.minimum(sensor.speed, modes.reckoning.speed), sensor.speed)
        speed_ahead = np.maximum(speed_ahead, 0.0)
        accel_ahead = np.minimum(np.where(surprise > 0, -braking, -np.maximum(seen - P["DEAD"] * noise, 0)), 0)
        accel_ahead = np.minimum(accel_ahead, P["ANNV"] * -announced * 0.3)
        needed = self._needed(sensor.gap, own, speed_ahead, accel_ahead, braking) * P["MARGIN"]
        on = np.where(announced > 0.5 * fleet.max_decel, P["ANN"], P["ON"]) * fleet.max_decel
        return P["SLOPE"] * np.maximum(on - needed, 0.0) - needed + self._off

    def _needed(self, gap, own, speed_ahead, accel_ahead, braking):
        fleet = self._fleet
        speed = np.maximum(own.speed + fleet.lag * own.acceleration, 0.0)
        room = gap - fleet.min_gap - P["RES"] * own.speed
        rest = np.maximum(speed_ahead + fleet.lag_ahead * accel_ahead, 0.0)
        its_stop = fleet.lag_ahead * speed_ahead + rest * rest / (2 * braking + 1e-9)
        to_stop = speed * speed / (2 * np.maximum(room + its_stop - fleet.lag * own.speed, 1e-3))
        closing = np.maximum(speed - rest, 0.0)
        room = np.maximum(room - fleet.lag * (own.speed - speed_ahead), 0.05)
        to_match = braking + closing * closing / (2 * room)
        matches = 2 * room * braking < closing * rest
        return np.minimum(np.maximum(to_stop, to_match * matches), fleet.max_decel)
