"""Keeps the head's position from the odometer and balises, with a bound on its error."""

import math
from typing import NamedTuple

from onboard.control.settings import Settings

_RECKONING_ERROR = 0.05  # of the distance covered without an odometer
_CALIBRATION_BASE = (
    300.0  # m between two balises, below which their own errors outweigh the scale's
)


class Fix(NamedTuple):
    position: float = math.nan
    uncertainty: float = math.inf
    odometer: float = math.nan
    """Its last reading, or NaN after a gap that it cannot bridge."""
    scale: float = 1.0
    """True metres per metre on the odometer."""
    balise: tuple[float, float] = (math.nan, math.nan)
    """The position of the last one, and the odometer there."""
    base: tuple[float, float] = (math.nan, math.nan)
    """The same for the first balise since the odometer was last in doubt."""


def by_odometer(fix: Fix, odometer: float, reckoned: float, settings: Settings) -> Fix:
    """Moves on to a trusted reading. `reckoned` is the way since the last tick by the speed."""
    if math.isnan(fix.odometer):
        return by_reckoning(fix, reckoned)._replace(odometer=odometer)
    moved = fix.scale * (odometer - fix.odometer)
    uncertainty = fix.uncertainty + settings.odometer_error * abs(moved)
    return Fix(fix.position + moved, uncertainty, odometer, fix.scale, fix.balise, fix.base)


def across_gap(fix: Fix, reckoned: float) -> Fix:
    """Moves on without a reading. The next one will replace the guess."""
    odometer = fix.odometer + reckoned / fix.scale
    return fix._replace(position=fix.position + reckoned, odometer=odometer)


def by_reckoning(fix: Fix, reckoned: float) -> Fix:
    """Moves on while the odometer is not to be believed."""
    uncertainty = fix.uncertainty + _RECKONING_ERROR * abs(reckoned)
    return Fix(fix.position + reckoned, uncertainty, math.nan, fix.scale, fix.balise)


def at_balise(fix: Fix, position: float, odometer: float, settings: Settings) -> Fix:
    """A balise is repeated until the next, so that a restarted controller finds itself."""
    if position == fix.balise[0] or not math.isfinite(position + odometer + fix.odometer):
        return fix
    scale, base = fix.scale, fix.base
    if math.isnan(base[0]):
        base = (position, odometer)
    elif odometer - base[1] > _CALIBRATION_BASE:
        measured = (position - base[0]) / (odometer - base[1])
        scale = min(max(measured, 1 - settings.odometer_error), 1 + settings.odometer_error)
    since = scale * (fix.odometer - odometer)
    uncertainty = settings.balise_error + settings.odometer_error * abs(since)
    return Fix(position + since, uncertainty, fix.odometer, scale, (position, odometer), base)
