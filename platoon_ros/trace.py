"""The one record of what vehicles did. Plans, simulations, bags and field data all become it."""

from dataclasses import dataclass

from platoon_ros.arrays import Codes, Floats
from platoon_ros.scenario.model import Scenario


@dataclass(frozen=True, eq=False)
class Trace:
    """Signals have one row per `time` and one column per entry of `vehicles`, front first.

    NaN, or -1 among codes, marks what is unknown. None marks a whole signal as unknown.
    """

    source: str
    time: Floats
    vehicles: tuple[int, ...]  # 0 is the reference; a field recording may skip some
    names: tuple[str, ...]
    position: Floats  # front bumper along the lane
    speed: Floats
    acceleration: Floats
    gap: Floats
    gap_error: Floats  # against the time gap in force
    command: Floats  # commanded speed
    mode: Codes | None = None  # control.status.Mode
    reason: Codes | None = None  # control.status.Reason
    guard: Codes | None = None  # 1 if the guard acted since the row before
    beacon_age: Floats | None = None  # of the predecessor's latest beacon
    min_gap: Floats | None = None  # per vehicle, judged at every simulation step
    beacon_loss: Floats | None = None  # per vehicle: the share of its predecessor's that it missed
    scenario: Scenario | None = None
    notes: tuple[str, ...] = ()  # warnings, such as what a recording lacks


SIGNALS = ("position", "speed", "acceleration", "gap", "gap_error", "command", "beacon_age")
CODES = ("mode", "reason", "guard")
