"""The fluid limit, against closed forms and against the engine."""

import math

import numpy as np
import pytest
from scipy import sparse

from machines import InputError, Instance
from scenarios import generate
from sim import fluid_limit, simulate

FAST = {"engine": "compiled", "record": False}


def exponential(jobs, machines):
    return generate("uniform", jobs, machines, sizes="exponential")


@pytest.mark.parametrize(("machines", "d"), [(2, 2), (4, 3), (8, 6)])
def test_exponential_times_have_the_elasticity_2d(machines, d):
    limit = fluid_limit(exponential(40_000, machines), d=d)
    assert limit.elasticity == pytest.approx(2 * d, rel=0.07)
    assert limit.loads == pytest.approx(40_000 / machines**2, rel=0.03)
    assert (1 - math.exp(-limit.critical_refresh)) * (1 + limit.elasticity) == pytest.approx(2)


@pytest.mark.parametrize("family", ["braun", "machine-correlated", "related", "restricted", "sparse"])
@pytest.mark.parametrize("mechanism", ["dcoord", "bcoord"])
def test_the_loads_are_those_to_which_owners_converge(family, mechanism):
    instance = generate(family, 3000, 10)
    assert fluid_limit(instance, mechanism).loads == pytest.approx(
        simulate(instance, mechanism, **FAST).loads, rel=0.03
    )


@pytest.mark.parametrize(("key", "chance"), [("refresh", 1), ("delay", 1), ("refresh", 0.3)])
def test_owners_converge_below_the_critical_value_and_oscillate_above_it(key, chance):
    instance = exponential(4000, 4)
    critical = getattr(fluid_limit(instance, d=3), f"critical_{key}") / chance
    settings = FAST | {"d": 3, "move_probability": chance, "horizon": 80 / chance}
    below, above = (simulate(instance, **settings, **{key: part * critical}) for part in (0.65, 1.4))
    assert below.outcome == "converged" and above.oscillates


def test_indifferent_jobs_tolerate_no_staleness_and_decided_ones_any():
    for family in ("identical", "related"):
        limit = fluid_limit(generate(family, 1000, 4))
        assert (limit.elasticity, limit.critical_refresh, limit.critical_delay) == (math.inf, 0, 0)
    assert fluid_limit(np.repeat([[1, 9], [9, 1]], 200, axis=0)).critical_refresh == math.inf


def test_the_form_of_an_instance_does_not_matter():
    times = np.c_[exponential(3000, 70).times[:, :69], np.full(3000, np.inf)]
    speeds, work = np.random.default_rng(0).uniform(1, 9, (900, 3)), np.arange(1, 1801.0)
    typed = Instance.from_work(work, speeds, types=np.arange(1800) % 900)
    listed = Instance(sparse.csr_array(np.where(np.isinf(times), 0, times)))
    for instance, matrix in ((listed, times), (typed, typed.times)):
        own, dense = fluid_limit(instance), fluid_limit(matrix)
        assert own.elasticity == pytest.approx(dense.elasticity, rel=0.01) and own.loads == pytest.approx(dense.loads)


def test_other_mechanisms_are_refused_and_few_jobs_get_a_warning():
    with pytest.raises(InputError, match="not equi"):
        fluid_limit([[1, 2]], "equi")
    with pytest.warns(UserWarning, match="too few"):
        assert fluid_limit(exponential(40, 4)).warnings


def test_the_settings_that_a_summary_suggests_converge():
    instance = exponential(1000, 4)
    words = str(simulate(instance, refresh=2, horizon=50, **FAST)).partition("Or try ")[2].replace(",", "").split()
    for change in ({"refresh": float(words[2])}, {"refresh": 2, "move_probability": float(words[6].rstrip("."))}):
        assert simulate(instance, **change, **FAST).outcome == "converged"


def test_whole_times_that_make_many_jobs_switch_together_get_a_warning(recwarn):
    """The measured critical period is 0.0105 with whole times, and 0.0185 with real ones."""
    real = fluid_limit(generate("job-correlated", 16384, 8, whole=False), d=3)
    assert not recwarn and real.critical_refresh == pytest.approx(0.0185, rel=0.2)
    with pytest.warns(UserWarning, match="tolerate less staleness"):
        fluid_limit(generate("job-correlated", 16384, 8), d=3)


@pytest.mark.parametrize("huge", [1e5, 1e6, 1e12])
def test_a_machine_that_no_job_would_use_counts_as_forbidden(huge):
    times = generate("uniform", 2048, 4).times.copy()
    limits = [fluid_limit(np.c_[times[:, :3], np.full(2048, time)]) for time in (huge, np.inf)]
    assert limits[0].critical_refresh == pytest.approx(limits[1].critical_refresh, rel=1e-3)
    assert limits[0].loads[3] == 0
