"""What an operator asks of one leg's timing."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class FuzzyDelay:
    """Its possibility is `none` at 0 s, rises to 1 at `usual`, and falls to 0 at `worst`."""

    usual: float = 0.0
    worst: float = 0.0
    none: float = 0.0

    def upper(self, possibility: float) -> float:
        return self.worst - possibility * (self.worst - self.usual)

    def lower(self, possibility: float) -> float:
        if possibility <= self.none:
            return 0.0
        return self.usual * (possibility - self.none) / (1 - self.none)


@dataclass(frozen=True)
class Requirement:
    destination: str
    delay: FuzzyDelay = FuzzyDelay()
    """At the departure."""
    necessity: float = 0.0
    """Of a punctual arrival, from 0 to 1."""
    spare_dwell: float = 0.0
    """What a late train may cut from the dwell before this leg."""
    min_slack: float = 0.0
    max_slack: float = math.inf
    response: float = 0.0
    """The most kWh that a driver's haste wastes for each second won back."""
