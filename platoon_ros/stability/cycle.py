"""The pattern of commands, readings and beacons, over the shortest time in which it repeats."""

import math
from dataclasses import dataclass

import numpy as np

from platoon_ros.arrays import Floats
from platoon_ros.control.cadence import Cadence
from platoon_ros.control.estimator import JERK_DENSITY, NOISE_FLOOR
from platoon_ros.scenario.model import Scenario
from platoon_ros.sim.clock import STEP, STEPS_PER_SAMPLE, STEPS_PER_SECOND, step_at

_LONGEST = 200  # steps: rates that repeat more rarely are rounded, to keep the model small
_FILTER_SETTLES = 30.0  # s


@dataclass(frozen=True, eq=False)
class Tick:
    """One control step. Times are in plant steps from the start of the cycle."""

    step: int
    elapsed: float  # s since the tick before
    reading: int | None  # which of the cycle's readings is new
    slot: int  # which of `Cycle.heard` is the latest beacon
    sends: bool
    updates_mpc: bool
    filter_gain: Floats  # of the gap filter, once it has settled


@dataclass(frozen=True, eq=False)
class Cycle:
    steps: int
    ticks: tuple[Tick, ...]
    readings: tuple[int, ...]
    beacons: tuple[int, ...]
    heard: tuple[int, ...]  # when the beacons in use were sent: negative for earlier cycles
    accel_variance: float  # of the gap filter's estimate
    rounded: bool  # the rates had to be rounded to repeat

    @property
    def duration(self) -> float:
        return self.steps * STEP

    def age(self, tick: Tick) -> float:
        """Of the beacon that `tick` uses, in seconds."""
        return (tick.step - self.heard[tick.slot]) * STEP


def cycle_of(scenario: Scenario) -> Cycle:
    controller = scenario.controller
    has_mpc = any(vehicle.law == "mpc" for vehicle in scenario.vehicles[1:])
    wanted = [
        controller.rate,
        scenario.sensor.rate,
        scenario.radio.rate if scenario.radio.enabled else controller.rate,
        min(1 / controller.mpc.period, controller.rate) if has_mpc else controller.rate,
    ]
    steps, rates = _repeat(np.array(wanted))
    every = list(range(steps))
    ticks, readings = _due(rates[0], every), _due(rates[1], every)
    beacons = _due(rates[2], ticks) if scenario.radio.enabled else [0]
    updates = _due(rates[3], ticks)
    # Vehicles that act at the same instant cannot hear each other.
    delay = max(1, step_at(scenario.radio.delay))
    sent = [_latest(beacons, steps, tick - delay) for tick in ticks]
    heard = sorted(set(sent))
    before = [ticks[-1] - steps, *ticks[:-1]]
    read = [_latest(readings, steps, tick) for tick in ticks]
    readings = sorted(set(read))  # the others are overwritten before a tick
    fresh = [at > earlier for at, earlier in zip(read, before, strict=True)]
    elapsed = (np.array(ticks) - before) * STEP
    gains, variance = _settled_filter(elapsed, fresh, scenario.sensor.noise)
    return Cycle(
        steps=steps,
        ticks=tuple(
            Tick(
                step=step,
                elapsed=float(elapsed[k]),
                reading=readings.index(read[k]) if fresh[k] else None,
                slot=heard.index(sent[k]),
                sends=step in beacons,
                updates_mpc=step in updates,
                filter_gain=gains[k],
            )
            for k, step in enumerate(ticks)
        ),
        readings=tuple(readings),
        beacons=tuple(beacons),
        heard=tuple(heard),
        accel_variance=variance,
        rounded=not np.allclose(rates, wanted, rtol=1e-6, atol=0),
    )


def _repeat(rates: Floats) -> tuple[int, Floats]:
    """The fewest whole trace rows that hold whole periods of all `rates`, or come nearest to it."""
    longest = max(_LONGEST, math.ceil(STEPS_PER_SECOND / rates.min()))
    lengths = np.arange(STEPS_PER_SAMPLE, longest + STEPS_PER_SAMPLE, STEPS_PER_SAMPLE)
    seconds = lengths[:, None] * STEP
    near = np.maximum(np.round(rates * seconds), 1) / seconds
    best = int(np.argmin(np.round(np.abs(near / rates - 1).max(axis=1), 7)))
    return int(lengths[best]), near[best]


def _due(rate: float, offered: list[int]) -> list[int]:
    cadence = Cadence(rate)
    return [step for step in offered if cadence.due(step / STEPS_PER_SECOND)]


def _latest(events: list[int], steps: int, by: int) -> int:
    """The last of the repeating `events` at or before step `by`."""
    cycles, within = divmod(by, steps)
    return cycles * steps + max(event for event in events if event <= within)


def transition(dt: float) -> Floats:
    """Of the gap filter's state: position, speed and acceleration."""
    return np.array([[1, dt, dt * dt / 2], [0, 1, dt], [0, 0, 1]])


def _settled_filter(elapsed: Floats, fresh: list[bool], noise: float) -> tuple[Floats, float]:
    """The estimator's Kalman gain at each tick, and the variance of its acceleration."""
    power = 5 - np.add.outer(np.arange(3), np.arange(3))
    divisor = power * np.outer([2, 1, 1], [2, 1, 1])
    covariance, gains = np.eye(3), np.zeros((len(fresh), 3))
    for _ in range(math.ceil(_FILTER_SETTLES / elapsed.sum())):
        for k, dt in enumerate(elapsed):
            move = transition(dt)
            covariance = move @ covariance @ move.T + JERK_DENSITY * dt**power / divisor
            if fresh[k]:
                gains[k] = covariance[0] / (covariance[0, 0] + max(noise, NOISE_FLOOR) ** 2)
                covariance = covariance - np.outer(gains[k], covariance[0])
    return gains, float(covariance[2, 2])
