"""A scenario's platoon in libsumo, on one straight lane, stepped at 100 Hz and read at 10 Hz."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import libsumo
import numpy as np

from benchmarks.support.table import require
from platoon_ros.arrays import Floats
from platoon_ros.scenario.model import SAMPLE, Scenario
from platoon_ros.scenario.profile import reference_speed
from platoon_ros.sim.clock import STEP

_NETWORK = """<net version="1.20">
<location netOffset="0,0" convBoundary="0,0,{end},0" origBoundary="0,0,{end},0" projParameter="!"/>
<edge id="road" from="a" to="b">
  <lane id="road_0" index="0" speed="{speed}" length="{end}" shape="0,0 {end},0"/>
</edge>
<junction id="a" type="dead_end" x="0" y="0" incLanes="" intLanes="" shape="0,0 0,1"/>
<junction id="b" type="dead_end" x="{end}" y="0" incLanes="road_0" intLanes="" shape="{end},0 {end},1"/>
</net>"""  # noqa: E501


@dataclass(frozen=True)
class Motion:
    """One row every 0.1 s, and one column per vehicle."""

    position: Floats
    speed: Floats
    acceleration: Floats
    seconds: float  # that stepping and reading took


def write_inputs(folder: Path, scenario: Scenario, **model: object) -> list[str]:
    """Write the road and the vehicles, and give SUMO's options. `model` adds to their type."""
    car = scenario.vehicles[1]
    positions = np.array(scenario.positions) - scenario.positions[-1] + 2 * car.length
    end = positions[0] + car.max_speed * scenario.duration + 1000
    kind = {"length": car.length, "accel": car.max_accel, "decel": car.max_decel} | model
    kind |= {"emergencyDecel": car.max_decel, "maxSpeed": car.max_speed, "speedDev": 0}
    attributes = " ".join(f'{name}="{value}"' for name, value in kind.items())
    vehicles = "\n".join(
        f'<vehicle id="{index}" type="car" route="road" depart="0" departPos="{position}" '
        f'departSpeed="{scenario.start_speed}" insertionChecks="none"/>'
        for index, position in enumerate(positions)
    )
    network, routes = folder / "road.net.xml", folder / "platoon.rou.xml"
    network.write_text(_NETWORK.format(end=end, speed=car.max_speed))
    routes.write_text(
        f'<routes><vType id="car" {attributes}/><route id="road" edges="road"/>{vehicles}</routes>'
    )
    return [
        *("-n", str(network), "-r", str(routes), "--step-length", str(STEP)),
        *("--no-step-log", "--no-warnings", "--duration-log.disable", "--xml-validation", "never"),
        # What a single lane does not need, and would only cost the peer time.
        *("--collision.action", "none", "--time-to-teleport", "-1"),
    ]


@contextmanager
def inputs(scenario: Scenario, **model: object) -> Iterator[list[str]]:
    with TemporaryDirectory() as folder:
        yield write_inputs(Path(folder), scenario, **model)


@contextmanager
def started(options: list[str], scenario: Scenario) -> Iterator[list[str]]:
    """A simulation with every vehicle on the road. Gives their names, front first."""
    libsumo.start(["sumo", *options, "--seed", str(scenario.seed)])
    try:
        libsumo.simulationStep()
        names = [str(index) for index in range(len(scenario.vehicles))]
        require(libsumo.vehicle.getIDCount() == len(names), "SUMO left vehicles off the road.")
        for name in names:
            libsumo.vehicle.setLaneChangeMode(name, 0)
        yield names
    finally:
        libsumo.close()


def drive(names: list[str], samples: int, advance: Callable[[int], None]) -> Motion:
    """`advance(k)` moves on from row k to the next.

    Plain getters are the cheap way to read: a subscription would be served at every step.
    """
    vehicle = libsumo.vehicle
    getters = vehicle.getLanePosition, vehicle.getSpeed, vehicle.getAcceleration
    states = np.empty((3, samples, len(names)))
    start = time.perf_counter()
    for row in range(samples):
        if row:
            advance(row - 1)
        states[:, row] = [list(map(getter, names)) for getter in getters]
    return Motion(states[0], states[1], states[2], time.perf_counter() - start)


def cacc_type(scenario: Scenario) -> dict[str, object]:
    car = scenario.vehicles[1]
    return {"carFollowModel": "CACC", "tau": car.time_gap, "minGap": car.spacing}


def run_cacc(options: list[str], scenario: Scenario) -> Motion:
    """SUMO's CACC model behind the scenario's leader, checked to have followed it."""
    speeds = reference_speed(scenario, np.arange(scenario.samples, dtype=float) * SAMPLE).tolist()
    with started(options, scenario) as names:
        begin = libsumo.simulation.getTime()

        def advance(row: int) -> None:
            libsumo.vehicle.slowDown(names[0], speeds[row + 1], SAMPLE - STEP)
            libsumo.simulationStep(begin + (row + 1) * SAMPLE)

        motion = drive(names, scenario.samples, advance)
    require(np.abs(motion.speed[:, 0] - speeds).max() < 0.05, "SUMO's leader left its profile.")
    require_following(scenario, motion.position, motion.speed, "SUMO's")
    return motion


def require_following(scenario: Scenario, position: Floats, speed: Floats, whose: str) -> None:
    """The leader's swing reached its follower, and every gap stayed near the desired one."""
    car = scenario.vehicles[1]
    desired = car.spacing + car.time_gap * speed[:, 1:]
    error = np.abs((-np.diff(position) - car.length) / desired - 1).max()
    require(error < 0.2, f"{whose} gaps were up to {error:.0%} off the desired ones.")
    swings = speed[:, :2].std(axis=0)
    require(swings[1] > 0.3 * swings[0] > 0, f"{whose} first follower ignored the leader.")
