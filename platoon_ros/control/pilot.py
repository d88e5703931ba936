"""One real vehicle's controller, with engagement and the distrust of every input.

Messages are stored as they come, with the node's clock, and `step` does the rest. Nothing here
knows ROS, so any sequence of readings, beacons and times can be tried without it.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from platoon_ros.arrays import Floats
from platoon_ros.control.cadence import Cadence
from platoon_ros.control.controller import Controller
from platoon_ros.control.inbox import SENT
from platoon_ros.control.inputs import RangeInput, SpeedInput
from platoon_ros.control.leader import Leader, profile_commands
from platoon_ros.control.link import Announcer, Beacon, Link
from platoon_ros.control.plans import Plan
from platoon_ros.control.status import Mode, Reason
from platoon_ros.control.timeline import Timeline
from platoon_ros.scenario.model import Scenario

_FROZEN, _DRIFT = 0.5, 0.03  # m closed unseen, beyond this share of the distance driven
_SETTLING = 0.295  # s that auto_engage gives the filter to find the speed of the vehicle ahead
_BEACON_WAIT = 1.505  # s that auto_engage gives the radio before it starts on the sensor alone


@dataclass(frozen=True)
class Output:
    """What to publish. `command` is speed and acceleration, or None while nothing is commanded."""

    command: tuple[float, float] | None = None
    beacon: Beacon | None = None


class Driver(ABC):
    """What a follower and the reference have in common."""

    def __init__(self, scenario: Scenario, index: int, session: int) -> None:
        self.scenario, self.index = scenario, index
        self.period = 1 / scenario.controller.rate
        self.timeline = Timeline(self.period)
        self.odometry = SpeedInput(scenario.vehicles[index], self.period)
        self._announcer = Announcer(index, session)
        self._beacons = Cadence(scenario.radio.rate)
        self._last = Output()

    def step(self, clock: float) -> Output:
        """A clock that stands gets the last output again. Time 0 is a simulation's held start."""
        if self.timeline.stands(clock) or not math.isfinite(clock):
            return self._last
        opening = clock == 0 and self.timeline.clock is None
        if opening and self.awaited():
            return Output()
        if self.timeline.clock is None and not opening:
            # Between the ticks, so that their jitter never decides which one sends a beacon.
            self._beacons = Cadence(self.scenario.radio.rate, -self.period / 2)
        jumped = self.timeline.advance(clock)
        self.odometry.update(self.timeline)
        self._last = self._step(clock, opening, jumped)
        return self._last

    @abstractmethod
    def awaited(self) -> list[str]:
        """What a held start still waits for."""

    @abstractmethod
    def _step(self, clock: float, opening: bool, jumped: bool) -> Output: ...


class LeadPilot(Driver):
    """The reference. A `manual` one commands nothing, and announces what its odometry shows."""

    def __init__(self, scenario: Scenario, session: int, manual: bool) -> None:
        super().__init__(scenario, 0, session)
        self.manual = manual
        self._leader = Leader([scenario])

    def awaited(self) -> list[str]:
        return [] if self.odometry.heard else ["odom"]

    def _step(self, clock: float, opening: bool, jumped: bool) -> Output:
        now, leader = self.timeline.time, self._leader
        commands = None if self.manual else profile_commands(self.scenario, np.array([now]))
        if commands is None and not self.odometry.ok:
            leader.now = None
            return Output()
        # Without odometry this is the paper's virtual reference, which does as it is told.
        speed = (
            np.array([self.odometry.speed]) if commands is None or self.odometry.ok else commands[0]
        )
        leader.step(now, speed, commands)
        beacon = None
        if self._beacons.due(now):
            beacon = self._announcer.make(clock, leader.beacons().values[:, 0], None)
        return Output(None if self.manual else (leader.command.item(), leader.accel.item()), beacon)


class Pilot(Driver):
    def __init__(
        self, scenario: Scenario, index: int, session: int, auto_engage: bool, synchronized: bool
    ) -> None:
        super().__init__(scenario, index, session)
        self.controller = Controller([(scenario, index)])
        self.range = RangeInput()
        timeout = self.controller.inbox.timeout.item()
        self.links = [
            Link(sender, scenario.vehicles[sender], scenario.radio.delay, timeout, synchronized)
            for sender in scenario.listens_to(index)
        ]
        self.engaged = False
        self._armed = auto_engage  # engage as soon as the inputs allow
        self._announced_at = -1.0
        self._standing = math.nan, 0.0, 0.0  # the last gap, its time, and metres closed on it
        self._ready_since = math.inf

    @property
    def status(self) -> tuple[Mode, Reason]:
        return self.readiness if self.engaged else (Mode.DISENGAGED, Reason.NOT_ENGAGED)

    @property
    def readiness(self) -> tuple[Mode, Reason]:
        """The mode that the inputs allow, engaged or not."""
        modes = self.controller.modes
        return Mode(modes.mode.item()), Reason(modes.reason.item())

    @property
    def guarding(self) -> bool:
        """Whether the guard has acted within the last second."""
        return self.timeline.time - self.controller.guard.acted_at.item() < 1.0

    def missing(self) -> list[str]:
        """The inputs without which the vehicle will not engage."""
        if self.timeline.clock is None:
            usable = {"odom": self.odometry.heard, "gap": self.range.heard}
        else:
            usable = {"odom": self.odometry.ok, "gap": self.controller.modes.sensor_works.item()}
        return [name for name, ok in usable.items() if not ok]

    def awaited(self) -> list[str]:
        beacons = [f"beacons of vehicle {link.sender}" for link in self.links if not link.waiting]
        return [*self.missing(), *beacons, *([] if self._armed else ["engage"])]

    def engage(self) -> list[str]:
        """Take over from the present speed, or refuse and name the missing inputs."""
        if self.engaged:
            return []
        if not (missing := self.missing()):
            self.engaged = self.timeline.clock is not None
            self._armed = not self.engaged
        return missing

    def disengage(self) -> None:
        self.engaged = self._armed = False
        self._last = Output()
        self.controller.modes.reckoning.forget()

    def _step(self, clock: float, opening: bool, jumped: bool) -> Output:
        controller, now = self.controller, self.timeline.time
        if jumped:
            controller.restart()
        self._sense(now, opening)
        fault = Reason.NONE if self.odometry.ok else Reason.ODOMETRY_LOST
        first = controller.open(0) if opening else None
        if opening:
            self.engaged, self._armed = True, False
        if self.engaged:
            controller.act(fault)
        else:
            controller.idle(fault)
        command = (controller.command.item(), controller.accel.item()) if self.engaged else None
        beacon = None
        # Without odometry there is nothing true to announce, and silence tells followers so.
        if self._beacons.due(now) and self.odometry.ok:
            own = controller.beacons()
            beacon = self._announce(clock, *(first or (own.values[:, 0], own.plans[0])))
        if self._armed:
            self._engage_when_ready(now)
        return Output(command, beacon)

    def _sense(self, now: float, opening: bool) -> None:
        controller = self.controller
        known = self.odometry.fresh(now) or not self.engaged
        speed = np.array([self.odometry.speed]) if known else controller.command
        if reading := self.range.take(self.timeline):
            if math.isfinite(self.range.max_range):
                controller.fleet.max_range[0] = self.range.max_range
            controller.sense(
                now, speed, np.array([self._unless_frozen(now, reading[0])]), reading[1]
            )
        else:
            controller.sense(now, speed, None)
        for k, link in enumerate(self.links):
            restarts = link.restarts
            for values, plan in link.take(self.timeline, opening):
                controller.inbox.put(k, values, plan)
            if k == 0 and (link.restarts != restarts or not self.odometry.ok):
                controller.modes.reckoning.anchored.fill(False)  # an odometer has started afresh

    def _unless_frozen(self, now: float, gap: float) -> float:
        """A reading that stays exactly the same while the radio says that we close in is none."""
        modes, (before, then, closed) = self.controller.modes, self._standing
        if gap != before or not 0 < gap < math.inf:
            closed = 0.0
        elif modes.linked.item() and closed < _FROZEN:
            closing = self.odometry.speed - modes.reckoning.speed.item()
            closed = max(0.0, closed + (closing - _DRIFT * self.odometry.speed) * (now - then))
        self._standing = gap, now, closed
        if closed < _FROZEN or not self.controller.fleet.physical.item():
            return gap
        self.range.dropped["frozen"] += 1
        return math.nan

    def _engage_when_ready(self, now: float) -> None:
        self._ready_since = math.inf if self.missing() else min(self._ready_since, now)
        heard = not self.links or self.controller.modes.linked.item()
        if now - self._ready_since >= (_SETTLING if heard else _BEACON_WAIT):
            self.engage()

    def _announce(self, clock: float, values: Floats, plan: Plan | None) -> Beacon:
        controller, now = self.controller, self.timeline.time
        mode, reason = self.status
        guarded = controller.guard.acted_at.item() > self._announced_at
        self._announced_at = now
        age, loss = self.beacon_age(), controller.inbox.loss(now).item()
        return self._announcer.make(
            clock,
            values,
            plan,
            time_gap=controller.modes.time_gap.item(),
            mode=mode,
            reason=reason,
            guard=guarded,
            beacon_age=-1.0 if age is None else age,
            beacon_loss=-1.0 if math.isnan(loss) else loss,
        )

    def beacon_age(self) -> float | None:
        """Of the predecessor's latest beacon, if there has been one."""
        if not self.links or math.isinf(self.links[0].heard_at):
            return None
        return self.timeline.time - self.controller.inbox.ahead[SENT].item()
