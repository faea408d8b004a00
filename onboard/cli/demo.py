"""Drive the Valparaíso metro in ATO mode against the emulator."""

import argparse
from pathlib import Path

from onboard.cli import outputs, terminal
from onboard.cli.closed_loop import drive, report
from onboard.cli.scenario import scenario_of
from onboard.control.settings import Settings
from onboard.formats.files import EXAMPLES, read_line, read_timetable, read_train
from onboard.planning.schedule import SUPPLEMENT, schedule

_EXAMPLE = EXAMPLES / "valparaiso"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the run as a picture too")


def execute(arguments: argparse.Namespace) -> int:
    outputs.check_outputs(arguments, "plot")
    journey = schedule(
        read_line(_EXAMPLE / "line.toml"),
        read_train(_EXAMPLE / "train.toml"),
        read_timetable(_EXAMPLE / "timetable.toml"),
    )
    outcome = drive(journey, Settings(), scenario_of(journey))
    status = report(outcome, as_json=arguments.json, plot=arguments.plot, chart=True)
    if not arguments.json:
        terminal.say(
            f"Each leg has {SUPPLEMENT:g} % more than its flat-out time. "
            "The stations' positions are estimates."
        )
    return status
