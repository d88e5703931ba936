"""The instants at which something happens in a run, the same for `sim` and `world_node`."""

from collections.abc import Iterator
from dataclasses import dataclass

from platoon_ros.control.cadence import Cadence
from platoon_ros.scenario.model import Scenario
from platoon_ros.sim.clock import STEPS_PER_SAMPLE, STEPS_PER_SECOND, step_at


@dataclass(frozen=True)
class Instant:
    step: int
    time: float
    advance: int  # steps since the instant before
    reading: bool
    tick: bool  # the controllers act
    beacon: bool
    sample: bool  # the trace gets a row


def timing(scenario: Scenario) -> tuple[float, ...]:
    """Runs with equal timing have equal instants, and can share a batch."""
    return (scenario.samples, scenario.controller.rate, scenario.sensor.rate, scenario.radio.rate)


def instants(scenario: Scenario) -> Iterator[Instant]:
    ticks, readings = Cadence(scenario.controller.rate), Cadence(scenario.sensor.rate)
    beacons = Cadence(scenario.radio.rate)
    step = before = 0
    while step <= (scenario.samples - 1) * STEPS_PER_SAMPLE:
        time = step / STEPS_PER_SECOND
        tick = ticks.due(time)
        sample = step % STEPS_PER_SAMPLE == 0
        beacon = tick and beacons.due(time)
        yield Instant(step, time, step - before, readings.due(time), tick, beacon, sample)
        next_sample = (step // STEPS_PER_SAMPLE + 1) * STEPS_PER_SAMPLE
        before, step = step, min(step_at(ticks.next), step_at(readings.next), next_sample)
