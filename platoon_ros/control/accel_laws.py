"""Runs the laws that command an acceleration, each on its own vehicles."""

import importlib
import sys
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from platoon_ros.arrays import Floats, Ints
from platoon_ros.control.baselines import BASELINES, Acc, Law, Situation
from platoon_ros.control.estimator import Estimator, Odometry
from platoon_ros.control.fleet import Fleet
from platoon_ros.control.inbox import ACCEL, COMMAND, COMMAND_ACCEL, SENT, SPEED, Inbox
from platoon_ros.control.modes import Modes
from platoon_ros.control.view import View
from platoon_ros.errors import InputError
from platoon_ros.scenario.model import Scenario

FALLBACK_TIME_GAP = 0.5  # s: the least that ACC is given in place of a law without beacons
_ARRAYS = [field.name for field in fields(Situation) if field.name != "period"]


def load_law(name: str, scenario: Scenario) -> Law:
    """A baseline, or a user's class. Its module may lie beside the scenario or where we run."""
    if name in BASELINES:
        return BASELINES[name]()
    module, _, attribute = name.partition(":")
    sys.path += [str(f) for f in (scenario.folder, Path.cwd()) if f and str(f) not in sys.path]
    importlib.invalidate_caches()
    try:
        law: Law = getattr(importlib.import_module(module), attribute)()
        if not callable(getattr(law, "acceleration", None)):
            raise TypeError("it has no method acceleration(situation)")
    except Exception as error:  # a user's module can raise anything
        raise InputError(
            f"{scenario.source}: `law` is {name}, which cannot be loaded ({type(error).__name__}: "
            f"{error}). Put the module beside the scenario or install it; see docs/control.md."
        ) from None
    return law


def demand(beacon: Floats) -> Floats:
    """What a sender asks of its actuator, if its low level is the `lag` model's."""
    return beacon[COMMAND_ACCEL] + beacon[COMMAND] - beacon[SPEED]


class AccelLaws:
    def __init__(self, fleet: Fleet, inbox: Inbox, modes: Modes) -> None:
        self._fleet, self._inbox, self._modes = fleet, inbox, modes
        groups: dict[tuple[str, int], list[int]] = {}
        for row, vehicle in enumerate(fleet.vehicles):
            if vehicle.law not in ("nash", "mpc"):
                # A user's class may keep state or mix its vehicles, so each run has its own.
                run = 0 if vehicle.law in BASELINES else id(fleet.seats[row][0])
                groups.setdefault((str(vehicle.law), run), []).append(row)
        self._groups: list[tuple[str, Law, Ints]] = [
            (name, load_law(name, fleet.seats[rows[0]][0]), np.array(rows))
            for (name, _), rows in groups.items()
        ]
        self.rows = np.array([vehicle.law not in ("nash", "mpc") for vehicle in fleet.vehicles])
        self._needs_radio = fleet.safety & [v.law in ("path", "ploeg") for v in fleet.vehicles]
        self.failure: InputError | None = None

    def accelerations(self, view: View, own: Odometry, sensor: Estimator, last: Floats) -> Floats:
        """NaN where a law failed, with the cause in `failure`."""
        whole = self._situation(view, own, sensor, last)
        result = np.zeros(self._fleet.size)
        for name, law, rows in self._groups:
            part = replace(whole, **{key: getattr(whole, key)[rows] for key in _ARRAYS})
            try:
                result[rows] = law.acceleration(part)
                if not np.isfinite(result[rows]).all():
                    raise ValueError("the result is not finite")
            except Exception as error:  # a user's class can raise anything
                result[rows] = np.nan
                self.failure = InputError(
                    f"{self._fleet.seats[rows[0]][0].source}: `law` {name} failed at "
                    f"{view.now:.2f} s ({type(error).__name__}: {error}). Mend its acceleration()."
                )
        # As in Plexe, a cooperative law without beacons hands over to plain ACC.
        deaf = self._needs_radio & ~self._modes.linked
        floored = replace(whole, time_gap=np.maximum(whole.time_gap, FALLBACK_TIME_GAP))
        return np.where(deaf, Acc().acceleration(floored), result)

    def _situation(self, view: View, own: Odometry, sensor: Estimator, last: Floats) -> Situation:
        fleet, inbox, modes = self._fleet, self._inbox, self._modes
        speed_ahead = np.where(modes.linked, modes.reckoning.speed, sensor.speed)
        # The bare law goes on with the last beacon, however old.
        command_ahead = np.where(fleet.safety, view.demand_ahead, demand(inbox.ahead))
        leader = inbox.latest.values[:, inbox.reference_link]
        age = view.now - leader[SENT]
        heard = modes.linked & (age < inbox.timeout)
        return Situation(
            period=fleet.period,
            gap=view.gap,
            gap_error=np.where(modes.free, np.minimum(view.error, 0.0), view.error),
            time_gap=modes.time_gap,
            speed=own.speed,
            acceleration=own.slope,
            last_command=last,
            sensed_speed=sensor.quick_speed(),
            predecessor_speed=speed_ahead,
            predecessor_command=command_ahead,
            reference_speed=np.where(heard, leader[SPEED] + leader[ACCEL] * age, speed_ahead),
            reference_command=np.where(heard, demand(leader), command_ahead),
        )
