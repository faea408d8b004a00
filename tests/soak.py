"""One random journey, and the promises that every journey keeps."""

import contextlib

from onboard import InputError
from onboard.control.service import check_drivable
from onboard.control.settings import Mode, Recovery, settings_for
from onboard.planning.schedule import schedule
from tests.generate import drivable
from tests.support import rig_for

LONGEST = 6000


def rig_of(rng):
    """Draws again where the product would refuse the journey before it starts."""
    while True:
        rig = _any_rig(rng)
        with contextlib.suppress(InputError):
            check_drivable(rig.cab.setup)
            return rig


def _any_rig(rng):
    line, train = drivable(rng, LONGEST)
    origin, mode = int(rng.random() < 0.3), rng.choice([Mode.ATO, Mode.ATO, Mode.ADVISORY])
    supplement = rng.choice([0, 3, 7, 10, 20, 60])
    return rig_for(
        schedule(line, train, origin=origin, destination=1 - origin, supplement=supplement),
        settings_for(mode, rng.choice([None, None, *Recovery])),
        mass_factor=rng.choice([1, 1, 0.85, 1.15]),
        delay=rng.choice([0, 0, 20]),
        seed=rng.randrange(2**32),
    )


def broken_promises(rig):
    notices = {sample.outputs.notice for sample in rig.run()} - {"", "the journey has ended"}
    meter, settings = rig.emulator.meter, rig.cab.setup.settings
    if not rig.emulator.completed:
        return ["stranded", *notices]
    ato = settings.mode is Mode.ATO
    figures = {
        "overspeed": (meter.max_overspeed, 0),
        "stop error": (abs(meter.arrivals[0].stop_error), 0.3 if ato else 10),
        "roll-back": (meter.max_roll_back, 0.1),
        "jerk": (meter.max_jerk * ato, 1),
    }
    broken = [f"{name} {value:.2f}" for name, (value, most) in figures.items() if value > most]
    return [*broken, *notices, f"({settings.mode}, {settings.recovery})"] * bool(broken or notices)
