"""The one table reader: rows written inline in a document, or in a CSV file beside it."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from onboard.formats.record import Record
from onboard.formats.text import read_text
from onboard.model.errors import InputError

_DELIMITERS = ",;\t|"
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_DECIMAL_POINT = re.compile(r"[-+]?\d*\.\d+")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_COMMENT = re.compile(r"#(\s|$)")  # but not a spreadsheet's #DIV/0!
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments", "description")
_COLUMN_NAME = re.compile(r"[a-z][a-z0-9_]*")


def rows(parent: Record, key: str, *, required: bool = False) -> Iterator[Record]:
    """The rows of the table under `key`. Each is checked for unknown keys once it has been read."""
    value = parent.get(key) if required else parent.find(key)
    if value is None:
        return
    if isinstance(value.content, str):
        records = read_csv(Path(parent.source).parent / value.text())
    else:
        records = [item.record() for item in value.items()]
    if required and not records:
        value.fail("the table is empty")
    for record in records:
        yield record
        record.close(*_REMARKS)


def read_csv(path: Path) -> list[Record]:
    source, text = str(path), read_text(path)
    tables = [_split(text, delimiter, source) for delimiter in _DELIMITERS]
    headers = [(_header_index(table), table) for table in tables]
    found = [(table[index:]) for index, table in headers if index is not None]
    if not found:
        raise InputError(source, "", "no header row with column names, such as from_km,to_km")
    (header_line, header), *body = min(found, key=lambda table: table[0][0])

    names = [_column_name(cell) for cell in header]
    for name in names:
        if name and names.count(name) > 1:
            raise InputError(source, f"line {header_line}", f"column {name!r} appears twice")
    decimal_comma = _uses_decimal_comma(body, source)
    records = []
    for line, cells in body:
        if any(
            cell and not name
            for name, cell in zip([*names, *[""] * len(cells)], cells, strict=False)
        ):
            raise InputError(source, f"line {line}", "a value stands under no column name")
        if decimal_comma:
            cells = [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in cells]
        content = {name: cell or None for name, cell in zip(names, cells, strict=False) if name}
        records.append(Record(content, source, f"line {line}"))
    return records


_Rows = list[tuple[int, list[str]]]


def _split(text: str, delimiter: str, source: str) -> _Rows:
    """Numbered rows of trimmed cells, without empty rows and comments."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        table = [(reader.line_num, [_trimmed(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(source, f"line {reader.line_num}", str(error)) from None
    return [(line, cells) for line, cells in table if any(cells) and not _COMMENT.match(cells[0])]


def _trimmed(cell: str) -> str:
    return cell.strip().replace("\N{MINUS SIGN}", "-")


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.lower())


def _header_index(table: _Rows) -> int | None:
    """The first row that holds two or more column names and nothing else. Titles come before."""
    for index, (_, cells) in enumerate(table):
        names = [_column_name(cell) for cell in cells if cell]
        if len(names) > 1 and all(_COLUMN_NAME.fullmatch(name) for name in names):
            return index
    return None


def _uses_decimal_comma(body: _Rows, source: str) -> bool:
    """A comma in a number is a decimal mark only if the table leaves no other reading."""
    cells = [(line, cell) for line, row in body for cell in row]
    commas = [(line, cell) for line, cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
    if not commas:
        return False
    mixed = any(_DECIMAL_POINT.fullmatch(cell) for _, cell in cells)
    if mixed or all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in commas):
        line, cell = commas[0]
        cause = f"the comma in {cell!r} may mark decimals or thousands; write numbers as 1234.5"
        raise InputError(source, f"line {line}", cause)
    return True
