"""The controller's tuning, and what it knows for a whole journey."""

from dataclasses import dataclass

from onboard.model.timetable import Journey
from onboard.planning.effort import Margins
from onboard.planning.track import Track

PERIOD = 0.1

MARGINS = Margins(
    speed=0.17,
    distance=3.5,  # the odometer's error between two balises
    time=0.8,  # half of the ramp that ends a braking curve
    braking=0.94,
    max_acceleration=1.3,
    stopping_deceleration=0.5,
    crawl=1.0,
)


@dataclass(frozen=True)
class Settings:
    dead_time: float = 0.2
    """Seconds from a demand to the first response of traction or brake..."""
    lag: float = 0.4
    """...and the time constant with which they then follow it."""
    jerk: float = 0.8
    """m/s³. With a train 15 % lighter than thought, this is still under 1."""
    speed_gain: float = 1.0
    """m/s² of correction per m/s of speed error."""
    stop_tolerance: float = 0.5
    """A train that halts further short of the mark than this inches forward."""
    horizon: float = 180.0
    """Seconds that the predictive optimiser looks ahead."""
    input_timeout: float = 0.35
    """Three frames in a row may be lost; the fourth is a fault."""
    speed_noise: float = 0.03
    """The speed sensor's standard deviation in m/s."""
    odometer_error: float = 0.003
    """The odometer's greatest scale error."""
    balise_error: float = 0.05
    margins: Margins = MARGINS


@dataclass(frozen=True, eq=False)
class Setup:
    journey: Journey
    settings: Settings
    track: Track


def set_up(journey: Journey, settings: Settings) -> Setup:
    return Setup(journey, settings, Track(journey.line, journey.train))
