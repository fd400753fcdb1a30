import math

import pytest
from naive import regret

from bene_ooc.scores.discrete.terms import log_regret, log_rising


@pytest.mark.parametrize("x", [1e-30, 0.5, 9999.0, 1e4, 1e9, 1e200])
@pytest.mark.parametrize("count", [1, 7, 5000])
def test_log_rising_is_stable(x, count):
    assert log_rising(x, count) == pytest.approx(math.fsum(math.log(x + i) for i in range(count)), rel=1e-11)


@pytest.mark.parametrize("draws", [1, 2, 17, 400])
@pytest.mark.parametrize("values", [1, 2, 3, 50, 20_000])
def test_regret_is_exact(draws, values):
    assert log_regret(draws, float(values)) == pytest.approx(regret(draws, values), rel=1e-11, abs=1e-12)


def test_regret_with_far_more_values_than_draws():
    assert log_regret(100, 1e60) == pytest.approx(100 * math.log(1e60 / 100))
