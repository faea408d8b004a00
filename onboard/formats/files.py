"""Opens a line, a train or a timetable, recognising the format from the content."""

import json
import os
import re
import tomllib
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TypeVar

from onboard.formats import toml_line, toml_timetable, toml_train, ttobench
from onboard.formats.record import Record, suggestion
from onboard.formats.text import read_text
from onboard.model.errors import InputError
from onboard.model.line import Line
from onboard.model.timetable import Timetable
from onboard.model.train import Train

FORMAT_VERSION = 1
EXAMPLES = Path(__file__).parent.parent / "examples"

Source = str | os.PathLike[str]
_Parser = Callable[[Record, str], Line | Train | Timetable]
_T = TypeVar("_T", Line, Train, Timetable)

_OWN_FORMATS: dict[str, _Parser] = {
    "railcoast-line": toml_line.parse_line,
    "railcoast-train": toml_train.parse_train,
    "railcoast-timetable": toml_timetable.parse_timetable,
}
# TTOBench files do not say what they are; each kind has keys of its own.
_TTOBENCH_KEYS: dict[str, _Parser] = {
    "timing points": ttobench.parse_journey,
    "speed limits": ttobench.parse_track,
    "stops": ttobench.parse_track,
    "max traction force": ttobench.parse_train,
    "mass": ttobench.parse_train,
}


def read_line(source: Source) -> Line:
    """Reads a line from a file, or from the name of a shipped example."""
    return _read_as(source, Line)


def read_train(source: Source) -> Train:
    """Reads a train from a file, or from the name of a shipped example."""
    return _read_as(source, Train)


def read_timetable(source: Source) -> Timetable:
    """Reads a timetable from a file, or from the name of a shipped example."""
    return _read_as(source, Timetable)


def example_names() -> list[str]:
    return sorted(path.parent.name for path in EXAMPLES.glob("*/line.toml"))


def example_files(name: Source) -> list[Path]:
    """The files of the shipped example of this name, unless the user has a file called that."""
    if str(name) not in example_names() or Path(name).is_file():
        return []
    return sorted((EXAMPLES / name).glob("*.toml"))


def _read_as(source: Source, kind: type[_T]) -> _T:
    wanted = kind.__name__.lower()
    path = next((path for path in example_files(source) if path.stem == wanted), Path(source))
    if not os.access(path, os.F_OK):
        hint = suggestion(str(source), example_names())
        raise InputError(str(source), "", f"no such file or shipped example{hint}")
    found = read_file(path)
    if not isinstance(found, kind):
        cause = f"holds a {type(found).__name__.lower()}, but a {wanted} is needed here"
        raise InputError(str(path), "", cause)
    return found


def read_document(path: Path) -> Record:
    return _parse(read_text(path), str(path))


def read_file(path: Path) -> Line | Train | Timetable:
    """Whatever the file holds."""
    document = read_document(path)
    if "format" in document:
        parser = _OWN_FORMATS[check_format(document, _OWN_FORMATS)]
        document.text("description", "")
        return parser(document, document.text("name", path.stem))
    for key, parser in _TTOBENCH_KEYS.items():
        if key in document and (key not in ("stops", "mass") or "metadata" in document):
            return parser(document, document.section("metadata").text("id", path.stem))
    known = ", ".join(_OWN_FORMATS)
    cause = f"is not a TTOBench file, and has no format key (one of {known})"
    raise InputError(str(path), "", cause)


def check_format(document: Record, known: Collection[str]) -> str:
    """Which of the project's own formats the document is in."""
    kind, version = document.get("format"), document.get("version")
    if kind.text() not in known:
        kind.fail(
            f"expected {' or '.join(known)}, not {kind.text()!r}{suggestion(kind.text(), known)}"
        )
    if str(version.content) != str(FORMAT_VERSION):
        version.fail(f"this Railcoast reads version {FORMAT_VERSION}, not {version.content!r}")
    return kind.text()


def _parse(text: str, source: str) -> Record:
    def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        content: dict[str, object] = {}
        for key, value in pairs:
            if key in content:
                raise InputError(source, key, "this key appears twice")
            content[key] = value
        return content

    if not text.strip():
        raise InputError(source, "", "the file is empty")
    try:
        if text.lstrip().startswith("{"):
            return Record(json.loads(text, object_pairs_hook=without_repeats), source)
        return Record(tomllib.loads(text), source)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(source, place, f"not valid JSON: {error.msg}") from None
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        cause = f"neither a JSON object nor valid TOML: {cause}"
        raise InputError(source, re.sub(r"\)$", "", place), cause) from None
    except RecursionError:
        raise InputError(source, "", "is nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:  # an integer with thousands of digits
        raise InputError(source, "", str(error).partition(";")[0]) from None
