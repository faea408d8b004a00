"""Random journeys that once broke a promise."""

import random

import pytest

from tests.soak import broken_promises, rig_of


@pytest.mark.parametrize("seed", [815, 866])
def test_a_slow_train_is_not_hurried_just_before_its_final_braking(seed):
    assert broken_promises(rig_of(random.Random(seed))) == []
