"""The gap that each follower needs when the vehicle ahead brakes as hard as it can.

    gap = v (reaction + the amount by which its lag is longer) + the longer stop of weaker brakes

Quicker or stronger brakes than the predecessor's earn no credit.
"""

from dataclasses import dataclass

import numpy as np

from platoon_ros.arrays import Floats
from platoon_ros.control.guard import ALARM, NOISE_SHARE
from platoon_ros.scenario.model import Scenario
from platoon_ros.sim.clock import STEP
from platoon_ros.stability.cycle import Cycle, transition
from platoon_ros.stability.platoon import LinearPlatoon

_PLAIN_SHARE = 0.8  # of the braking: seen this fully, it is acted on even without an alarm
_WATCHED = 30.0  # s


@dataclass(frozen=True, eq=False)
class Need:
    """One entry per follower."""

    reaction: Floats  # s
    gap: Floats  # m


@dataclass(frozen=True, eq=False)
class EmergencyStop:
    speed: float
    desired_gap: Floats
    with_radio: Need | None
    without_radio: Need


def emergency_stop(scenario: Scenario, platoon: LinearPlatoon) -> EmergencyStop:
    fleet, cycle = platoon.fleet, platoon.cycle
    trace = scenario.speed_trace
    speed = scenario.start_speed if trace is None else float(trace[1].max())
    stop = speed**2 / (2 * scenario.column("max_decel"))
    longer = np.maximum(np.diff(stop), 0.0) * ~fleet.ideal
    slower = np.maximum(fleet.lag - fleet.lag_ahead, 0.0)

    def need(reaction: Floats) -> Need:
        return Need(reaction, speed * (reaction + slower) + longer)

    seen = _time_to_see(cycle, fleet.lag_ahead, scenario.column("max_decel")[:-1])
    # At worst the braking starts just after a beacon has left, and the next one brings the news.
    heard = max(cycle.age(tick) for tick in cycle.ticks)
    return EmergencyStop(
        speed=speed,
        desired_gap=fleet.spacing + fleet.time_gap * speed,
        with_radio=need(np.minimum(seen, heard)) if scenario.radio.enabled else None,
        without_radio=need(seen),
    )


def _time_to_see(cycle: Cycle, lag: Floats, deceleration: Floats) -> Floats:
    """From the command to brake until the gap filter shows enough of it to alarm the guard."""
    alarm = ALARM * np.sqrt(cycle.accel_variance * NOISE_SHARE)
    enough = np.minimum(alarm / deceleration, _PLAIN_SHARE)
    lag = np.maximum(lag, STEP / 100)
    estimate, seen, time = np.zeros((3, len(lag))), np.full(len(lag), _WATCHED), 0.0
    while time < seen.max():
        for tick in (*cycle.ticks[1:], cycle.ticks[0]):
            time += tick.elapsed
            estimate = transition(tick.elapsed) @ estimate
            lost = time**2 / 2 - lag * time - lag**2 * np.expm1(-time / lag)  # metres per m/s²
            estimate += tick.filter_gain[:, None] * (lost - estimate[0])
            seen = np.where(estimate[2] >= enough, np.minimum(seen, time), seen)
    return seen
