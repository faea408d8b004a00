"""How reading grows with the size of a file."""

from functools import partial

import openpyxl
import pytest

import onboard

LENGTH = 2_000_000  # m


def write(path, count):
    rows = [(LENGTH * k // count, 80 + 20 * (k % 3), k % 7 - 3) for k in range(count + 1)]
    header = ("Position (m)", "Speed (km/h)", "Gradient (‰)")
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in (header, *rows):
            sheet.append(row)
        book.save(path)
    elif path.suffix == ".yaml":
        head = 'schema_version: "2022.05"\npaths:\n- characteristic_sections:\n'
        path.write_text(head + "".join(f"  - {list(row)}\n" for row in rows))
    else:
        path.write_text("".join(";".join(map(str, row)) + "\n" for row in (header, *rows)))


@pytest.mark.parametrize("kind", ["csv", "xlsx", "yaml"])
def test_ten_times_the_rows(tmp_path, kind, over, timed, compare):
    write(path := tmp_path / f"line.{kind}", 100_000 if over else 10_000)
    compare(
        f"the time for ten times the rows of {kind}", timed(partial(onboard.read_line, path), 2)
    )
