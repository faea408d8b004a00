"""Advice in words, for the terminal."""

import math

from hal.messages import Action
from onboard.control.controller import Outputs

_WORDS = {
    Action.NONE: "drive",
    Action.WAIT: "wait",
    Action.POWER: "power to {} km/h",
    Action.HOLD: "hold {} km/h",
    Action.COAST: "coast",
    Action.ELECTRIC_BRAKE: "brake electrically to {} km/h",
    Action.BRAKE: "brake to {} km/h",
}


def describe(outputs: Outputs) -> str:
    """The advice, the next one and when it comes, and the expected arrival."""
    advice, lateness = outputs.advice, outputs.forecast.lateness
    if advice is None or advice.action is Action.NONE:
        return f"no advice: {outputs.notice or 'planning'}"
    now = _WORDS[advice.action].format(advice.speed_kmh)
    stops = advice.next_action is Action.WAIT
    then = "stop" if stops else _WORDS[advice.next_action].format(advice.next_speed_kmh)
    text = f"{now}; in {advice.distance:.0f} m ({advice.time:.0f} s) {then}"
    if math.isnan(lateness):
        return text
    return f"{text}; arriving {abs(lateness):.0f} s {'late' if lateness > 0 else 'early'}"


class Changes:
    """Picks out the ticks at which the advice changes."""

    def __init__(self) -> None:
        self._last: tuple[Action, int] = (Action.NONE, 0)

    def seen(self, outputs: Outputs) -> bool:
        if outputs.advice is None or outputs.advice[:2] == self._last:
            return False
        self._last = outputs.advice[:2]
        return True
