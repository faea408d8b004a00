"""Turns the train's messages into one estimate of its state, and says whether to trust it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hal.messages import Balise, Message, Motion, Status
from onboard.control import motion, position
from onboard.control.motion import Filter
from onboard.control.position import Fix
from onboard.control.settings import Setup
from onboard.model.train import Train

_STANDSTILL_SPEED = 0.1  # m/s
_STANDSTILL_TIME = 0.25  # s without the odometer moving
# A reading that repeats tells nothing new. It is frozen once the model has moved this far from it.
_FROZEN_DRIFT = 0.1  # m/s


class Estimate(NamedTuple):
    time: float = math.nan
    filter: Filter = Filter()
    fix: Fix = Fix()
    status: Status = Status(math.nan, doors_closed=False, brake_lever=False, start_button=False)
    reading: float = math.nan
    """The speed sensor's last."""
    speed_time: float = -math.inf
    """When the speed was last believed..."""
    status_time: float = -math.inf
    moved_time: float = -math.inf
    doubt: str = "no speed"
    """...and why not since."""
    fault: str = "no speed"
    """Empty while the estimate can be trusted."""

    @property
    def speed(self) -> float:
        return self.filter.speed

    @property
    def position(self) -> float:
        return self.fix.position

    @property
    def standing(self) -> bool:
        return self.speed < _STANDSTILL_SPEED and self.time - self.moved_time > _STANDSTILL_TIME


def update(
    setup: Setup, train: Train, before: Estimate, now: float, messages: Sequence[Message]
) -> Estimate:
    settings = setup.settings
    latest = {type(message): message for message in messages}
    wheels, heard, balise = (latest.get(kind) for kind in (Motion, Status, Balise))
    status, status_time = before.status, before.status_time
    if isinstance(heard, Status):
        status = heard._replace(force=math.nan) if math.isinf(heard.force) else heard
        status_time = now
    status_stale = now - status_time > settings.input_timeout

    dt = 0.0 if math.isnan(before.time) else now - before.time
    state = _predicted(setup, train, before, dt, math.nan if status_stale else status.force)
    reading = wheels.speed if isinstance(wheels, Motion) else math.nan
    doubt = _doubt(setup, before, state, reading)
    if not doubt and (reading != before.reading or abs(reading) < _STANDSTILL_SPEED):
        state = motion.correct(state, reading, settings)

    reckoned = 0.5 * (before.speed + state.speed) * dt
    if doubt == "implausible speed":  # a wheel that spins or slides misleads the odometer too
        fix = position.by_reckoning(before.fix, reckoned)
    elif isinstance(wheels, Motion) and math.isfinite(wheels.odometer):
        fix = position.by_odometer(before.fix, wheels.odometer, reckoned, settings)
    else:
        fix = position.across_gap(before.fix, reckoned)
    moving = state.speed >= _STANDSTILL_SPEED or abs(fix.odometer - before.fix.odometer) > 0.005
    if isinstance(balise, Balise):
        place = setup.journey.line.direction * balise.position
        fix = position.at_balise(fix, place, balise.odometer, settings)

    speed_time = before.speed_time if doubt else now
    fault = ""
    if now - speed_time > settings.input_timeout:
        fault = doubt
    elif max(reading, before.reading) < -_STANDSTILL_SPEED and fix.position < before.position:
        fault = "rolling back"
    elif status_stale:
        fault = "no status"
    elif math.isnan(fix.position):
        fault = "no position"
    last_reading = reading if math.isfinite(reading) else before.reading
    moved_time = now if moving else before.moved_time
    return Estimate(
        now, state, fix, status, last_reading, speed_time, status_time, moved_time, doubt, fault
    )


def _predicted(setup: Setup, train: Train, before: Estimate, dt: float, force: float) -> Filter:
    head, speed, mass = before.position, before.speed, train.inertial_mass
    if math.isnan(head):
        return motion.predict(before.filter, dt, math.nan, 0.0, 0.0, 0.0)
    change = (force - before.status.force) / mass
    drag = setup.track.resistance(head, speed) / mass
    gravity = setup.track.slope(head, head + speed * dt) * train.weight / mass
    return motion.predict(
        before.filter, dt, force / mass - 0.5 * change, drag, gravity, abs(change)
    )


def _doubt(setup: Setup, before: Estimate, predicted: Filter, reading: float) -> str:
    if not math.isfinite(reading):
        return "no speed"
    if reading == before.reading:
        drift = abs(reading - predicted.speed)
        if drift > _FROZEN_DRIFT + setup.settings.speed_noise or before.fault == "frozen speed":
            return "frozen speed"
    if not motion.plausible(predicted, reading, setup.settings):
        return "implausible speed"
    return ""
