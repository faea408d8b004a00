"""Say what each file is read as, or what is wrong with it."""

import argparse
import math
from pathlib import Path

from onboard.cli import terminal
from onboard.formats.files import example_files, read_document, read_file
from onboard.model.line import Line
from onboard.model.timetable import Timetable
from onboard.model.train import Train
from onboard.model.units import KMH, KN
from onboard.runtime import config
from onboard.runtime.installation import services_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a file or a shipped example")


def execute(arguments: argparse.Namespace) -> int:
    paths = [path for name in arguments.files for path in example_files(name) or [Path(name)]]
    reports = [{"path": str(path), **_report(path)} for path in paths]
    if arguments.json:
        terminal.print_json({"files": reports})
        return 0
    for report in reports:
        terminal.say(f"{report.pop('path')}: {report.pop('kind')}")
        for name, value in report.items():
            terminal.say(f"  {name:20} {_shown(value)}")
    return 0


def _report(path: Path) -> dict[str, object]:
    if read_document(path).text("format", "") != config.FORMAT:
        return _describe(read_file(path))
    found = config.read_config(path)
    services = services_of(found)
    setup = next(iter(services.values())).setup
    journey, settings = setup.journey, setup.settings
    return {
        "kind": "configuration",
        "mode": settings.mode,
        "link": str(found.link),
        "services": list(services),
        "line": journey.line.name,
        "train": journey.train.name,
        "signals": sorted(found.signals),
    }


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _range(values: list[float]) -> list[float]:
    return [min(values, default=0.0), max(values, default=0.0)]


def _describe(content: Line | Train | Timetable) -> dict[str, object]:
    facts: dict[str, object] = {"kind": type(content).__name__.lower(), "name": content.name}
    match content:
        case Line():
            slopes = [1e3 * g for ramp in content.gradients for g in (ramp.at_start, ramp.at_end)]
            bends = [abs(c) for ramp in content.curves for c in (ramp.at_start, ramp.at_end) if c]
            return facts | {
                "length_m": content.stops[-1].position - content.stops[0].position,
                "stops": [stop.name for stop in content.stops],
                "limits_kmh": _range([limit.speed / KMH for limit in content.limits]),
                "gradients_permil": _range(slopes),
                "least_radius_m": 1 / max(bends) if bends else None,
                "coordinates": len(content.waypoints),
                "tunnels": len(content.tunnels),
                "neutral_sections": len(content.neutral_sections),
                "restrictions": len(content.restrictions),
            }
        case Train():
            traction = content.traction
            force = min(traction.force, max((f for _, f in traction.table), default=math.inf))
            return facts | {
                "mass_t": (content.empty_mass + content.load) / 1e3,
                "length_m": content.length,
                "max_speed_kmh": content.max_speed / KMH,
                "max_traction_kn": force / KN,
                "max_power_kw": traction.power / 1e3 if math.isfinite(traction.power) else None,
            }
        case Timetable():
            stops = sum(call.stops for call in content.calls)
            return facts | {"stops": stops, "passing_points": len(content.calls) - stops}
