"""`herd_refresh`, against simulated runs."""

import math

import numpy as np
import pytest

from scenarios import generate
from sim import fluid_limit, simulate


def one_suits(machines, least, most):
    rng = np.random.default_rng(0)
    times = rng.uniform(least, most, (2048, machines))
    times[np.arange(2048), rng.integers(machines, size=2048)] = 1
    return times


def test_a_herd_persists_where_no_small_deviation_grows():
    times = one_suits(4, 1.5, 2.5)
    with pytest.warns(UserWarning, match="only local"):
        limit = fluid_limit(times, d=3)
    assert limit.critical_refresh == math.inf
    assert "local" in str(limit)
    for multiple, stopped_by in ((0.7, None), (1.3, "oscillation")):
        settings = {"start": [0] * 2048, "horizon": "auto", "engine": "compiled", "record": False}
        assert simulate(times, d=3, refresh=multiple * limit.herd_refresh, **settings).stopped_by == stopped_by


@pytest.mark.parametrize("family", ["uniform", "braun", "identical"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_is_at_most_the_critical_period(family):
    limit = fluid_limit(generate(family, 512, 4))
    assert 0.7 * limit.critical_refresh <= limit.herd_refresh <= limit.critical_refresh
