"""A metro ATO's pre-programmed ways to drive one leg (Fernández-Rodríguez et al.)."""

from dataclasses import dataclass
from typing import NamedTuple


class AtoCommand(NamedTuple):
    """Pull to `coast`, then coast until `remotor` slower. Stay under `hold`; stop at `braking`."""

    coast: float
    remotor: float
    hold: float
    braking: float


FLAT_OUT = AtoCommand(coast=165.0, remotor=10.0, hold=165.0, braking=20.0)
"""Beyond any train, so only its own limits and the line's remain."""


@dataclass(frozen=True)
class ProfileSet:
    source: str
    origin: str
    destination: str
    commands: tuple[AtoCommand, ...]
