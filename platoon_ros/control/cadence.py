"""When something that recurs at a fixed rate is due."""

import math

_SLACK = 1e-6  # s: times arrive rounded to nanoseconds


class Cadence:
    """Due at the first time offered at or after each multiple of the period."""

    def __init__(self, rate: float, origin: float = 0.0) -> None:
        self._rate, self._origin = rate, origin
        self.next = origin

    def pending(self, now: float) -> bool:
        return now >= self.next - _SLACK

    def due(self, now: float) -> bool:
        """True once per period."""
        if not self.pending(now):
            return False
        done = math.floor((now - self._origin + _SLACK) * self._rate)
        self.next = self._origin + (done + 1) / self._rate
        return True
