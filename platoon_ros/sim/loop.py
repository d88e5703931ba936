"""`platoon sim`: the closed loop without ROS, for one run or a batch of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from platoon_ros.arrays import Bools, Floats
from platoon_ros.control.controller import Controller
from platoon_ros.control.inbox import Beacons
from platoon_ros.control.leader import Leader, profile_commands
from platoon_ros.scenario.model import Scenario
from platoon_ros.sim.log import Log
from platoon_ros.sim.plant import Plant
from platoon_ros.sim.radio import Radio
from platoon_ros.sim.schedule import Instant, instants, timing
from platoon_ros.sim.sensor import GapSensor
from platoon_ros.trace import Trace

Progress = Callable[[float], None]


@dataclass
class _Round:
    """Beacons on their way: one per link."""

    beacons: Beacons
    step: int
    pending: Bools


class Simulation:
    """Runs with equal `timing`, side by side in one set of arrays."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        for scenario in scenarios:
            scenario.check_limits("sim")
            if timing(scenario) != timing(scenarios[0]):
                raise ValueError("the runs of a batch must have the same duration and rates")
        self.scenarios = scenarios
        self.plant = plant = Plant(scenarios)
        self.sensor = GapSensor(scenarios, plant)
        self.leader = Leader(scenarios)
        seats = [(s, index) for s in scenarios for index in range(1, len(s.vehicles))]
        self.controller = Controller(seats)
        inbox = self.controller.inbox
        listener = plant.followers[inbox.listener]
        index = np.array([index for _, index in seats])[inbox.listener]
        self.radio = Radio(scenarios, listener - index + inbox.sender, listener)
        self._delays = int(self.radio.delay.min()), int(self.radio.delay.max())
        # Beacons are gathered references first; this finds each link's sender among them.
        self._source = np.argsort(np.concatenate([plant.first, plant.followers]))[self.radio.sender]
        self._rounds: list[_Round] = []
        self._reading: Floats | None = None
        self._read_at = 0.0
        self._rows = slice(1, None) if len(scenarios) == 1 else plant.followers

    def run(
        self, rows: int | None = None, progress: Progress | None = None
    ) -> Iterator[list[Trace]]:
        """One trace per scenario, in pieces of `rows` rows if that is given."""
        scenario, plant = self.scenarios[0], self.plant
        rows = min(rows or scenario.samples, scenario.samples)
        log = Log(self.scenarios, plant, [(self.controller, self._rows)], rows)
        for instant, commands in self._commanded_instants():
            if instant.advance:
                plant.advance(instant.advance)
            if instant.reading:
                self._reading, self._read_at = self.sensor.read(instant.time), instant.time
            if instant.tick:
                self._tick(instant, commands)
            if instant.sample:
                log.sample()
                if progress:
                    progress(instant.time / scenario.duration)
                if log.rows == rows:
                    yield log.take()
        if log.rows:
            yield log.take()

    def _commanded_instants(self) -> Iterator[tuple[Instant, Floats]]:
        """Each instant with the references' commands, which are worked out many at a time."""
        upcoming = instants(self.scenarios[0])
        while block := [instant for _, instant in zip(range(512), upcoming, strict=False)]:
            times = np.array([instant.time for instant in block])
            commands = np.array([profile_commands(s, times) for s in self.scenarios])
            yield from zip(block, np.ascontiguousarray(commands.T), strict=True)

    def _tick(self, instant: Instant, commands: Floats) -> None:
        plant, controller, leader, now = self.plant, self.controller, self.leader, instant.time
        leader.step(now, plant.speed[plant.first], commands)
        controller.sense(now, plant.speed[self._rows], self._reading, now - self._read_at)
        self._reading = None
        if instant.step == 0:
            self._open()
        self._deliver(instant.step)
        controller.act()
        if controller.accel_laws.failure:
            raise controller.accel_laws.failure
        plant.command[plant.first], plant.command_accel[plant.first] = leader.command, leader.accel
        plant.command[self._rows] = controller.command
        plant.command_accel[self._rows] = controller.accel
        if instant.beacon and instant.step:
            front, rest = leader.beacons(), controller.beacons()
            beacons = Beacons(
                np.concatenate([front.values, rest.values], axis=1).take(self._source, axis=1),
                np.concatenate([front.plans, rest.plans])[self._source],
            )
            self._rounds.append(_Round(beacons, instant.step, self.radio.transmit(now)))

    def _open(self) -> None:
        """The start: front to back, each vehicle hears those ahead, plans and announces."""
        controller, inbox = self.controller, self.controller.inbox
        announced = [(values, None) for values in self.leader.beacons().values.T]
        for row, links in enumerate(inbox.links_of):
            for link in links if controller.fleet.radio[row] else ():
                inbox.put(link, *announced[self._source[link]])
            announced.append(controller.open(row))  # type: ignore[arg-type]

    def _deliver(self, step: int) -> None:
        shortest, longest = self._delays
        for flight in self._rounds:
            if step < flight.step + shortest:
                break
            arrived = flight.pending
            if step < flight.step + longest:
                arrived = arrived & (self.radio.delay <= step - flight.step)
                flight.pending = flight.pending & ~arrived
            self.controller.inbox.put_many(flight.beacons, arrived)
        self._rounds = [flight for flight in self._rounds if step < flight.step + longest]


def simulate_batch(scenarios: Sequence[Scenario]) -> list[Trace]:
    """Each result is the one that `simulate` gives."""
    return next(Simulation(scenarios).run())


def simulate(scenario: Scenario, progress: Progress | None = None) -> Trace:
    """The closed loop, with the controller that the nodes run, every 0.1 s.

    `progress` is told the fraction done. Bad input raises `InputError`.
    """
    return next(Simulation([scenario]).run(progress=progress))[0]
