"""The closed loop on the reference rows, as the emulator measures it."""

import statistics

import pytest

from tests import reference
from tests.support import assert_well_driven, net_kwh, ride


def usual_rows():
    return [row for row in reference.rows() if row.has_usual_supplement]


def test_ato_keeps_nearly_all_of_the_optimal_saving():
    shares = []
    for seed, row in enumerate(usual_rows()):
        meter = ride(row.journey(), seed=seed)
        assert_well_driven(meter)
        shares.append(row.share(net_kwh(meter)))
    assert statistics.median(shares) >= 0.93
    assert min(shares) >= 0.80
    assert max(shares) <= 1.005  # more than the optimum would mean a fault in the measurement


@pytest.mark.parametrize("mass_factor", [0.85, 1.15])
def test_a_wrong_mass_costs_no_safety_and_no_accuracy(mass_factor):
    for seed, row in enumerate(usual_rows()):
        meter = ride(row.journey(), seed=seed, mass_factor=mass_factor)
        assert_well_driven(meter, stop_m=0.5, arrival_s=3.0)
