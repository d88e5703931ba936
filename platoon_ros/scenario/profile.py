"""The reference's commanded speed over time."""

import numpy as np

from platoon_ros.arrays import Floats
from platoon_ros.scenario.model import Scenario


def reference_speed(scenario: Scenario, times: Floats) -> Floats:
    """The profile at `times`, within the reference's speed limits unless its model is `ideal`."""
    reference = scenario.reference
    if scenario.speed_trace is not None:
        speed = np.interp(times, *scenario.speed_trace)
    elif sine := reference.sine:
        speed = reference.speed + sine.amplitude * np.sin(2 * np.pi * sine.frequency * times)
    elif brake := reference.brake:
        braking = np.maximum(times - brake.at, 0.0)
        speed = np.maximum(reference.speed - brake.deceleration * braking, 0.0)
    else:
        speed = np.full(len(times), reference.speed)
    vehicle = scenario.vehicles[0]
    return speed if vehicle.model == "ideal" else np.clip(speed, 0.0, vehicle.max_speed)
