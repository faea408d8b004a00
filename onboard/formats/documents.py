"""JSON, TOML and YAML as named values, within limits on nesting and expansion."""

import json
import re
import tomllib
from functools import partial
from typing import Any

import yaml

from onboard.formats.record import Record
from onboard.model.errors import InputError

MAX_DEPTH = 50
_MAX_ALIASED = 1_000_000  # values that YAML's aliases may stand for, in all
_YAML = re.compile(r"^(%YAML|---[ \t]*$|(schema|schema_version|format)[ \t]*:\s)", re.MULTILINE)
_TOML = re.compile(r"""^[ \t]*(?!sep=)([\w."'-]+[ \t]*=|\[+[\w. ]+\]+[ \t]*$)""", re.MULTILINE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def is_document(text: str) -> bool:
    return bool(text.lstrip().startswith("{") or _TOML.search(text) or _YAML.search(text))


def _without_repeats(source: str, pairs: list[tuple[str, object]]) -> dict[str, object]:
    content: dict[str, object] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(source, key, "this key appears twice")
        content[key] = value
    return content


def parse(text: str, source: str) -> Record:
    if not text.strip():
        raise InputError(source, "", "the file is empty")
    try:
        if text.lstrip().startswith("{"):
            return Record(
                json.loads(text, object_pairs_hook=partial(_without_repeats, source)), source
            )
        if _YAML.search(text) and not _TOML.search(text):
            return _yaml(text, source)
        return Record(tomllib.loads(text), source)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(source, place, f"not valid JSON: {error.msg}") from None
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        raise InputError(source, place.removesuffix(")"), f"not valid TOML: {cause}") from None
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        place = f"line {mark.line + 1}" if mark else ""
        raise InputError(source, place, f"not valid YAML: {problem}") from None
    except RecursionError:
        raise InputError(source, "", "is nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:  # an integer with thousands of digits
        raise InputError(source, "", str(error).partition(";")[0]) from None


def _yaml(text: str, source: str) -> Record:
    """Built from the parser's events, to count aliases before anything follows them.

    Scalars stay text, so YAML 1.1's readings of `no` and `06:15` do not arise.
    """
    anchors: dict[str, tuple[object, int]] = {}
    open_: list[tuple[Any, list[Any], int]] = [(None, [], 0)]  # the event, its items, `count` then
    count = aliased = 0
    event: Any
    for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        place, start, before = f"line {event.start_mark.line + 1}", event, count
        if isinstance(event, yaml.CollectionStartEvent):
            open_.append((event, [], count))
            if len(open_) > MAX_DEPTH:
                raise InputError(source, place, "is nested too deeply")
            continue
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(source, place, f"the alias {event.anchor!r} has no anchor")
            value, size = anchors[event.anchor]
            count, aliased = count + size, aliased + size
            if aliased > _MAX_ALIASED:
                raise InputError(source, place, f"aliases expand to over {_MAX_ALIASED} values")
        elif isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else _WORDS.get(event.value, event.value)
        elif isinstance(event, yaml.CollectionEndEvent):
            start, value, before = open_.pop()
            if isinstance(event, yaml.MappingEndEvent):
                value = _mapping(value, source, f"line {start.start_mark.line + 1}")
        else:
            continue
        count += 1
        if start.anchor:
            anchors[start.anchor] = value, count - before
        open_[-1][1].append(value)
    documents = open_[0][1]
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise InputError(source, "", "expected one YAML document of named values")
    return Record(documents[0], source)


def _mapping(items: Any, source: str, place: str) -> dict[str, object]:
    content: dict[str, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str) or key in content:
            raise InputError(source, place, f"the key {key!r:.40} is not text, or appears twice")
        content[key] = value
    merged = content.pop("<<") if isinstance(content.get("<<"), dict) else {}
    return merged | content
