"""SIGINT and SIGTERM as a request to stop, which the program meets at a moment of its choosing."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class Stop:
    """Call it to ask whether a signal has come."""

    def __init__(self) -> None:
        self.signal = 0
        self._raises = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._handle)

    def _handle(self, number: int, _: FrameType | None) -> None:
        # Only the first raises, so that a second cannot break into the cleaning up.
        first, self.signal = not self.signal, number
        if first and self._raises:
            raise KeyboardInterrupt

    def __call__(self) -> bool:
        return bool(self.signal)

    @contextmanager
    def raising(self, raises: bool = True) -> Iterator[None]:
        """Within the block a signal raises KeyboardInterrupt, or with False it does not."""
        before, self._raises = self._raises, raises
        try:
            if raises and self.signal:
                raise KeyboardInterrupt
            yield
        finally:
            self._raises = before
