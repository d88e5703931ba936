"""Which inputs a vehicle can rely on, and the mode and time gap that follow."""

import numpy as np

from platoon_ros.arrays import Bools, Floats, clamp, some
from platoon_ros.control.estimator import Estimator, Odometry
from platoon_ros.control.fleet import Fleet
from platoon_ros.control.inbox import ACCEL, NEVER, SENT, Inbox
from platoon_ros.control.reckoning import Reckoning
from platoon_ros.control.status import Mode, Reason

# Times end in 5 ms so that none coincides with a tick, where rounding would decide.
SENSOR_TIMEOUT = 0.505  # s, or 3.5 readings if that is longer
_SENSOR_RECOVERY = 0.305  # s of steady input before it counts as back
_RADIO_RECOVERY = 1.005
_TIMELY = 0.205  # s by which a beacon may be overdue and still be compared with the sensor
_VANISHED = 1.005  # s without a target before a clear road is believed
_FAR = 0.8  # the share of the sensor's range beyond which a target may fade
_OPENING, _CLOSING = 0.05, 0.03  # seconds of time gap per second


class Watch:
    """An input is lost after `timeout`, and back after `recovery` with no silence of half that."""

    def __init__(self, timeout: Floats, steady: Floats, recovery: float) -> None:
        self._timeout, self._steady, self._recovery = timeout, steady, recovery
        self._faltered_at = np.full(len(timeout), NEVER)
        self.ok = np.zeros(len(timeout), bool)

    def update(self, now: float, silence: Floats) -> Bools:
        self._faltered_at[silence > self._steady] = now
        self.ok = (self.ok & (silence < self._timeout)) | (self._faltered_at < now - self._recovery)
        return self.ok


class Modes:
    def __init__(self, fleet: Fleet, inbox: Inbox) -> None:
        size = fleet.size
        self._fleet, self._inbox = fleet, inbox
        timeout = np.maximum(SENSOR_TIMEOUT, 3.5 * fleet.sensor_period)
        self._sensor = Watch(timeout, timeout / 2, _SENSOR_RECOVERY)
        self._radio = Watch(inbox.timeout, (inbox.timeout + fleet.latency) / 2, _RADIO_RECOVERY)
        self._dropout = timeout / 2
        self._punctual = fleet.latency + fleet.beacon_period
        self._opens = fleet.safety & fleet.radio
        self._clear_at = np.full(size, NEVER)
        self._clear_since = np.full(size, NEVER)
        self._clear_speed = np.zeros(size)
        # Whether the vehicle ahead may really be out of range, rather than just unseen.
        self.far = np.ones(size, bool)
        self.reckoning = Reckoning(fleet)
        self.mode = np.full(size, Mode.BLIND, np.int8)
        self.reason = np.full(size, Reason.SENSOR_AND_BEACONS_LOST, np.int8)
        self.usual = False  # true while every row is cooperative
        self.age = np.zeros(size)  # of the predecessor's beacon, capped at its timeout
        self.overdue = np.zeros(size)
        self.linked = np.zeros(size, bool)  # its beacons are in use
        self.sensor_works = np.zeros(size, bool)  # it sees a target, or a clear road
        self.blind = np.zeros(size, bool)
        self.free = np.zeros(size, bool)  # nothing in range, and no gap by radio
        self.time_gap = fleet.time_gap.copy()
        self.time_gap_rate = np.zeros(size)

    def saw_nothing(self, now: float, rows: Bools) -> None:
        """The sensor works, and reports a clear road."""
        if some(rows):
            broken = (self._clear_at > NEVER) & (now - self._clear_at > 0.7 * self._dropout)
            self._clear_since[rows & broken] = now
            self._clear_at[rows] = now

    def update(
        self, now: float, elapsed: float, own: Odometry, sensor: Estimator, fault: Reason
    ) -> None:
        """`fault` is a reason to stop that only the caller can know, or NONE."""
        beacon, reckoning = self._inbox.ahead, self.reckoning
        silence = now - beacon[SENT]
        heard = self._radio.update(now, silence)
        self.age = np.minimum(silence, self._inbox.timeout)
        self.overdue = silence - self._punctual
        reckoning.update(now, elapsed, beacon, self.age, self.overdue < _TIMELY, own, sensor)
        self.linked = heard & ~(reckoning.stranger | reckoning.mismatch)
        unseen_for = now - sensor.read_at
        self.sensor_works = seen = self._sensor.update(now, unseen_for)
        dropout = unseen_for > self._dropout
        usual = not (fault or some(dropout | ~(seen & self.linked)))
        if not (usual and self.usual):
            self._choose(now, own, sensor, heard, seen, dropout, fault)
        self.usual = usual
        self._ramp(elapsed)

    def _choose(
        self,
        now: float,
        own: Odometry,
        sensor: Estimator,
        heard: Bools,
        seen: Bools,
        dropout: Bools,
        fault: Reason,
    ) -> None:
        fleet, reckoning = self._fleet, self.reckoning
        mode = np.where(self.linked, Mode.COOPERATIVE.value, Mode.SENSOR_ONLY.value)
        reason = np.where(fleet.radio, Reason.BEACONS_LOST.value, Reason.RADIO_DISABLED.value)
        reason[heard] = Reason.NONE
        reason[heard & reckoning.mismatch] = Reason.BEACON_MISMATCH
        reason[heard & reckoning.stranger] = Reason.CUT_IN
        was_free = self.free
        self.free = self.blind = np.zeros(fleet.size, bool)
        if some(dropout | ~seen):
            steady = now - self._clear_since > _SENSOR_RECOVERY
            clear = steady & (now - self._clear_at < self._dropout)
            self.sensor_works = seen | clear
            usable = self.linked & reckoning.anchored
            unseen_for = now - sensor.read_at
            reckoned = usable & (unseen_for < fleet.radio_only_limit)
            located = (unseen_for < _VANISHED) | reckoned
            self.far = np.where(located, sensor.gap > _FAR * fleet.max_range, self.far)
            # A target that comes and goes on a clear road is followed.
            seen = seen | ((clear | was_free) & ~dropout) | (clear & ~reckoned & located)
            # No road is clear on which the radio still puts a vehicle within range.
            self.free = clear & ~located & (self.far | ~usable)
            self.blind = ~(seen | reckoned | self.free)
            sensor.assume(
                dropout & reckoned, reckoning.gap, reckoning.speed, self._inbox.ahead[ACCEL]
            )
            sensor.known_at[dropout & reckoned] = now
            self._clear_speed = np.where(was_free & ~self.linked, self._clear_speed, own.speed)
            sensor.assume(self.free, fleet.max_range, self._clear_speed, 0.0)
            coasting = ~(located | self.free)
            # What is no longer seen may go on braking, but is never credited with speeding up.
            braking = np.minimum(sensor.acceleration, 0.0) * (sensor.speed > 0)
            sensor.assume(coasting, sensor.gap, np.maximum(sensor.speed, 0.0), braking)
            mode[~seen & self.linked] = Mode.RADIO_ONLY
            reason[~seen] = np.where(clear, Reason.OUT_OF_RANGE, Reason.SENSOR_LOST)[~seen]
            mode[self.blind] = Mode.BLIND
            reason[self.blind & fleet.radio] = Reason.SENSOR_AND_BEACONS_LOST
            reason[self.blind & usable] = Reason.SENSOR_LOST_TOO_LONG
        self.mode[:], self.reason[:] = mode, reason
        if fault:
            self.stop(np.ones(fleet.size, bool), fault)

    def stop(self, rows: Bools, reason: Reason) -> None:
        self.blind = self.blind | rows
        self.mode[rows], self.reason[rows], self.usual = Mode.BLIND, reason, False

    def _ramp(self, elapsed: float) -> None:
        fleet = self._fleet
        if self.usual and not some(self.time_gap != fleet.time_gap):
            self.time_gap_rate.fill(0.0)
            return
        moved = self.time_gap + self.time_gap_rate * elapsed
        self.time_gap = clamp(moved, fleet.time_gap, fleet.fallback_time_gap)
        # Twice the distance, so that the last step lands exactly on the clamp.
        remaining = 2 * (self._wanted_time_gap() - self.time_gap) / fleet.period
        self.time_gap_rate = clamp(remaining, -_CLOSING, _OPENING)

    def _wanted_time_gap(self) -> Floats:
        fleet = self._fleet
        return np.where(self._opens & ~self.linked, fleet.fallback_time_gap, fleet.time_gap)

    def settle(self) -> None:
        """Take the time gap that the inputs call for at once, while nobody is being driven."""
        self.far.fill(False)  # a clear road at the start may be a blocked sensor
        self.time_gap = self._wanted_time_gap()
        self.time_gap_rate.fill(0.0)
