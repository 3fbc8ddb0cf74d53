"""Time, as something that is handed in, so that a whole session can run without waiting."""

import time


class Clock:
    """The real time, in seconds from an arbitrary start."""

    real = True

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0))


class SimulatedClock(Clock):
    """Stands still until someone sleeps. Only simulated and replayed sources can follow it."""

    real = False

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0)
