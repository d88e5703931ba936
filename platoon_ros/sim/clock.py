"""The simulation's steps, and which of them carry a command, a reading or a beacon."""

import math

STEPS_PER_SECOND = 100
STEP = 1 / STEPS_PER_SECOND
STEPS_PER_SAMPLE = 10


def step_at(time: float) -> int:
    """The first step at or after `time`."""
    return math.ceil(time * STEPS_PER_SECOND - 1e-6)
