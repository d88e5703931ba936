"""The paper's laws on the road: `nash` and `mpc`.

The commanded speed c obeys h ċ + c = ĉ + u, with ĉ the predecessor's commanded speed and

    nash:  u = u* + Σ_j ω_ij (z_ij − z*_ij) / √Ω     (starred: the plan, or zero without one)
    mpc:   u = γ Σ_j ω_ij z_ij, held for T_s
"""

import numpy as np

from platoon_ros.arrays import Bools, Floats, clamp, some
from platoon_ros.control.fleet import UNLIMITED, Fleet
from platoon_ros.control.inbox import NEVER, PLAN, Inbox
from platoon_ros.control.modes import Modes
from platoon_ros.control.plans import Plans
from platoon_ros.control.view import View
from platoon_ros.game.mpc import mpc_gain

_REPLAN_EVERY = 1.005  # s, at the most often
_CALM = -1.5  # m/s²: behind harder braking a plan's assumptions would not last
_SPEED_MISFIT = 1.5  # m/s: further from the planned speed, the vehicle ahead has changed its mind
_APPROACH = 0.2  # the share of max_decel at which feedback alone closes a large gap
_FREE_CLOSING = 0.5  # m/s that feedback may always add, which keeps small errors linear
_SEARCH_SPEED = 2.0  # m/s above a predecessor that is heard but still out of range


def feedback_gain(fleet: Fleet) -> Floats:
    """What multiplies Σ_j ω_ij z_ij."""
    gain = 1 / np.sqrt(fleet.total_weight)
    groups: dict[tuple[int, float], list[int]] = {}
    for row, (scenario, _) in enumerate(fleet.seats):
        if fleet.vehicles[row].law == "mpc":
            mpc = scenario.controller.mpc
            groups.setdefault((mpc.steps, mpc.period), []).append(row)
    for (steps, period), rows in groups.items():
        gain[rows] = mpc_gain(fleet.total_weight[rows], steps, period)
    return gain


def is_direct(time_gap: Floats, period: float) -> Bools:
    """A time gap too short for the control rate to resolve: the command is the target itself."""
    return time_gap < period / 2


class GameLaw:
    def __init__(self, fleet: Fleet, inbox: Inbox, modes: Modes) -> None:
        self._fleet, self._inbox, self._modes = fleet, inbox, modes
        self.plans = Plans(fleet, inbox)
        self._nash = np.array([vehicle.law == "nash" for vehicle in fleet.vehicles])
        self._mpc = np.array([vehicle.law == "mpc" for vehicle in fleet.vehicles])
        self._replans = self._nash & fleet.safety
        self._has_mpc = some(self._mpc)
        self._gain = feedback_gain(fleet)
        self._hold = np.array([scenario.controller.mpc.period for scenario, _ in fleet.seats])
        self._held = np.zeros(fleet.size)
        self._next_update = np.full(fleet.size, NEVER)
        self._unchecked = np.where(fleet.physical, 0.0, UNLIMITED)
        self._free_closing = self._unchecked + _FREE_CLOSING
        self._approach = 2 * _APPROACH * fleet.max_decel
        self._noise = 4 * fleet.noise
        self._upset_at = np.full(fleet.size, NEVER)
        self._wanted = np.zeros(fleet.size, bool)
        self.deviation = np.zeros(fleet.size)

    def open(
        self, row: int, now: float, error: float, speed: float, speed_ahead: float, linked: bool
    ) -> tuple[float, float, float]:
        """Make one vehicle's first plan. Gives its deviation, and its first u and u̇."""
        fleet, inbox = self._fleet, self._inbox
        self._next_update[row] = NEVER
        planned_ahead = linked and inbox.latest.plans[row] is not None
        if self._nash[row] and (planned_ahead or abs(error) > self._noise[row] + 1e-4):
            time_gap = self._modes.time_gap[row]
            plan = self.plans.make(row, now, error, speed, speed_ahead, time_gap, linked)
            return 0.0, *plan.first_control(fleet.period)
        pull = fleet.total_weight[row] * error
        if linked and (terms := inbox.terms_of[row]):
            pull += inbox.coupling(now, slice(terms.start, terms.stop)).sum()
        control = self._gain[row] * pull
        return error, control, -self._gain[row] * fleet.total_weight[row] * control

    def replan_soon(self) -> None:
        self.plans.drop(self.plans.active.copy())
        self.plans.start.fill(NEVER)
        self._wanted = self._nash.copy()

    def demand(self, view: View, speed: Floats, guarded_at: Floats) -> tuple[Floats, Floats]:
        """The commanded speed now, and its slope over the coming period."""
        fleet, modes, period = self._fleet, self._modes, self._fleet.period
        desired = view.gap - view.error
        planned_error, control, slope, _ = self._follow_plans(view, desired, guarded_at)
        self.deviation = view.error - planned_error
        pull = fleet.total_weight * self.deviation
        if len(self._inbox.near):
            # Whatever others report, they may take a third of our spare gap or double it, no more.
            most = fleet.total_weight * (desired - fleet.min_gap) / 3 + self._unchecked
            least = -fleet.total_weight * desired - self._unchecked
            pull += clamp(self._inbox.coupling_by_row(view.now), least, most) * modes.linked
        feedback = self._gain * pull
        if self._has_mpc:
            feedback = self._hold_input(view.now, feedback)
        feedback = np.minimum(feedback, self._safe_closing(view.target))
        if not modes.usual:
            searching = _SEARCH_SPEED * (modes.linked & modes.far)
            feedback = np.where(modes.free, np.minimum(feedback, searching), feedback)
            self.deviation = self.deviation * ~(modes.free | modes.blind)
        target = view.target + control + feedback - modes.time_gap_rate * speed
        rate = -np.expm1(-period / np.maximum(modes.time_gap, 1e-9)) / period
        command, accel = view.command, (target - view.command) * rate
        direct = is_direct(modes.time_gap, period)
        if some(direct):
            # The slope is passed on, not differenced: that would triple every ripple per vehicle.
            slope = view.target_accel + slope - self._gain * fleet.total_weight * feedback
            step = target - slope * (period / 2) - command
            # A target out of reach is chased as hard as the limits allow.
            direct &= (step > -fleet.max_decel * period) & (step < fleet.max_accel * period)
            command, accel = command + step * direct, np.where(direct, slope, accel)
        return command, accel

    def _safe_closing(self, speed_ahead: Floats) -> Floats:
        """The most that feedback may add to the speed, to close a gap that has no plan.

        It can be shed gently within the error, and the error covers the longer stop that it
        would mean if the predecessor braked now.
        """
        room = np.maximum(self.deviation, 0.0) * self._approach
        covered = np.sqrt(speed_ahead * speed_ahead + 3 * room) - speed_ahead
        return np.minimum(np.sqrt(room), covered) + self._free_closing

    def _hold_input(self, now: float, feedback: Floats) -> Floats:
        due = ~self._mpc | (now >= self._next_update - 1e-6)
        self._held = np.where(due, feedback, self._held)
        following = self._next_update + self._hold
        following = np.where(following > now, following, now + self._hold)
        self._next_update = np.where(due, following, self._next_update)
        return self._held

    def _follow_plans(self, view: View, desired: Floats, guarded_at: Floats) -> Floats:
        """Drop each plan that no longer fits, make new ones where that helps, and read them."""
        plans, modes, now = self.plans, self._modes, view.now
        planned = plans.follow(now)
        announced = self._inbox.ahead[PLAN] * modes.linked
        self._upset_at[(view.target_accel < _CALM) & (announced == 0)] = now
        misfit = np.abs(view.error - planned[0]) > clamp(0.2 * desired, 0.5, 2.0) + self._noise
        misfit &= self._replans
        wanted = self._wanted | ((announced > 0) & (announced != plans.answered) & self._nash)
        if not some(misfit | wanted | plans.active):
            return planned
        misfit |= (
            plans.active
            & self._fleet.physical
            & (np.abs(view.command - planned[3]) > _SPEED_MISFIT)
        )
        unfit = (guarded_at > now - _REPLAN_EVERY) | modes.blind | modes.free
        stale = plans.active & (misfit | unfit)
        wanted = (wanted | misfit) & ~unfit
        wanted &= np.maximum(plans.start, self._upset_at) < now - _REPLAN_EVERY
        if not some(stale | wanted):
            return planned
        plans.drop(stale)
        self._wanted &= ~wanted
        for row in np.flatnonzero(wanted).tolist():
            state = view.error[row], view.command[row], view.target[row], modes.time_gap[row]
            plans.make(row, now, *state, modes.linked[row])
        return plans.follow(now)
