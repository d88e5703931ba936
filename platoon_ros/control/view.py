"""What one control step knows, as the laws and the guard see it."""

from dataclasses import dataclass

from platoon_ros.arrays import Floats


@dataclass
class View:
    now: float
    elapsed: float
    gap: Floats  # the last reading, carried forward: a lagging filter here would amplify
    error: Floats
    command: Floats  # our own commanded speed, as it stands now
    target: Floats  # ĉ: the predecessor's commanded speed in the coming period
    target_accel: Floats  # its slope
    demand_ahead: Floats  # the acceleration that the predecessor asks of its actuator
