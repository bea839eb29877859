"""How busy this process is, so that it can put off what may wait."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

WINDOW = 4.0  # Seconds. Longer than the pause between two moves of a class.
MAX_QUIET_TABS = 4  # With more tabs than this at work, the process is busy.
MAX_WAIT = 1.0  # Seconds for a turn, so that one slow drawing holds up no other for long.
# A panel that waits for more rests this many times as long as its last drawing took.
RESTING, RESTING_WHEN_BUSY = 3, 15
MIN_REST, MIN_REST_WHEN_BUSY, MAX_REST = 0.2, 0.6, 5.0  # Seconds.


class Load:
    def __init__(self) -> None:
        self._visits: deque[tuple[float, str]] = deque(maxlen=64)
        self._turn = threading.Lock()

    def count(self, tab: str) -> None:
        self._visits.append((time.monotonic(), tab))

    @property
    def is_busy(self) -> bool:
        since = time.monotonic() - WINDOW
        return len({tab for when, tab in self._visits.copy() if when > since}) > MAX_QUIET_TABS

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait for a turn to draw. Drawings end sooner in turn than competing for Python's lock."""
        has_turn = self._turn.acquire(timeout=MAX_WAIT)
        try:
            yield
        finally:
            if has_turn:
                self._turn.release()

    def rest_after(self, seconds: float) -> float:
        """Return how long a panel waits to poll again, after a drawing that took so long."""
        if self.is_busy:
            return min(max(seconds * RESTING_WHEN_BUSY, MIN_REST_WHEN_BUSY), MAX_REST)
        return min(max(seconds * RESTING, MIN_REST), MAX_REST)
