"""The gap to the beacons' sender, from its odometer and our own.

No shared frame is needed: the offset between the two odometers, and its drift, are learnt while
the sensor works. That gives the gap when the sensor fails, and shows when the sensor is looking
at someone other than the sender.
"""

import numpy as np

from platoon_ros.arrays import Bools, Floats, clamp, some
from platoon_ros.control.estimator import Estimator, Odometry
from platoon_ros.control.fleet import Fleet
from platoon_ros.control.inbox import ACCEL, NEVER, ODOMETER, SPEED

_LEARNING = 3.0  # s
_MOST_DRIFT = 0.05  # two odometers may differ by this share
_UNLEARNT_DRIFT = 0.01
_MISMATCH = 2.0  # m
_MISMATCH_TIME = 0.05  # s: more at speed, for an error in the latency
_AGREEMENT = 3.005  # s before a sender that disagreed is believed again
_INTRUSION, _INTRUSION_SHARE = 0.4, 0.15  # m, and of the gap: less is no vehicle


class Reckoning:
    def __init__(self, fleet: Fleet) -> None:
        size = fleet.size
        self._checked = fleet.physical
        self.anchored = np.zeros(size, bool)
        self.stranger = np.zeros(size, bool)
        self.mismatch = np.zeros(size, bool)
        self.gap, self.speed = np.zeros(size), np.zeros(size)
        self._offset, self._drift = np.zeros(size), np.zeros(size)
        self._unchecked = np.zeros(size)  # metres driven since the sensor last agreed
        self._disagreed_at = np.full(size, NEVER)

    def update(
        self,
        now: float,
        elapsed: float,
        beacon: Floats,
        age: Floats,
        timely: Bools,
        own: Odometry,
        sensor: Estimator,
    ) -> None:
        self.speed = beacon[SPEED] + beacon[ACCEL] * age
        self._offset += self._drift * own.moved
        ahead = beacon[ODOMETER] + (beacon[SPEED] + self.speed) * (age / 2)
        self.gap = self._offset + ahead - own.distance
        residual = sensor.gap - self.gap
        self._unchecked += own.moved
        comparable = timely & (sensor.read_at == now)
        if some(self.stranger) or some(sensor.jump != 0):
            self._watch_stranger(residual, sensor.jump, comparable)
            comparable &= ~self.stranger
        wrong = np.abs(residual) > _MISMATCH + _MISMATCH_TIME * own.speed
        anchor = comparable & ((wrong & self._checked) | ~self.anchored)
        if some(anchor):
            self._disagreed_at[anchor & self.anchored] = now
            self._drift[anchor] = 0.0
            self._offset += residual * anchor
            self.anchored |= anchor
            residual = residual * ~anchor
        self.mismatch = self._disagreed_at > now - _AGREEMENT
        # A critically damped loop, with the drift per metre rather than per second.
        step = residual * (comparable * (elapsed / _LEARNING))
        self._offset += step
        self._drift += step / (4 * _LEARNING * np.maximum(own.speed, 2.0))
        self._drift = clamp(self._drift, -_MOST_DRIFT, _MOST_DRIFT)
        self._unchecked *= ~comparable

    def forget(self) -> None:
        """Take the next target that is seen for the sender."""
        self.anchored.fill(False)
        self.stranger.fill(False)

    def _watch_stranger(self, residual: Floats, jump: Floats, comparable: Bools) -> None:
        least = np.maximum(_INTRUSION, _INTRUSION_SHARE * self.gap)
        nearer = residual < -least - _UNLEARNT_DRIFT * self._unchecked
        # Without a timely beacon, the jump itself is all the evidence that there is.
        nearer = np.where(comparable, nearer, jump < -least)
        left = ((jump > _INTRUSION) & ~nearer) | (comparable & (residual > -least / 2))
        self.stranger = (self.stranger & ~left) | ((jump < 0) & nearer & self.anchored)
