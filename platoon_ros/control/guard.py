"""The last check under every law: can we still stop behind the vehicle ahead?

A vehicle with actuator lag τ moves like one without lag that is τ v further on and drives at
v + τ a. In those terms the guard finds the steady deceleration that keeps the gap, and limits
the command in proportion as that nears what the brakes can give.

The predecessor is taken to brake as hard as the sensor shows or as it has announced, whichever
is harder. So a beacon can make the guard act sooner, but cannot hide what the sensor sees.
"""

import numpy as np

from platoon_ros.arrays import Floats, clamp, some
from platoon_ros.control.estimator import Estimator, Odometry
from platoon_ros.control.fleet import UNLIMITED, Fleet
from platoon_ros.control.inbox import NEVER
from platoon_ros.control.modes import Modes
from platoon_ros.control.view import View

_FULL_AT = 0.55  # the share of max_decel from which the guard asks for all that is needed
_SLOPE = 6.0  # below that, the limit relaxes by this much more per m/s²
_MARGIN = 1.1  # on the needed deceleration
_REACTION = 0.05  # s of travel kept in hand
# Braking that nothing explains, in standard deviations of the estimate's noise, is taken as the
# start of an emergency stop. Less evidence is asked for as a beacon grows overdue.
ALARM, _ALARM_WHEN_LATE, _ALARM_PER_SECOND = 5.5, 3.5, 4.0
_ALARM_GAIN = 12.0  # the filter trails the truth, so the excess is multiplied
_IGNORED, _CERTAIN = 2.0, 7.0  # standard deviations of seen braking: taken off, but none from here
NOISE_SHARE = 1 / 6  # of a steady filter's variance in acceleration, this much is from noise
_EXPLAINED_FOR = 0.5  # s: the filter shows braking this long after it has ended
_CREEP_TIME = 0.4  # s
_IDEAL_SHARE = 0.5  # of its spare gap, an `ideal` vehicle may use this much in one period


class Guard:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._off = np.where(fleet.physical, 0.0, 4 * UNLIMITED)
        self._full = _FULL_AT * fleet.max_decel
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
        fleet = self._fleet
        allowed = self._allowed(view, own, sensor, modes)
        if some(allowed < accel + np.maximum(command - own.speed, 0.0)):
            # Some low levels add the commanded speed's shortfall to cmd_accel. That is counted
            # on only while the vehicle is seen to brake hard enough.
            lowered = np.where(allowed < 0, np.minimum(command, own.speed), command)
            shortfall = own.speed - command
            counted = np.where(own.acceleration < allowed, shortfall, np.minimum(shortfall, 0.0))
            acts = allowed + counted < accel
            self.acted_at[acts] = view.now
            limit = np.maximum(allowed + counted + (command - lowered), -fleet.max_decel)
            command = np.where(acts, lowered, command)
            accel = np.where(acts, np.minimum(accel, limit), accel)
        if self._has_ideal:
            spare = view.gap - 0.9 * fleet.min_gap
            most = view.target + np.maximum(spare * (_IDEAL_SHARE / fleet.period), spare)
            excess = np.maximum(command + accel * (fleet.period / 2) - most, 0.0) * self._ideal
            self.acted_at[excess > 0] = view.now
            command = command - excess
        return command, accel

    def _allowed(self, view: View, own: Odometry, sensor: Estimator, modes: Modes) -> Floats:
        """The highest acceleration that the guard lets through."""
        fleet = self._fleet
        announced = np.maximum(-view.demand_ahead, 0.0)
        fading = max(0.0, 1 - view.elapsed / _EXPLAINED_FOR)
        self._explained = np.maximum(announced, self._explained * fading)
        noise = np.sqrt(sensor.accel_variance * NOISE_SHARE)
        alarm = ALARM - _ALARM_PER_SECOND * modes.overdue * modes.linked
        alarm = clamp(alarm, _ALARM_WHEN_LATE, ALARM) * noise
        seen = -sensor.acceleration
        surprise = np.maximum(seen - np.maximum(self._explained, -own.acceleration) - alarm, 0.0)
        ignored = clamp(_CERTAIN * noise - seen, 0.0, _IGNORED * noise)
        seen = np.maximum(seen - ignored, 0.0) + _ALARM_GAIN * surprise
        seen = np.minimum(seen, fleet.max_decel_ahead)
        braking = clamp(announced, seen, fleet.max_decel_ahead)
        spare = sensor.gap - fleet.min_gap
        needed = self._needed(spare, own, np.maximum(sensor.speed, 0.0), seen, braking)
        needed = np.minimum(needed * _MARGIN, fleet.max_decel)
        allowed = _SLOPE * np.maximum(self._full - needed, 0.0) - needed
        # Stopping distances say nothing at a crawl, so min_gap is also never crept into.
        fastest = np.maximum(sensor.speed + spare / _CREEP_TIME, 0.0)
        return np.minimum(allowed, (fastest - own.speed) / _CREEP_TIME) + self._off

    def _needed(
        self, spare: Floats, own: Odometry, speed_ahead: Floats, seen: Floats, braking: Floats
    ) -> Floats:
        """The steady deceleration that uses up `spare` metres and no more.

        The predecessor slows at `seen` now, and asks for `braking` until it stands.
        """
        fleet = self._fleet
        speed = np.maximum(own.speed + fleet.lag * own.acceleration, 0.0)
        its_speed = np.maximum(speed_ahead - fleet.lag_ahead * seen, 0.0)
        room = spare - (fleet.lag + _REACTION) * own.speed
        its_stop = fleet.lag_ahead * speed_ahead + its_speed * its_speed / (2 * braking + 1e-9)
        to_stop = speed * speed / np.maximum(2 * (room + its_stop), 1e-3)
        # If the speeds meet before it stands, the gap is smallest there.
        closing = np.maximum(speed - its_speed, 0.0)
        twice_room = np.maximum(2 * (room + fleet.lag * speed_ahead), 0.1)
        to_match = braking + closing * closing / twice_room
        return np.maximum(to_stop, to_match * (twice_room * braking < closing * its_speed))
