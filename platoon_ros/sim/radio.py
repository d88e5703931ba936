"""The simulated radio: which beacons reach which listener, and when."""

from collections.abc import Sequence

import numpy as np

from platoon_ros.arrays import Bools, Ints
from platoon_ros.scenario.model import Scenario
from platoon_ros.sim.chance import Draws, Failures
from platoon_ros.sim.clock import step_at


def is_perfect(scenario: Scenario) -> bool:
    outage = any(event.type == "radio_outage" for event in scenario.events)
    return not (outage or scenario.radio.delay or scenario.radio.loss)


class Radio:
    """Links run from `sender` to `listener`, both rows of the plant, in any order."""

    def __init__(self, scenarios: Sequence[Scenario], sender: Ints, listener: Ints) -> None:
        self.sender, self.listener = sender, listener
        ends = np.cumsum([len(scenario.vehicles) for scenario in scenarios])
        run = np.searchsorted(ends, listener, "right")
        self._enabled = np.array([scenario.radio.enabled for scenario in scenarios])[run]
        self._loss = np.array([scenario.radio.loss for scenario in scenarios])[run]
        # At least one step, since vehicles that act at the same instant cannot hear each other.
        self.delay = np.array([max(1, step_at(s.radio.delay)) for s in scenarios])[run]
        self._place = np.argsort(np.lexsort((sender, listener)))
        widths = np.bincount(run, minlength=len(scenarios)).tolist()
        self._draws = Draws(scenarios, widths, 2, lambda rng, shape: rng.random(shape))
        self._outages = Failures(scenarios, "radio_outage")

    def transmit(self, now: float) -> Bools:
        """The links that will deliver the round of beacons sent at `now`."""
        delivers = self._enabled & (self._draws.take()[self._place] >= self._loss)
        if self._outages.possible:
            out = self._outages.at(now)
            delivers &= ~(out[self.sender] | out[self.listener])
        return delivers
