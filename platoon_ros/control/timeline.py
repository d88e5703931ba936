"""Time on a real vehicle, where clocks jump and no two of them agree."""

import math

_SAME = 1e-6  # s
_DRIFT = 1e-3  # how fast two clocks may run apart
_CONFIRMATIONS = 3


class Timeline:
    """Turns a clock that may stand or jump into seconds since the first step."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._origin = 0.0
        self.clock: float | None = None  # at the last step
        self.time = 0.0
        self.elapsed = 0.0
        self.jumps = 0

    def stands(self, clock: float) -> bool:
        return self.clock is not None and abs(clock - self.clock) < _SAME

    def advance(self, clock: float) -> bool:
        """Take a step's time. True after a jump, which counts as one period."""
        jumped = self.clock is not None and not 0 < clock - self.clock < max(1.0, 3 * self._period)
        if jumped or self.clock is None:
            self._origin = clock - (self.time + self._period * jumped)
        self.jumps += jumped
        self.elapsed = clock - self._origin - self.time
        self.clock, self.time = clock, clock - self._origin
        return jumped

    def of(self, arrival: float) -> float:
        """A clock reading since the step before, on this timeline."""
        return min(max(arrival - self._origin, self.time - self.elapsed), self.time)


class SourceClock:
    """Judges a sender's stamps without trusting its clock.

    Arrival minus stamp is the offset between the clocks plus the delay. The least value seen
    stands for the quickest delivery, and what a message takes beyond that is its lateness.
    """

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._offset, self._at = math.inf, 0.0
        self._suspect, self._count = math.inf, 0

    def lateness(self, arrival: float, stamp: float) -> float:
        offset = arrival - stamp
        self._offset = min(self._offset + _DRIFT * abs(arrival - self._at), offset)
        interval, self._at = abs(arrival - self._at), arrival
        if offset - self._offset <= self._limit:
            self._count = 0
        else:
            # Several messages that are all equally late mean that a clock was set.
            steady = abs(offset - self._suspect) < interval / 2
            self._suspect, self._count = offset, self._count * steady + 1
            if self._count >= _CONFIRMATIONS:
                self._offset, self._count = offset, 0
        return offset - self._offset
