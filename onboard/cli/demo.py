"""Drive the Valparaíso metro in ATO mode against the emulator."""

import argparse
from pathlib import Path

from onboard.cli import outputs, terminal
from onboard.cli.closed_loop import drive, report
from onboard.cli.scenario import scenario_of
from onboard.control.settings import Settings
from onboard.formats.files import EXAMPLES, read_line, read_timetable, read_train
from onboard.model.timetable import Journey
from onboard.planning.schedule import SUPPLEMENT, schedule


def example_journey(name: str) -> Journey:
    folder = EXAMPLES / name
    line, train = read_line(folder / "line.toml"), read_train(folder / "train.toml")
    return schedule(line, train, read_timetable(folder / "timetable.toml"))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the run as a picture too")


def execute(arguments: argparse.Namespace) -> int:
    outputs.check_outputs(arguments, "plot")
    journey = example_journey("valparaiso")
    outcome = drive(journey, Settings(), scenario_of(journey))
    status = report(outcome, as_json=arguments.json, plot=arguments.plot, chart=True)
    if not arguments.json:
        terminal.say(
            f"Each leg has {SUPPLEMENT:g} % more than its flat-out time. "
            "The stations' positions are estimates."
        )
    return status
