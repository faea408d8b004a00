"""What the train and the controller tell each other, in SI units."""

import enum
from typing import NamedTuple


class AtoState(enum.IntEnum):
    """Named after the on-board states of ATO over ETCS."""

    NO_POWER = 0
    CONFIGURATION = 1
    NOT_AVAILABLE = 2
    AVAILABLE = 3
    READY = 4
    ENGAGED = 5
    DISENGAGING = 6
    FAILURE = 7


class Motion(NamedTuple):
    """The odometer counts metres forwards from anywhere. NaN is a value that the sensor lacks."""

    speed: float
    odometer: float


class Status(NamedTuple):
    """`force` is at the wheel, negative in braking, and NaN where it is not measured."""

    force: float
    doors_closed: bool
    brake_lever: bool
    start_button: bool


class Balise(NamedTuple):
    """The last position reference passed, in the line's own metres, and the odometer there."""

    position: float
    odometer: float


class Command(NamedTuple):
    """The train applies `force` only while `active`. `at_stop` lets the doors open."""

    state: AtoState
    active: bool
    force: float
    at_stop: bool


Message = Motion | Status | Balise | Command
