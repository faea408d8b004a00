"""Paces a loop in real time."""

import math
from collections.abc import Iterator

from hal.clock import Clock
from onboard.runtime.timing import Durations


class Metronome:
    """Deadlines are absolute, so lateness never adds up. A beat that has passed is skipped."""

    def __init__(self, clock: Clock, period: float) -> None:
        self.jitter = Durations()
        self.missed = 0
        self._clock = clock
        self._period = period

    def __iter__(self) -> Iterator[float]:
        """The seconds from the first beat to each."""
        clock, start, beat = self._clock, self._clock.now(), 0
        while True:
            clock.sleep_until(start + beat * self._period)
            late = max(clock.now() - start - beat * self._period, 0.0)
            self.jitter.add(late)
            skipped = math.floor(late / self._period)
            self.missed += skipped
            beat += skipped
            yield beat * self._period
            beat += 1
