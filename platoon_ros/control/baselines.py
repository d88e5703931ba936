"""Laws that command an acceleration: the field's usual three, and the interface for your own.

The gains are the defaults of Plexe (Segata et al.).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from platoon_ros.arrays import Floats


@dataclass(frozen=True)
class Situation:
    """What a law is told. Every array has one entry per vehicle that the law drives."""

    period: float  # seconds until the next call
    gap: Floats
    gap_error: Floats  # positive when too far back
    time_gap: Floats  # the one in force
    speed: Floats
    acceleration: Floats
    last_command: Floats  # the acceleration last sent, after the guard and the limits
    sensed_speed: Floats  # the predecessor's, from the gap sensor alone
    predecessor_speed: Floats  # from its beacons, or from the sensor without them
    predecessor_command: Floats  # the acceleration that it asks for; zero without beacons
    reference_speed: Floats  # the reference's if its beacons are heard, else the predecessor's
    reference_command: Floats


class Law(Protocol):
    def acceleration(self, situation: Situation) -> Floats:
        """The commanded acceleration of each vehicle."""


class Acc:
    """α = (v_p − v + 0.1 e) / h"""

    def acceleration(self, situation: Situation) -> Floats:
        s = situation
        return (s.sensed_speed - s.speed + 0.1 * s.gap_error) / np.maximum(s.time_gap, 0.1)


class Path:
    """α = 0.5 α_p + 0.5 α_0 + 0.3 (v_p − v) + 0.1 (v_0 − v) + 0.04 e"""

    def acceleration(self, situation: Situation) -> Floats:
        s = situation
        return (
            0.5 * (s.predecessor_command + s.reference_command)
            + 0.3 * (s.predecessor_speed - s.speed)
            + 0.1 * (s.reference_speed - s.speed)
            + 0.04 * s.gap_error
        )


class Ploeg:
    """h α̇ = −α + 0.2 e + 0.7 (v_p − v − h a) + α_p"""

    def acceleration(self, situation: Situation) -> Floats:
        s = situation
        closing = s.predecessor_speed - s.speed - s.time_gap * s.acceleration
        target = 0.2 * s.gap_error + 0.7 * closing + s.predecessor_command
        share = -np.expm1(-s.period / np.maximum(s.time_gap, 1e-9))
        return s.last_command + (target - s.last_command) * share


BASELINES: dict[str, type[Law]] = {"acc": Acc, "path": Path, "ploeg": Ploeg}
