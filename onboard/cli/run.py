"""Run the controller on a real link, in real time. It only advises, unless told --mode ato."""

import argparse
import math
import sys
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path

from hal.clock import MonotonicClock
from hal.systemd import Notifier, claim_priority
from onboard.cli import measurements, options, terminal, wording
from onboard.control.settings import PERIOD
from onboard.runtime.cab import Cab
from onboard.runtime.config import Config, read_config
from onboard.runtime.installation import install
from onboard.runtime.journal import Journal
from onboard.runtime.loop import Metronome, real_time, since
from onboard.runtime.planner import ThreadPlanner

_LINGER = 2.0  # s at the last stop, for the train to hear that it has arrived


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="flags take precedence over it")
    options.add_inputs(parser, required=False)
    options.add_mode(parser, None)
    options.add_real_time(
        parser, "the timetable's, or else when the train first moves", required=False
    )
    parser.add_argument(
        "--gnss", type=options.link, metavar="URL", help="such as nmea:/dev/ttyACM1"
    )


def _config(arguments: argparse.Namespace) -> Config:
    given = {f.name: getattr(arguments, f.name, None) for f in fields(Config)}
    config = read_config(arguments.config) if arguments.config else Config()
    if arguments.time is not None:
        config = replace(config, supplement=None)
    return replace(config, **{name: value for name, value in given.items() if value is not None})


def execute(arguments: argparse.Namespace) -> int:
    config = _config(arguments)
    installation = install(config)
    terminal.warn(installation.setup.journey.warnings)
    cab = Cab(installation.setup, installation.connect(), ThreadPlanner())
    metronome = Metronome(MonotonicClock(), PERIOD)
    journal = Journal(lambda line: terminal.say(line, sys.stderr if arguments.json else sys.stdout))
    notifier = Notifier()
    try:
        with real_time() as stop:
            if config.priority and not claim_priority(config.priority):
                journal.note("real-time priority is not allowed here; running without it")
            notifier.say(b"READY=1")
            start = (
                0.0
                if installation.departure is None
                else since(installation.departure, datetime.now())
            )
            changes, end = wording.Changes(), arguments.duration
            for beat in metronome:
                outputs = cab.tick(start + beat)
                notifier.alive(beat)
                if changes.seen(outputs):
                    estimate = cab.state.estimate
                    place = wording.place(cab.setup.journey.line, estimate.position, estimate.speed)
                    journal.note(f"{start + beat:7.1f} s  {place}  {wording.describe(outputs)}")
                if cab.state.service.ended:
                    end = min(end, beat + _LINGER)
                if beat >= end or stop.is_set():
                    break
    finally:
        for part in (cab, notifier, journal):
            part.close()

    if arguments.json:
        position = cab.setup.journey.line.own_metre(cab.state.estimate.position)
        summary = {
            "completed": cab.state.service.ended,
            "position_m": None if math.isnan(position) else position,
        }
        terminal.print_json(summary | measurements.of_cab(cab) | measurements.of_loop(metronome))
    return 0
