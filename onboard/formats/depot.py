"""The files of `design timetable` and `design power`. docs/design.md describes them."""

import math
from pathlib import Path
from typing import NamedTuple

from onboard.formats import record as q
from onboard.formats.files import FORMAT_VERSION, check_format, read_document
from onboard.formats.record import Quantity, Record, Value, suggestion
from onboard.formats.table import REMARKS, read_csv, rows
from onboard.formats.toml_timetable import PASSENGER_MASS, time_of_day
from onboard.model.errors import InputError
from onboard.model.requirements import FuzzyDelay, Requirement
from onboard.model.timetable import Journey
from onboard.model.units import DAY

REQUIREMENTS = "railcoast-requirements"

_SHARE = Quantity({"": 1.0}, 0.0, 1.0)
_RESPONSE = Quantity({"kwh_per_s": 1.0}, 0.0, 1e3)
_PASSENGERS = Quantity({}, 0.0, 1e5)
_KEYS = {
    "usual_delay": q.DURATION,
    "worst_delay": q.DURATION,
    "no_delay_possibility": _SHARE,
    "necessity": _SHARE,
    "min_dwell": q.DURATION,
    "min_slack": q.DURATION,
    "max_slack": q.DURATION,
    "response": _RESPONSE,
}


def _given(record: Record) -> dict[str, float]:
    values = {name: record.optional(name, quantity) for name, quantity in _KEYS.items()}
    return {name: value for name, value in values.items() if value is not None}


class Wishes(NamedTuple):
    """A requirements file, before it meets a journey. Each leg goes by the stop that ends it."""

    usual: dict[str, float]
    legs: dict[str, tuple[Record, dict[str, float]]]


def read_wishes(path: Path) -> Wishes:
    document = read_document(path)
    check_format(document, [REQUIREMENTS])
    wishes = Wishes(_given(document), {})
    for row in rows(document, "legs"):
        name = row.get("to").text()
        if name in wishes.legs:
            row.fail(f"{name!r} appears twice")
        wishes.legs[name] = row, _given(row)
    document.close()
    return wishes


def read_requirements(path: Path | None, journey: Journey) -> list[Requirement]:
    """One for each leg; without a file, they ask nothing."""
    usual, listed = read_wishes(path) if path else Wishes({}, {})
    names = [leg.destination.name for leg in journey.legs]
    for name, (row, _) in listed.items():
        if name not in names:
            row.fail(f"{name!r} ends no leg{suggestion(name, names)}")
    own = {name: values for name, (_, values) in listed.items()}

    found: list[Requirement] = []
    arrived = 0.0
    for leg, name in zip(journey.legs, names, strict=True):
        values = dict.fromkeys(_KEYS, 0.0) | {"min_dwell": leg.min_dwell, "max_slack": math.inf}
        values |= usual | own.get(name, {})
        delay = FuzzyDelay(*(values[key] for key in list(_KEYS)[:3]))
        if delay.usual > delay.worst:
            raise InputError(str(path), f"the leg to {name}", "the usual delay is above the worst")
        dwell, arrived = leg.departure - arrived, leg.arrival
        if found and values["min_dwell"] > max(dwell, leg.min_dwell):
            cause = f"the minimum dwell cannot be met: the timetable's is {dwell:g} s"
            raise InputError(str(path), f"the leg to {name}", cause)
        spare = max(dwell - values["min_dwell"], 0.0)
        bounds = values["min_slack"], values["max_slack"]
        found.append(
            Requirement(name, delay, values["necessity"], spare, *bounds, values["response"])
        )
    return found


def timetable_toml(journey: Journey) -> str:
    import tomli_w  # of the desk extra

    def time(key: str, seconds: float) -> dict[str, object]:
        if journey.time_of_day is None:
            return {f"{key}_s": round(seconds, 3)}
        minutes, rest = divmod(round(journey.time_of_day + seconds, 3) % DAY, 60)
        return {key: f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:06.3f}"}

    legs = journey.legs
    calls: list[dict[str, object]] = [
        {"stop": stop.name, "position_m": journey.line.own_metre(stop.position)}
        for stop in journey.stops
    ]
    for leg, start, end in zip(legs, calls, calls[1:], strict=False):
        start |= time("departure", leg.departure)
        start |= {"min_dwell_s": round(leg.min_dwell, 3), "load_t": leg.load / 1e3}
        end |= time("arrival", leg.arrival)
    head = {"format": "railcoast-timetable", "version": FORMAT_VERSION, "name": journey.name}
    return tomli_w.dumps(head | {"calls": calls})


def read_hourly_loads(path: Path, journey: Journey) -> dict[str, dict[tuple[str, str], float]]:
    """By hour, the kilograms on each leg in both directions, from passengers per train."""
    sheet = read_csv(path, "from,to,06:00,07:00")
    number, titles = sheet.cells[0]
    others = ("", "from", "to", *REMARKS)
    columns = {key: t for key, t in zip(sheet.keys(), titles, strict=True) if key not in others}
    if not columns:
        raise InputError(str(path), f"line {number}", "expected from, to, and hours such as 06:00")
    for title in columns.values():
        time_of_day(Value(title, str(path), f"line {number}"))
    hours: dict[str, dict[tuple[str, str], float]] = {title: {} for title in columns.values()}
    for row in sheet.records():
        ends = row.get("from").text(), row.get("to").text()
        for key, title in columns.items():
            cell = Value(row.content.get(key), str(path), f"{row.place}, {title}")
            if ends in hours[title]:
                row.fail("this leg appears twice")
            hours[title][ends] = PASSENGER_MASS * cell.number(_PASSENGERS)
    for leg in journey.legs:
        names = leg.origin.name, leg.destination.name
        for a, b in (names, names[::-1]):
            if any((a, b) not in loads for loads in hours.values()):
                raise InputError(str(path), "", f"has no row from {a} to {b}")
    return hours
