"""The TTOBench readers."""

import json

import pytest

from onboard import InputError
from onboard.model.line import Limit, Ramp, Tunnel
from onboard.model.units import KMH
from tests import reference
from tests.support import read_file

TRACK = {
    "metadata": {"id": "small"},
    "stops": {"unit": "km", "values": [0, 2]},
    "speed limits": {"units": {"position": "m", "velocity": "m/s"}, "values": [[0, 20], [500, 30]]},
    "curvatures": {
        "units": {"position": "m", "radius at start": "m", "radius at end": "m"},
        "values": [[0, "infinity", -500]],
    },
}


def read(tmp_path, content):
    path = tmp_path / "no suffix"
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return read_file(path)


def test_every_file_of_the_library_opens():
    kinds = [type(read_file(path)).__name__ for path in reference.data("ttobench").glob("*/*.json")]
    assert [kinds.count(kind) for kind in ("Line", "Train", "Timetable")] == [16, 4, 1]


def test_a_trains_figures_arrive_in_si():
    train = reference.rolling_stock("CH_Stadler_FLIRT_TPF")
    assert (train.inertial_mass, train.length) == pytest.approx((134_200, 58.6))
    assert train.davis[2] * (100 * KMH) ** 2 == pytest.approx(9326.4)
    assert train.tunnel_drag[1] == pytest.approx((40, 0.5579 * 3.6**2))
    assert reference.track("00_reference_with_tunnels").tunnels[0] == Tunnel(7000, 8050, 1, 40)


def test_the_units_in_the_file_are_obeyed(tmp_path):
    line = read(tmp_path, TRACK)
    assert line.limits == (Limit(0, 500, 20), Limit(500, 2000, 30))
    assert line.curves == (Ramp(0, 2000, 0, -1 / 500),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"m/s"', '"knots"', "speed limits, units, velocity: unknown unit 'knots'"),
        ("[500, 30]", "[0, 30]", "values, entry 2: position 0 m does not lie beyond 0 m"),
        ("[500, 30]", "[500]", "entry 2: expected 2 values"),
        ("[500, 30]", "[500, NaN]", "entry 2, entry 2: expected a number"),
        ("[500, 30]", "[500, null]", "expected a number, found nothing"),
        ("[500, 30]", "[2500, 30]", "beyond the end of the track"),
        ("[0, 20]", "[100, 20]", "must begin at the first stop"),
        ("[0, 2]", "[0]", "at least two stops"),
        ("-500", "55", "a radius must be at least 60 m"),
        ("curvatures", "curvature", "did you mean 'curvatures'"),
        ('"curvatures"', '"stops"', "stops: this key appears twice"),
        ("]]}}", "]]}", "line 1, column \\d+: not valid JSON"),
        ("[0, 2]", "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_reported_with_its_place_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, json.dumps(TRACK).replace(old, new, 1))
