"""A checked scenario, with every default filled in."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from platoon_ros import limits
from platoon_ros.arrays import Floats
from platoon_ros.errors import InputError
from platoon_ros.scenario import schema

SAMPLE = 0.1  # seconds between the rows of a trace


def linked(topology: str, index: int) -> Sequence[int]:
    """The vehicles that the paper's topologies put into the cost of vehicle `index`."""
    if topology == "general":
        return ()
    if index <= 2 or topology == "pf":
        return (index - 1,)
    return {"tpf": (index - 2, index - 1), "apf": range(1, index), "lf": (1,)}[topology]


@dataclass(frozen=True, eq=False)
class Scenario:
    """`vehicles[0]` is the reference. `given` holds only the keys that the user set."""

    source: str
    folder: Path | None
    duration: float
    seed: int
    topology: str
    reference: schema.Reference
    controller: schema.Controller
    sensor: schema.Sensor
    radio: schema.Radio
    road: schema.Road
    events: tuple[schema.Event, ...]
    vehicles: tuple[schema.Member, ...]
    positions: tuple[float, ...]
    start_speed: float
    speed_trace: tuple[Floats, Floats] | None
    given: dict[str, Any]
    warnings: tuple[str, ...]

    @property
    def followers(self) -> int:
        return len(self.vehicles) - 1

    @property
    def samples(self) -> int:
        """Rows per vehicle in a trace."""
        return int(self.duration / SAMPLE + 1e-6) + 1

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(
            vehicle.name or (f"vehicle {index}" if index else "reference")
            for index, vehicle in enumerate(self.vehicles)
        )

    def links(self, index: int) -> dict[int, float]:
        """The weight ω_ij of each link that follower `index` has to a vehicle j ahead."""
        vehicle = self.vehicles[index]
        if vehicle.links is not None:
            return vehicle.links
        return {
            ahead: vehicle.weight if ahead == index - 1 else vehicle.v2v_weight
            for ahead in linked(self.topology, index)
        }

    def weights(self) -> Floats:
        """ω_ij as a square matrix over vehicles 0..n."""
        matrix = np.zeros((len(self.vehicles), len(self.vehicles)))
        for index in range(1, len(self.vehicles)):
            links = self.links(index)
            matrix[index, list(links)] = list(links.values())
        return matrix

    def listens_to(self, index: int) -> list[int]:
        """Whose beacons follower `index` takes, nearest first."""
        if not self.radio.enabled:
            return []
        leader = [0] if self.vehicles[index].law == "path" else []
        return sorted({index - 1, *self.links(index), *leader}, reverse=True)

    def column(self, name: str) -> Floats:
        """One numeric attribute of every vehicle, the reference first."""
        return np.array([getattr(vehicle, name) for vehicle in self.vehicles], dtype=float)

    def to_yaml(self) -> str:
        """A scenario file that gives this scenario again, overrides included."""
        values = {"version": 1, **self.given, "duration": self.duration}
        return yaml.safe_dump(values, sort_keys=False, allow_unicode=True, default_flow_style=None)

    def check_limits(self, command: str) -> None:
        """Refuse what is too large for `command`, before any work is done."""
        if self.followers > (most := limits.VEHICLES[command]):
            raise InputError(
                f"{self.source}: `vehicles` is {self.followers:,}, and the limit for `{command}` "
                f"is {most:,}. Use fewer vehicles."
            )
        rows = self.samples * len(self.vehicles)
        if rows > (most := limits.ROWS.get(command, rows)):
            raise InputError(
                f"{self.source}: `vehicles` and `duration` make {rows:,} rows, and the limit for "
                f"`{command}` is {most:,}. Reduce one of them."
            )
        if command == "sim":
            links = sum(
                len(linked(self.topology, index) if vehicle.links is None else vehicle.links)
                for index, vehicle in enumerate(self.vehicles[1:], 1)
            )
            if links > limits.RADIO_LINKS:
                raise InputError(
                    f"{self.source}: `topology` and `vehicles` make {links:,} links, and the limit "
                    f"is {limits.RADIO_LINKS:,}. Use fewer vehicles or a sparser topology."
                )
