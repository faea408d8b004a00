"""The files that a command writes."""

import argparse
import importlib.util
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from onboard.formats.profile_csv import write_profile
from onboard.model.errors import InputError
from onboard.model.timetable import Journey
from onboard.planning.results import Profile


def check_outputs(arguments: argparse.Namespace, *names: str) -> None:
    """Refuses, before any work is done, what could not be written or would destroy an input."""
    given = (getattr(arguments, name, None) for name in ("line", "train", "timetable"))
    taken = [os.path.realpath(path) for path in given if path]
    for name in names:
        path = getattr(arguments, name)
        if path is None:
            continue
        if os.path.realpath(path) in taken:
            raise InputError(str(path), f"--{name}", "this command already uses that file")
        taken.append(os.path.realpath(path))
        if not os.access(path.parent, os.X_OK):
            raise InputError(str(path), f"--{name}", f"the folder {path.parent} does not exist")
        if name == "plot" and not importlib.util.find_spec("matplotlib"):
            raise InputError("--plot", "", "needs matplotlib; install Railcoast's 'plot' extra")


def save(path: Path, write: Callable[[BinaryIO], None]) -> None:
    """The file is not touched until its content is complete."""
    content = io.BytesIO()
    write(content)
    try:
        path.write_bytes(content.getvalue())
    except OSError as error:
        raise InputError(str(path), "", f"cannot be written ({error.strerror})") from None


def save_csv(path: Path, profile: Profile) -> None:
    save(path, lambda file: write_profile(file, profile))


def save_plot(path: Path, title: str, journey: Journey, run: Profile, flat_out: Profile) -> None:
    from onboard.design.plots import plot_run  # matplotlib is slow to load, and optional

    stops = [journey.legs[0].origin, *(leg.destination for leg in journey.legs)]
    marks = [(stop.name, journey.line.own_metre(stop.position)) for stop in stops]
    save(path, lambda file: plot_run(file, title, run, flat_out, marks))
