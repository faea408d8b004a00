"""Run the controller on a real link, in real time. It only advises, unless told --mode ato."""

import argparse
import math
import sys
from datetime import datetime
from pathlib import Path

from hal.clock import MonotonicClock
from hal.systemd import Notifier, claim_priority
from onboard.cli import measurements, options, terminal, wording
from onboard.control.settings import PERIOD
from onboard.runtime.cab import Cab
from onboard.runtime.installation import install
from onboard.runtime.journal import Journal
from onboard.runtime.loop import Metronome, real_time, since
from onboard.runtime.planner import ThreadPlanner
from onboard.runtime.recorder import Recorder, default_folder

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
    parser.add_argument(
        "--record",
        type=Path,
        metavar="PATH",
        help=f"a new .mcap file, or a folder to rotate (default {default_folder()})".replace(
            "%", "%%"
        ),
    )
    parser.add_argument(
        "--no-record", dest="quota", action="store_const", const=0.0, help="do not record"
    )


def execute(arguments: argparse.Namespace) -> int:
    config = options.config_from(arguments)
    installation = install(config)
    terminal.warn(installation.setup.journey.warnings)
    cab = Cab(installation.setup, installation.connect(), ThreadPlanner())
    metronome = Metronome(MonotonicClock(), PERIOD)
    journal = Journal(lambda line: terminal.say(line, sys.stderr if arguments.json else sys.stdout))
    notifier, recorder = Notifier(), None
    if config.quota:
        recorder = Recorder(
            config.record or default_folder(), config.quota, cab.setup, journal.note
        )
        cab.observers.append(recorder)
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
                    at, line = cab.state.estimate, cab.setup.journey.line
                    journal.note(wording.commentary(line, at.time, at.position, at.speed, outputs))
                if cab.state.service.ended:
                    end = min(end, beat + _LINGER)
                if beat >= end or stop.is_set():
                    break
    finally:
        for part in (cab, recorder, notifier, journal):
            if part:
                part.close()

    if arguments.json:
        position = cab.setup.journey.line.own_metre(cab.state.estimate.position)
        summary = {
            "completed": cab.state.service.ended,
            "recording": str(recorder.path) if recorder and recorder.path else None,
            "position_m": None if math.isnan(position) else position,
        }
        terminal.print_json(summary | measurements.of_cab(cab) | measurements.of_loop(metronome))
    return 0
