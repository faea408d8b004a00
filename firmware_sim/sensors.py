"""What the train's sensors make of its true motion."""

import math
import random

from firmware_sim.spec import Scenario
from hal.messages import Balise, Motion


class Sensors:
    def __init__(self, scenario: Scenario, start: float, rng: random.Random) -> None:
        flaws = self._flaws = scenario.imperfections
        self._rng = rng
        self._direction = scenario.railway.direction
        self._scale = 1 + rng.uniform(-flaws.odometer_error, flaws.odometer_error)
        self._odometer = rng.uniform(0.0, 1e5)
        self._position = start

        first = math.ceil(start / flaws.balise_spacing)
        last = math.floor(scenario.halts[-1].position / flaws.balise_spacing)
        places = {k * flaws.balise_spacing for k in range(first, last + 1)}
        places |= {
            h.position - gap for h in scenario.halts[1:] for gap in flaws.balises_before_stop
        }
        self._ahead = sorted((place for place in places if place > start), reverse=True)
        self.balise = self._read_balise(start)
        """The last one passed. A train knows where it was left, so its start counts as one."""

    def motion(self, position: float, speed: float) -> Motion:
        """Reads the wheel sensors, and any balise passed since the last call."""
        while self._ahead and position >= self._ahead[-1]:
            self.balise = self._read_balise(self._ahead.pop())
        self._odometer += self._scale * (position - self._position)
        self._position = position
        return Motion(speed + self._rng.gauss(0.0, self._flaws.speed_noise), self._odometer)

    def _read_balise(self, place: float) -> Balise:
        error = self._rng.uniform(-self._flaws.balise_error, self._flaws.balise_error)
        odometer = self._odometer + self._scale * (place + error - self._position)
        return Balise(self._direction * place, odometer)
