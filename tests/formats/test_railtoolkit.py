import csv

import pytest

import onboard
from tests import reference


def test_the_flat_out_times_are_those_of_trainruns():
    folder = reference.data("railtoolkit")
    cases = list(csv.DictReader((folder / "running-times.csv").read_text().splitlines()))
    assert len(cases) == 12
    for case in cases:
        line = onboard.read_line(folder / f"paths/{case['path']}.yaml")
        train = onboard.read_train(folder / f"trains/{case['train']}.yaml")
        time = onboard.plan(line, train, method="flat-out").running_time_s
        assert time == pytest.approx(float(case["minimum_time_s"]), rel=0.01), case


PATH = """schema_version: "2024.07"
paths:
  - id: short
    characteristic_sections:
      - {position: 0, speed: 72, resistance: 2}
      - {position: 500, resistance: -3}
      - {position: 900, speed: 36}
      - {position: 1200, speed: 36}
"""


def test_a_path_of_2024_may_leave_out_what_does_not_change(tmp_path):
    (tmp_path / "path").write_bytes(PATH.replace("\n", "\r\n").encode("utf-16"))
    line = onboard.read_line(tmp_path / "path")
    assert [(each.end, each.speed) for each in line.limits] == [(900, 20), (1200, 10)]
    assert [(each.end, each.at_end) for each in line.gradients] == [(500, 0.002), (1200, -0.003)]


def test_an_unknown_key_is_reported_with_the_nearest(tmp_path):
    (tmp_path / "path").write_text(PATH.replace("resistance: -3", "resistence: -3"))
    with pytest.raises(onboard.InputError, match=r"entry 2: unknown key.*mean 'resistance'"):
        onboard.read_line(tmp_path / "path")
