"""The project's own line file. docs/files.md describes it."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from onboard.formats import record as q
from onboard.formats.record import Quantity, Record
from onboard.formats.table import rows
from onboard.model.line import (
    CurveLaw,
    Limit,
    Line,
    Ramp,
    Section,
    Stop,
    Substation,
    Supply,
    Tunnel,
    Waypoint,
)
from onboard.model.units import SAME_PLACE

_CURVE_CONSTANT = Quantity({"": 1e-3}, 0.0, 5.0)
_VOLTAGE = Quantity({"v": 1.0, "kv": 1e3}, 100.0, 1e5)
_RESISTANCE = Quantity({"ohm": 1.0}, 0.0, 100.0)
_LINE_RESISTANCE = Quantity({"ohm_per_km": 1e-3}, 1e-9, 0.01)
_LATITUDE = Quantity({"deg": 1.0}, -90.0, 90.0)
_LONGITUDE = _LATITUDE.between(-180.0, 180.0)
_LEAST_RADIUS = 10.0

_S = TypeVar("_S", bound=Section)


def parse_line(document: Record, name: str) -> Line:
    stops = _stops(document)
    extent = Section(stops[0].position, stops[-1].position)
    line = Line(
        name=name,
        source=document.source,
        stops=stops,
        limits=_covering(_limits(document, "limits", required=True), extent),
        reverse_limits=_covering(_limits(document, "reverse_limits"), extent),
        restrictions=tuple(limit for _, limit in _limits(document, "restrictions")),
        gradients=_gradients(document, extent),
        curves=_apart([(row, _curve(row)) for row in rows(document, "curves")]),
        curve_laws=(CurveLaw(0.0, document.number("curve_constant", _CURVE_CONSTANT, 0.8)),),
        tunnels=_apart([(row, _tunnel(row)) for row in rows(document, "tunnels")]),
        neutral_sections=_apart(
            [(row, Section(*_span(row))) for row in rows(document, "neutral_sections")]
        ),
        supply=_supply(document.section("supply")) if "supply" in document else None,
        waypoints=_waypoints(document),
    )
    document.close()
    return line


def _stops(document: Record) -> tuple[Stop, ...]:
    stops = [
        (row, Stop(row.get("name").text(), row.number("position", q.POSITION)))
        for row in rows(document, "stops", required=True)
    ]
    if len(stops) < 2:
        document.get("stops").fail("a line needs at least two stops")
    for (_, previous), (row, stop) in pairwise(stops):
        if stop.position <= previous.position + SAME_PLACE:
            row.fail(f"{stop.name} does not lie beyond {previous.name}")
    return tuple(stop for _, stop in stops)


def _span(row: Record) -> tuple[float, float]:
    start, end = row.number("from", q.POSITION), row.number("to", q.POSITION)
    if end <= start:
        row.fail(f"the section ends at {end:.10g} m, not beyond its start at {start:.10g} m")
    return start, end


def _apart(sections: list[tuple[Record, _S]]) -> tuple[_S, ...]:
    """The sections in order, none overlapping the next."""
    sections.sort(key=lambda pair: pair[1].start)
    for (earlier, previous), (row, section) in pairwise(sections):
        if section.start < previous.end - SAME_PLACE or section.start == previous.start:
            row.fail(f"overlaps {earlier.place} from {section.start:.10g} m")
    return tuple(section for _, section in sections)


def _covering(sections: list[tuple[Record, _S]], extent: Section) -> tuple[_S, ...]:
    """The sections in order, each ending exactly where the next begins, over the whole line."""
    ordered = _apart(sections)
    if not ordered:
        return ()
    reached = extent.start
    for row, section in sections:
        if section.start > reached + SAME_PLACE:
            row.fail(f"nothing is given from {reached:.10g} m to {section.start:.10g} m")
        reached = section.end
    if reached < extent.end - SAME_PLACE:
        sections[-1][0].fail(f"the table ends at {reached:.10g} m, the line at {extent.end:.10g} m")
    return (*(replace(a, end=b.start) for a, b in pairwise(ordered)), ordered[-1])


def _limits(document: Record, key: str, *, required: bool = False) -> list[tuple[Record, Limit]]:
    return [
        (row, Limit(*_span(row), row.number("limit", q.LIMIT)))
        for row in rows(document, key, required=required)
    ]


def _gradients(document: Record, extent: Section) -> tuple[Ramp, ...]:
    """Each change of gradient is rounded by a vertical curve, centred on it, if a radius is set."""
    usual_radius = document.number("vertical_radius", q.LENGTH, 0.0)
    sections, radii = [], {}
    for row in rows(document, "gradients"):
        gradient = row.number("gradient", q.GRADIENT)
        section = Ramp(*_span(row), gradient, gradient)
        sections.append((row, section))
        radii[section.start] = row.number("vertical_radius", q.LENGTH, usual_radius)

    steps = _covering(sections, extent)
    ramps = list(steps[:1])
    for before, after in pairwise(steps):
        # A curve takes at most half of either neighbour, so that it cannot meet the next one.
        reach = 0.5 * min(
            radii[after.start] * abs(after.at_start - before.at_end),
            before.end - before.start,
            after.end - after.start,
        )
        ramps[-1] = replace(ramps[-1], end=after.start - reach)
        ramps.append(Ramp(after.start - reach, after.start + reach, before.at_end, after.at_start))
        ramps.append(replace(after, start=after.start + reach))
    return tuple(ramp for ramp in ramps if ramp.end > ramp.start)


def _curve(row: Record) -> Ramp:
    radius = row.number("radius", q.RADIUS)
    radii = (radius, row.number("end_radius", q.RADIUS, radius))
    if any(0 < abs(radius) < _LEAST_RADIUS for radius in radii):
        row.fail(f"a radius must be 0 (straight) or at least {_LEAST_RADIUS:g} m")
    return Ramp(*_span(row), *(1 / (radius or math.inf) for radius in radii))


def _tunnel(row: Record) -> Tunnel:
    factor, area = row.optional("factor", q.FACTOR), row.optional("cross_section", q.AREA)
    if (factor is None) == (area is None):
        row.fail("give either factor or cross_section_m2")
    return Tunnel(*_span(row), factor or 1.0, area)


def _waypoints(document: Record) -> tuple[Waypoint, ...]:
    points: list[Waypoint] = []
    for row in rows(document, "coordinates"):
        degrees = row.number("latitude", _LATITUDE), row.number("longitude", _LONGITUDE)
        points.append(Waypoint(row.number("position", q.POSITION), *degrees))
        if len(points) > 1 and points[-1].position <= points[-2].position:
            row.fail("the position must rise from row to row")
    if len(points) == 1:
        document.get("coordinates").fail("a centre line needs at least two points")
    return tuple(points)


def _supply(section: Record) -> Supply:
    substations = [
        Substation(row.number("position", q.POSITION), row.number("resistance", _RESISTANCE, 0.0))
        for row in rows(section, "substations", required=True)
    ]
    if len({substation.position for substation in substations}) < len(substations):
        section.get("substations").fail("two substations stand at one position")
    supply = Supply(
        voltage=section.number("voltage", _VOLTAGE),
        resistance=section.number("resistance", _LINE_RESISTANCE),
        substations=tuple(sorted(substations, key=lambda substation: substation.position)),
    )
    section.close()
    return supply
