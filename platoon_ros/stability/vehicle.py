"""One vehicle over one cycle, as a linear system: x⁺ = A x + B w, y = C x + D w.

The loop is periodic, not time-invariant, so w and y stack every sample of a cycle ("lifting").
The matrices come from stepping the plant and the controller as `sim` does, with each quantity
held as its coefficients on x and w: an array with one row per kind of vehicle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from platoon_ros.arrays import Floats
from platoon_ros.control.accel_laws import FALLBACK_TIME_GAP
from platoon_ros.control.baselines import BASELINES, Acc, Situation
from platoon_ros.control.controller import LEAD
from platoon_ros.control.estimator import OWN_ACCEL_FILTER
from platoon_ros.control.game_law import is_direct
from platoon_ros.sim.clock import STEP, STEPS_PER_SAMPLE
from platoon_ros.stability.cycle import Cycle, Tick, transition

Phasors = NDArray[np.complex128]

# y holds the position at each reading, these fields of each beacon, and the speed at each row of
# the trace. A follower's w holds the position ahead at each reading and HEARD of each beacon in
# use. The reference's w holds its commanded speed and acceleration at each tick.
SENT = ("speed", "acceleration", "command", "command_accel", "deviation")
MOTION = SENT[:4]
HEARD = (*MOTION, "coupling", *(f"reference_{name}" for name in MOTION))
REFERENCE = "reference"

_STATES = 15


class Kind(NamedTuple):
    """All that the linear model needs to know of a vehicle."""

    law: str
    ideal: bool
    lag: float
    time_gap: float = 0.0
    total_weight: float = 0.0
    gain: float = 0.0


@dataclass(frozen=True)
class Loop:
    """What all vehicles of a scenario share."""

    cycle: Cycle
    period: float
    radio: bool
    safety: bool
    quickness: float  # 1/s: what `Estimator.quick_speed` adds per metre of correction


class Lifted:
    """The system in Schur form, where each frequency costs one back-substitution."""

    def __init__(self, following: Floats, outputs: Floats) -> None:
        # Many states, such as the gap filter's while beacons are heard, never reach an output.
        live = (outputs[:, :_STATES] != 0).any(axis=0)
        for _ in range(_STATES):
            live = live | (following[live, :_STATES] != 0).any(axis=0)
        kept = np.flatnonzero(live)
        self._a, basis = linalg.schur(following[np.ix_(kept, kept)], output="complex")
        self._b = basis.conj().T @ following[kept, _STATES:]
        self._c, self._d = outputs[:, kept] @ basis, outputs[:, _STATES:].copy()
        self.radius = float(np.abs(np.diagonal(self._a)).max())  # growth per cycle

    def respond(self, inputs: Phasors, turn: Phasors) -> Phasors:
        """The steady y for a w that is multiplied by `turn` each cycle: a column per frequency."""
        state = self._b @ inputs
        poles = turn - np.diagonal(self._a)[:, None]
        for k in reversed(range(len(state))):
            state[k] = (state[k] + self._a[k, k + 1 :] @ state[k + 1 :]) / poles[k]
        return self._c @ state + (self._d @ inputs.view(float)).view(complex)


def lift(loop: Loop, kinds: Sequence[Kind]) -> dict[Kind, Lifted]:
    groups: dict[tuple[str, bool], list[Kind]] = {}
    for kind in dict.fromkeys(kinds):
        groups.setdefault((kind.law, kind.ideal), []).append(kind)
    return {
        kind: Lifted(following, outputs)
        for group in groups.values()
        for kind, following, outputs in zip(group, *_Vehicles(loop, group).run(), strict=True)
    }


class _Vehicles:
    """Kinds with one law and one model, as deviations from steady cruise."""

    def __init__(self, loop: Loop, kinds: list[Kind]) -> None:
        self.loop, cycle = loop, loop.cycle
        self.law, self.ideal = kinds[0].law, kinds[0].ideal
        self.lag, self.time_gap, self.total_weight, self.gain = np.array(
            [kind[2:] for kind in kinds]
        ).T[:, :, None]
        width = len(cycle.readings) + len(HEARD) * len(cycle.heard)
        width = _STATES + (2 * len(cycle.ticks) if self.law == REFERENCE else width)
        unit = np.broadcast_to(np.eye(width)[:, None], (width, len(kinds), width))
        self.inputs, self.zero = unit[_STATES:], np.zeros((len(kinds), width))
        self.position, self.speed, self.acceleration = unit[:3]
        self.command, self.accel, self.ramp, self.held = unit[3:7]
        self.last_speed, self.own_accel, self.excess = unit[7:10]
        self.filter, self.correction, self.error = unit[10:13], unit[13], unit[14]
        self.slope = self.zero

    def _state(self) -> list[Floats]:
        return [
            *(self.position, self.speed, self.acceleration),
            *(self.command, self.accel, self.ramp, self.held),
            *(self.last_speed, self.own_accel, self.excess),
            *(*self.filter, self.correction, self.error),
        ]

    def run(self) -> tuple[Floats, Floats]:
        """[A B] and [C D] of each kind."""
        cycle = self.loop.cycle
        ticks = {tick.step: (number, tick) for number, tick in enumerate(cycle.ticks)}
        positions, beacons, speeds = [], [], []
        for step in range(cycle.steps):
            if step in cycle.readings:
                positions.append(self.position)
            if step % STEPS_PER_SAMPLE == 0:
                speeds.append(self.speed)
            if step in ticks:
                number, tick = ticks[step]
                moved = self._odometry(tick)
                if self.law == REFERENCE:
                    self.command, self.accel = self.inputs[2 * number : 2 * number + 2]
                else:
                    self._sense(tick, moved, positions)
                    self._act(tick)
                if tick.sends:
                    beacons += [self.speed, self.own_accel, self.command, self.accel, self.error]
            self._advance()
        return np.stack(self._state(), axis=1), np.stack(positions + beacons + speeds, axis=1)

    def _advance(self) -> None:
        """`Plant.advance`. Within its limits the `powertrain` model is the `lag` model."""
        if self.ideal:
            self.speed = self.command
            self.position = self.position + self.speed * STEP
            return
        share = -np.expm1(-STEP / np.maximum(self.lag, 1e-9))
        asked = self.accel + self.command - self.speed
        acceleration = self.acceleration + share * (asked - self.acceleration)
        speed = self.speed + (self.acceleration + acceleration) * (STEP / 2)
        self.position = self.position + (self.speed + speed) * (STEP / 2)
        self.speed, self.acceleration = speed, acceleration

    def _odometry(self, tick: Tick) -> Floats:
        """`Odometry.update`. Gives the distance moved."""
        before, self.last_speed = self.last_speed, self.speed
        self.slope = (self.speed - before) / tick.elapsed
        share = tick.elapsed / (OWN_ACCEL_FILTER + tick.elapsed)
        self.own_accel = self.own_accel + (self.slope - self.own_accel) * share
        return (self.speed + before) * (tick.elapsed / 2)

    def _sense(self, tick: Tick, moved: Floats, positions: list[Floats]) -> None:
        """`Estimator.predict` and `update`."""
        self.filter = np.tensordot(transition(tick.elapsed), self.filter, 1)
        self.filter[0] -= moved
        if tick.reading is not None:
            age = (tick.step - self.loop.cycle.readings[tick.reading]) * STEP
            reading = self.inputs[tick.reading] - positions[tick.reading]
            surprise = reading + (self.filter[1] - self.speed) * age - self.filter[0]
            self.filter += tick.filter_gain[:, None, None] * surprise
            self.correction = surprise * tick.filter_gain[0]
            self.excess = surprise - self.correction
        self.error = self.filter[0] + self.excess - self.time_gap * self.speed

    def _act(self, tick: Tick) -> None:
        """`Controller.act`, where no limit binds."""
        first = len(self.loop.cycle.readings) + len(HEARD) * tick.slot
        heard = dict(zip(HEARD, self.inputs[first : first + len(HEARD)], strict=True))
        age = self.loop.cycle.age(tick)
        self.ramp = self.ramp + self.accel * tick.elapsed
        if self.law in BASELINES:
            self.accel = self._baseline(heard, age)
            if not self.ideal:
                self.command = self.ramp = self.speed
                return
        else:
            self._game_law(tick, heard, age)
        self.command = self.ramp + self.accel * (self.loop.period / 2)

    def _game_law(self, tick: Tick, heard: dict[str, Floats], age: float) -> None:
        """`GameLaw.demand` without a plan, which is how it meets small disturbances."""
        period = self.loop.period
        direct = is_direct(self.time_gap, period)
        pull = self.total_weight * self.error
        if self.loop.radio:
            target_accel = heard["command_accel"]
            target = heard["command"] + target_accel * (age + LEAD * period * ~direct)
            pull = pull + heard["coupling"]
        else:
            _, target, target_accel = self.filter
        if self.law != "mpc" or tick.updates_mpc:
            self.held = self.gain * pull
        target = target + self.held
        rate = -np.expm1(-period / np.maximum(self.time_gap, 1e-9)) / period
        slope = target_accel - self.gain * self.total_weight * self.held
        self.accel = np.where(direct, slope, (target - self.ramp) * rate)
        self.ramp = np.where(direct, target - slope * (period / 2), self.ramp)

    def _baseline(self, heard: dict[str, Floats], age: float) -> Floats:
        """The baselines are linear, so the very classes that drive can work on coefficients."""

        def announced(whose: str) -> tuple[Floats, Floats]:
            if not self.loop.radio:
                return self.filter[1], self.zero
            speed, acceleration, command, command_accel = (heard[whose + name] for name in MOTION)
            return speed + acceleration * age, command_accel + command - speed

        law, time_gap = BASELINES[self.law](), self.time_gap
        if self.loop.safety and not self.loop.radio and self.law != "acc":
            law, time_gap = Acc(), np.maximum(time_gap, FALLBACK_TIME_GAP)
        ahead, reference = announced(""), announced("reference_")
        return law.acceleration(
            Situation(
                period=self.loop.period,
                gap=self.filter[0] + self.excess,
                gap_error=self.error,
                time_gap=time_gap,
                speed=self.speed,
                acceleration=self.slope,
                last_command=self.accel,
                sensed_speed=self.filter[1] + self.loop.quickness * self.correction,
                predecessor_speed=ahead[0],
                predecessor_command=ahead[1],
                reference_speed=reference[0],
                reference_command=reference[1],
            )
        )
