"""Depot tools: ATO profile sets, energy-optimal timetables, and the power supply."""

import argparse
from pathlib import Path

from onboard.cli import options, outputs
from onboard.cli.depot import power, profiles, timetable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tools = parser.add_subparsers(title="tools", metavar="TOOL", required=True)
    for module in (profiles, timetable, power):
        name, summary = module.__name__.rpartition(".")[2], module.__doc__
        tool = tools.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        options.add_inputs(tool)
        module.add_arguments(tool)
        tool.add_argument("--plot", type=Path, metavar="PNG", help="draw the result")
        options.add_json(tool, argparse.SUPPRESS)
        tool.set_defaults(tool=module.execute)


def execute(arguments: argparse.Namespace) -> int:
    outputs.need("desk", "design", "scipy", "pymoo", "tomli_w", "matplotlib")
    status: int = arguments.tool(arguments)
    return status
