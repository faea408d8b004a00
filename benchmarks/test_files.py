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
def test_ten_times_the_rows(tmp_path, best_time, state, kind):
    times = []
    for count in (10_000, 100_000):
        write(path := tmp_path / f"{count}.{kind}", count)
        times.append(best_time(partial(onboard.read_line, path), 1))
    state(
        f"{kind}: 10 times the rows take {times[1] / times[0]:.1f} times as long ({times[1]:.1f} s)"
    )
