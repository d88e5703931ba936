"""Each vehicle's own plan: its best response to the plans that it has heard."""

from dataclasses import dataclass, replace

import numpy as np

from platoon_ros.arrays import Bools, Floats, some
from platoon_ros.control.fleet import Fleet
from platoon_ros.control.inbox import NEVER, PLAN, SENT, Inbox
from platoon_ros.game import response
from platoon_ros.game.response import Bounds
from platoon_ros.scenario.schema import Member

INTERVALS = 32
LONGEST = 60.0  # s: of a longer horizon only this much is planned, and tracking does the rest
_COMFORT = 0.4  # the share of max_decel that a plan on the road may use
_HEADROOM = 0.9  # the share of max_accel, so that tracking has some left


@dataclass(frozen=True, eq=False)
class Plan:
    """Values at the knots of `response.grid(horizon, len(control) - 1)`, counted from `start`.

    The sums run over the sender and every vehicle ahead of it.
    """

    start: float
    horizon: float
    error: float
    error_sum: float
    control: Floats
    control_sum: Floats
    speed: Floats

    def rest(self, now: float, knots: Floats, summed: bool) -> tuple[float, Floats]:
        """The planned error now, and the control at `knots` from now."""
        mesh, since = response.grid(self.horizon, len(self.control) - 1), max(now - self.start, 0)
        if since >= self.horizon:
            return 0.0, np.zeros(len(knots))
        error, control = (
            (self.error_sum, self.control_sum) if summed else (self.error, self.control)
        )
        if since > 0:
            error -= mesh.evaluate(control[:, None], np.array([since]))[0].item()
        return error, np.interp(since + knots, mesh.knots, control, right=0.0)

    def first_control(self, period: float) -> tuple[float, float]:
        """u and its slope in the middle of the first control period."""
        knots = response.grid(self.horizon, len(self.control) - 1).knots
        slope = (self.control[1] - self.control[0]) / knots[1]
        return self.control[0] + slope * period / 2, slope

    def speed_change(self, now: float, knots: Floats) -> Floats:
        mesh = response.grid(self.horizon, len(self.control) - 1)
        speed = np.interp(now - self.start + knots, mesh.knots, self.speed)
        return speed - speed[0]


def bounds_of(vehicle: Member) -> Bounds:
    """The constraints of the game."""
    if vehicle.model == "ideal":
        return Bounds(vehicle.smallest_gap)
    return Bounds(
        vehicle.smallest_gap, 0.0, vehicle.max_speed, vehicle.max_accel, vehicle.max_decel
    )


def _road_bounds(vehicle: Member, speed: float) -> Bounds:
    """Tighter, because a plan knows no actuator lag and must leave the guard its reserve."""
    bounds = bounds_of(vehicle)
    if vehicle.model == "ideal":
        return bounds
    return replace(
        bounds,
        min_gap=(vehicle.smallest_gap + vehicle.spacing) / 2,
        min_time_gap=0.7 * vehicle.time_gap,
        # Closing at Δ lengthens our stop by v Δ / b over the predecessor's.
        closing_time=max(speed, 0.0) / vehicle.max_decel,
        max_accel=_HEADROOM * vehicle.max_accel,
        max_decel=_COMFORT * vehicle.max_decel,
    )


class Plans:
    def __init__(self, fleet: Fleet, inbox: Inbox) -> None:
        size = fleet.size
        self._fleet, self._inbox = fleet, inbox
        self.current = np.full(size, None, dtype=object)
        self.active = np.zeros(size, bool)
        self.number = np.zeros(size)  # counts a vehicle's plans
        self.answered = np.zeros(size)  # the number of the predecessor's plan that it knew
        self.start = np.full(size, NEVER)
        self._horizon = np.array([min(s.controller.horizon, LONGEST) for s, _ in fleet.seats])
        self._table = np.zeros((4, size, INTERVALS + 1))  # knots, error, control, speed
        self._none = np.zeros((4, size))

    def make(
        self,
        row: int,
        now: float,
        error: float,
        speed: float,
        speed_ahead: float,
        time_gap: float,
        linked: bool,
    ) -> Plan:
        """Plan from `now`. The plans ahead count only for a vehicle that is `linked`."""
        fleet, vehicle = self._fleet, self._fleet.vehicles[row]
        mesh = response.grid(self._horizon[row], INTERVALS)
        coupling, coupling_rate = 0.0, np.zeros(INTERVALS + 1)
        ahead = self._heard(row, now) if linked else None
        error_sum, control_sum, speeds = 0.0, 0 * mesh.knots, speed_ahead + 0 * mesh.knots
        if ahead:
            error_sum, control_sum = ahead.rest(now, mesh.knots, summed=True)
            speeds = np.maximum(speeds + ahead.speed_change(now, mesh.knots), fleet.min_speed[row])
        for term in self._inbox.terms_of[row] if linked else ():
            stretch, rate = self._stretch(term, now, mesh.knots)
            coupling += self._inbox.term_weight[term] * stretch
            coupling_rate += self._inbox.term_weight[term] * rate
        player = response.Player(
            total_weight=fleet.total_weight[row],
            error=error,
            coupling=coupling,
            coupling_rate=coupling_rate,
            speed_ahead=speeds,
            speed=speed,
            spacing=vehicle.spacing,
            time_gap=time_gap,
            bounds=_road_bounds(vehicle, max(speed, speed_ahead)) if fleet.safety[row] else None,
        )
        best = response.best_response(mesh, player)
        errors = error - mesh.integral @ best.control
        self._table[:, row] = mesh.knots, errors, best.control, best.speed
        plan = Plan(
            start=now,
            horizon=self._horizon[row],
            error=error,
            error_sum=error_sum + error,
            control=best.control,
            control_sum=control_sum + best.control,
            speed=best.speed,
        )
        self.current[row], self.active[row], self.start[row] = plan, True, now
        self.number[row] += 1
        self.answered[row] = self._inbox.ahead[PLAN, row]
        return plan

    def _heard(self, link: int, now: float) -> Plan | None:
        inbox = self._inbox
        fresh = now - inbox.latest.values[SENT, link] < inbox.timeout[inbox.listener[link]]
        return inbox.latest.plans[link] if fresh else None

    def _stretch(self, term: int, now: float, knots: Floats) -> tuple[float, Floats | float]:
        """The planned error and control across one term of the inbox."""
        inbox = self._inbox
        near = self._heard(inbox.near[term], now)
        if near is None:
            return 0.0, 0.0
        error, control = near.rest(now, knots, summed=not inbox.single[term])
        if not inbox.single[term] and (far := self._heard(inbox.far[term], now)):
            far_error, far_control = far.rest(now, knots, summed=True)
            return error - far_error, control - far_control
        return error, control

    def drop(self, rows: Bools) -> None:
        self.active &= ~rows
        self.current[rows] = None

    def follow(self, now: float) -> Floats:
        """Four rows, zero without a plan: e* now, then u*, u̇* and v* half a period later."""
        if not some(self.active):
            return self._none
        self.drop(now - self.start >= self._horizon + 1e-6)
        rows = np.flatnonzero(self.active)
        horizon = self._horizon[rows]
        since = np.minimum(now - self.start[rows] + [[0.0], [self._fleet.period / 2]], horizon)
        k = (np.log1p(since) * (INTERVALS / np.log1p(horizon))).astype(int)
        k = np.minimum(k, INTERVALS - 1)
        knot, error, control, speed = before = self._table[:, rows, k]
        width, _, control_change, speed_change = self._table[:, rows, k + 1] - before
        since -= knot
        share = since / width
        value = control + control_change * share
        result = np.zeros_like(self._none)
        result[:, rows] = (
            error[0] - since[0] * (control[0] + value[0]) / 2,
            value[1],
            control_change[1] / width[1],
            speed[1] + speed_change[1] * share[1],
        )
        return result
