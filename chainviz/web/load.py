"""How hard this process has just been working, so that it can put off what may wait."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

WINDOW = 1.0  # Seconds. Shorter than the rest after a drag, so that a lone user never waits.
BUSY_SHARE = 0.2
LONGEST_WAIT = 1.0  # Seconds for a turn, so that one slow step holds up no other for long.
# A tab that waits for more rests this many times as long as its last answer took to make.
RESTING, RESTING_WHEN_BUSY, LONGEST_REST = 3, 15, 5.0


class Load:
    def __init__(self) -> None:
        self._spent: deque[tuple[float, float]] = deque(maxlen=200)
        self._turn = threading.Lock()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Sliders' steps that take turns end sooner than ones that fight over Python's lock."""
        has_turn = self._turn.acquire(timeout=LONGEST_WAIT)
        try:
            yield
        finally:
            if has_turn:
                self._turn.release()

    def count(self, seconds: float) -> float:
        """Note what an answer cost, and give the seconds for which its tab should rest."""
        rest = seconds * (RESTING_WHEN_BUSY if self.is_busy else RESTING)
        self._spent.append((time.monotonic(), seconds))
        return min(rest, LONGEST_REST)

    @property
    def is_busy(self) -> bool:
        since = time.monotonic() - WINDOW
        return sum(cost for end, cost in self._spent.copy() if end > since) > BUSY_SHARE * WINDOW
