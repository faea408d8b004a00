"""The `railcoast` command. Private as Python; its flags and JSON fields are in docs/commands.md."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from onboard.cli import (
    bench,
    calibrate,
    check,
    demo,
    design,
    emulate,
    options,
    plan,
    replay,
    report,
    run,
    simulate,
)
from onboard.cli.terminal import printable, say
from onboard.model.errors import InputError

_COMMANDS = (demo, plan, simulate, run, emulate, replay, report, calibrate, design, bench, check)
_BAD_INPUT = 2
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="railcoast",
        description="Driver advisory and ATO that arrive on time with the least energy.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"railcoast {version('railcoast')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name, summary = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        options.add_json(command)
        command.set_defaults(execute=module.execute, written=())
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 the run failed, 2 bad input."""
    parser = _parser()
    if not (sys.argv[1:] if argv is None else argv):
        parser.exit(_BAD_INPUT, parser.format_help())
    arguments = parser.parse_args(argv)
    try:
        status: int = arguments.execute(arguments)
        for path in () if arguments.json else arguments.written:
            say(f"Wrote {path}")
        sys.stdout.flush()
    except InputError as error:
        print(f"railcoast: {printable(str(error))}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # the reader has had enough; Python would complain again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status
