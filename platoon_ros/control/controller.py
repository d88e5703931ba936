"""One control step, written once over arrays: a node runs it for one vehicle, `sim` for all.

A step is `sense`, then `act`. Beacons go into `inbox` at any time, and come from `beacons`.
"""

from collections.abc import Sequence

import numpy as np

from platoon_ros.arrays import Floats, clamp, some
from platoon_ros.control import inbox as box
from platoon_ros.control.accel_laws import AccelLaws, demand
from platoon_ros.control.estimator import Estimator, Odometry
from platoon_ros.control.fleet import UNLIMITED, Fleet, Seat
from platoon_ros.control.game_law import GameLaw, is_direct
from platoon_ros.control.guard import Guard
from platoon_ros.control.inbox import Beacons, Inbox
from platoon_ros.control.modes import Modes
from platoon_ros.control.plans import Plan
from platoon_ros.control.status import Reason
from platoon_ros.control.view import View

LEAD = 1.0  # control periods by which a beacon is carried beyond the middle of the coming one
_FADE_FROM, _FADE_OVER = 0.3, 0.3  # s overdue: from the beacon to the sensor's estimate
_CLAIM = 1.0  # m/s by which a claimed command may exceed what its sender can be doing
_STANDING = 0.3  # m/s: a slower estimate is noise about a vehicle at rest
_STOP_DECEL, _STOP_JERK = 2.0, 2.0  # the controlled stop, in m/s² and m/s³
_TOP_SPEED_TIME = 0.5  # s in which the speed may close in on max_speed


class Controller:
    """After `act`, `command` and `accel` hold what each vehicle is to publish."""

    def __init__(self, seats: Sequence[Seat]) -> None:
        fleet = self.fleet = Fleet(seats)
        self.inbox = Inbox(fleet)
        self.own = Odometry(fleet.size)
        self.sensor = Estimator(fleet)
        self.modes = Modes(fleet, self.inbox)
        self.game = GameLaw(fleet, self.inbox, self.modes)
        self.accel_laws = AccelLaws(fleet, self.inbox, self.modes)
        self.guard = Guard(fleet)
        self._has_accel_laws = some(self.accel_laws.rows)
        self._guarded = some(fleet.safety)
        self._claim = np.where(fleet.physical, fleet.max_accel_ahead + _CLAIM, UNLIMITED)
        # The `lag` model's low level closes a speed loop of its own around cmd_accel.
        self._measured_speed = self.accel_laws.rows & ~fleet.ideal
        self.now, self._elapsed, self._started = 0.0, 0.0, False
        self._speed = np.zeros(fleet.size)  # the commanded speed at `now`
        self.command, self.accel = np.zeros(fleet.size), np.zeros(fleet.size)
        self._deviation = np.zeros(fleet.size)

    def sense(self, now: float, speed: Floats, gap: Floats | None, age: float = 0.0) -> None:
        """Start the step at `now`, which never runs backwards.

        `gap` holds new readings, `age` seconds old: NaN for none and +Inf for a clear road.
        """
        self._elapsed = elapsed = now - self.now if self._started else 0.0
        self._speed = self._speed + self.accel * elapsed if self._started else speed
        self.now, self._started = now, True
        self.own.update(speed, elapsed)
        self.sensor.predict(elapsed, self.own.moved)
        self.sensor.jump.fill(0.0)
        if gap is not None:
            self.sensor.update(now, gap, age, speed)
            self.modes.saw_nothing(now, gap == np.inf)

    def open(self, row: int) -> tuple[Floats, Plan | None]:
        """Between the first `sense` and `act`: plan, and give the vehicle's first beacon.

        Vehicles open front to back, each once it holds the first beacons from ahead.
        """
        fleet, heard = self.fleet, self.inbox.ahead[:, row]
        linked = self.now - heard[box.SENT] < self.inbox.timeout[row]
        speed, time_gap = self.own.speed[row], self.modes.time_gap[row]
        command, accel, deviation = speed, 0.0, 0.0
        if self.sensor.read_at[row] == self.now:
            ahead = heard[box.COMMAND] if linked else self.sensor.speed[row]
            error = self.sensor.gap[row] - fleet.spacing[row] - time_gap * speed
            deviation, control, slope = self.game.open(row, self.now, error, speed, ahead, linked)
            if (
                fleet.ideal[row]
                and is_direct(time_gap, fleet.period)
                and not self.accel_laws.rows[row]
            ):
                command, accel = ahead + control, heard[box.COMMAND_ACCEL] * linked + slope
        plans = self.game.plans
        total = deviation + heard[box.DEVIATION_SUM] * linked
        number = plans.number[row] * plans.active[row]
        own = (speed, 0.0, self.own.distance[row], command, accel, deviation, total, number)
        return np.array((self.now, *own)), plans.current[row]

    def restart(self) -> None:
        """After a jump of the clock, when nobody knows how far things have moved."""
        self._started = False
        self.sensor.known_at.fill(box.NEVER)
        self.modes.reckoning.anchored.fill(False)
        self.game.replan_soon()

    def idle(self, fault: Reason = Reason.NONE) -> None:
        """Instead of `act`, while someone else drives: watch, and be ready to take over."""
        self.modes.update(self.now, self._elapsed, self.own, self.sensor, fault)
        self.modes.settle()
        self.game.replan_soon()
        self._speed = self.command = self.own.speed
        self.accel = clamp(self.own.acceleration, -self.fleet.max_decel, self.fleet.max_accel)
        self._deviation = np.zeros(self.fleet.size)

    def act(self, fault: Reason = Reason.NONE) -> None:
        """Finish the step. A `fault` of the caller's brings every vehicle to a controlled stop."""
        fleet, own, modes = self.fleet, self.own, self.modes
        modes.update(self.now, self._elapsed, own, self.sensor, fault)
        view = self._view()
        speed, accel = self.game.demand(view, own.speed, self.guard.acted_at)
        self._deviation = self.game.deviation
        if self._has_accel_laws:
            asked = self.accel_laws.accelerations(view, own, self.sensor, self.accel)
            if some(failed := np.isnan(asked)):
                modes.stop(failed, Reason.LAW_FAILED)
            accel = np.where(self.accel_laws.rows, asked, accel)
            speed = np.where(self.accel_laws.rows, view.command, speed)
            speed = np.where(self._measured_speed & ~modes.blind, own.speed, speed)
        if not modes.usual and some(modes.blind):
            speed = np.where(modes.blind, view.command, speed)
            accel = np.where(modes.blind, self._stopping(view.command), accel)
        speed, accel = self._within_limits(speed, accel)
        if self._guarded:
            speed, accel = self.guard.limit(view, own, self.sensor, modes, speed, accel)
        self._speed, self.accel = speed, accel
        middle = speed + accel * (fleet.period / 2)
        if self._has_accel_laws:
            # Holding the measured speed for a period would take a little from the guard's braking.
            unguarded = self.guard.acted_at < self.now
            middle = np.where(self._measured_speed & unguarded, speed, middle)
        self.command = clamp(middle, fleet.min_speed, fleet.max_speed)

    def _view(self) -> View:
        fleet, modes, sensor, beacon = self.fleet, self.modes, self.sensor, self.inbox.ahead
        gap = sensor.gap + sensor.excess
        target_accel = beacon[box.COMMAND_ACCEL]
        lead = LEAD * fleet.period * ~is_direct(modes.time_gap, fleet.period)
        target = beacon[box.COMMAND] + target_accel * (modes.age + lead)
        target = np.minimum(target, modes.reckoning.speed + self._claim)
        demand_ahead = demand(beacon)
        if not modes.usual or some(modes.overdue > _FADE_FROM):
            trust = clamp(1 - (modes.overdue - _FADE_FROM) / _FADE_OVER, 0.0, 1.0) * modes.linked
            moving = sensor.speed * ((sensor.speed > _STANDING) | (fleet.noise == 0))
            target = target * trust + moving * (1 - trust)
            target_accel = target_accel * trust + sensor.acceleration * (1 - trust)
            demand_ahead = demand_ahead * modes.linked
        return View(
            now=self.now,
            elapsed=self._elapsed,
            gap=gap,
            error=gap - fleet.spacing - modes.time_gap * self.own.speed,
            command=clamp(self._speed, fleet.min_speed, fleet.max_speed),
            target=np.maximum(target, fleet.min_speed),
            target_accel=target_accel,
            demand_ahead=demand_ahead,
        )

    def _stopping(self, speed: Floats) -> Floats:
        """The acceleration of a controlled stop, eased in and out."""
        period = self.fleet.period
        speed = np.maximum(speed, 0.0)
        steady = -np.minimum(np.sqrt(2 * _STOP_JERK * speed), _STOP_DECEL)
        last = np.minimum(self.accel, 0.0)
        eased = clamp(steady, last - _STOP_JERK * period, last + _STOP_JERK * period)
        return np.maximum(eased, -speed / period)

    def _within_limits(self, speed: Floats, accel: Floats) -> tuple[Floats, Floats]:
        """Keeps the motion within the limits, and the command within reach of the motion."""
        fleet, own = self.fleet, self.own
        heading_for = own.speed + fleet.lag * own.acceleration
        most = np.minimum(fleet.max_accel, (fleet.max_speed - heading_for) / _TOP_SPEED_TIME)
        speed = clamp(
            np.maximum(speed, own.speed - fleet.max_decel), fleet.min_speed, fleet.max_speed
        )
        accel = np.minimum(accel, most - np.maximum(speed - own.speed, 0.0))
        least = np.maximum(-fleet.max_decel, (fleet.min_speed - speed) / fleet.period)
        return speed, np.maximum(accel, least)

    def beacons(self) -> Beacons:
        """What each vehicle announces after this step."""
        own, plans = self.own, self.game.plans
        total = self._deviation + self.inbox.ahead[box.DEVIATION_SUM] * self.modes.linked
        values = np.empty((len(box.FIELDS), self.fleet.size))
        values[box.SENT] = self.now
        values[box.SPEED : box.COMMAND] = own.speed, own.acceleration, own.distance
        values[box.COMMAND :] = (
            self.command,
            self.accel,
            self._deviation,
            total,
            plans.number * plans.active,
        )
        return Beacons(values, plans.current.copy())
