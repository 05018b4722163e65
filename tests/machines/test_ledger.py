import math

import numpy as np
import pytest

from machines import MECHANISMS, Gamma, Instance, get_mechanism
from machines.kernels.book import POTENTIAL
from machines.kernels.shortlist import shortlist
from machines.ledger import PlainLedger, cheapest, gains, open_ledger
from tests import literal


@pytest.mark.parametrize("name", MECHANISMS)
def test_quotes_and_totals_match_the_definitions_after_any_moves(name):
    rng, mechanism = np.random.default_rng(3), get_mechanism(name)
    instance = literal.random_instance(rng, 14, 4, top=9)
    where = literal.random_assignment(rng, instance, mechanism)
    ledger = open_ledger(instance, mechanism, where, POTENTIAL)
    for step in range(60):
        job = int(rng.integers(14))
        allowed = literal.choices(instance, mechanism, job)
        wanted = np.full(4, np.inf)
        wanted[allowed] = [literal.cost(instance, mechanism, literal.moved(where, job, to), job) for to in allowed]
        np.testing.assert_allclose(ledger.quotes(job, np.arange(4), 1.0), wanted, rtol=1e-12)
        where[job] = allowed[0] if step < 30 else rng.choice(allowed)  # crowd one machine, so that it must grow
        ledger.relocate(job, where[job], 1.0)
        latest, makespan, potential = ledger.totals()
        assert latest == pytest.approx(ledger.completion_times().max(), rel=1e-13)
        assert makespan == instance.loads(where).max()
        if name in ("dcoord", "ccoord", "equi"):
            assert potential == pytest.approx(mechanism.potential(instance, where), rel=1e-12)


@pytest.mark.parametrize("name", MECHANISMS)
@pytest.mark.parametrize("kind", ["ties", "uniform", "wide"])
def test_pruning_never_changes_the_best_response(name, kind):
    """Also on an old ledger, with machines down, and with more machines than a shortlist holds."""
    rng, everything = np.random.default_rng(4), np.arange(70)
    mechanism = get_mechanism(name, 64 if kind == "wide" else None)
    instance = {
        "ties": lambda: literal.random_instance(rng, 500, 70, top=5),
        "uniform": lambda: Instance(rng.uniform(1, 100, (500, 70))),
        "wide": lambda: Instance(10 ** rng.uniform(-100, 100, (500, 70))),
    }[kind]()
    where = literal.random_assignment(rng, instance, mechanism)
    ledger = open_ledger(instance, mechanism, where)
    old = ledger.copy()
    for step in range(2500):
        job, epsilon = int(rng.integers(500)), 0.05 * (step % 5 == 0)
        if step % 200 == 0:
            ledger.switch(int(rng.integers(70)), step % 3 != 0)
            old.mirror(ledger)
        for view in (old, ledger):
            quotes = view.quotes(job, everything, 1.0)
            better = np.flatnonzero(gains(view.quote(job, where[job], 1.0), quotes, epsilon))
            target = view.best(job, where[job], epsilon)[0]
            assert target == (better[cheapest(quotes[better])] if len(better) else -1)
            assert view.first_gainer(ledger, np.array([job]), 0, epsilon) == (0 if len(better) else -1)
        if target >= 0:
            where[job] = target
            ledger.relocate(job, target, 1.0)


@pytest.mark.parametrize("name", MECHANISMS)
def test_quotes_depend_on_the_jobs_and_not_on_the_past(name):
    instance, mechanism = Instance([[1e16, 1e16], [1, 1], [0.1, 0.1], [0.7, 0.7]]), get_mechanism(name)
    worn = open_ledger(instance, mechanism, np.array([0, 1, 1, 0]))
    for job, machine in [(1, 0), (2, 0), (0, 1), (3, 1), (3, 0)]:
        worn.relocate(job, machine, 1.0)
    fresh = open_ledger(instance, mechanism, np.array([1, 0, 0, 0]))
    assert worn.completion_times().tolist() == fresh.completion_times().tolist()


def test_a_gamma_quote_is_the_time_after_joining():
    rng = np.random.default_rng(5)
    instance, mechanism = literal.random_instance(rng, 7, 3, forbidden=0), Gamma(literal.random_gamma(rng), 4)
    ledger = PlainLedger(instance, mechanism, np.array([0, 0, 0, 1, 1, 1, 1]), POTENTIAL)
    for job, machine in [(0, 1), (4, 2), (5, 0)]:
        quote = ledger.quote(job, machine, 1.0)
        ledger.relocate(job, machine, 1.0)
        assert quote == pytest.approx(ledger.completion_times()[job], rel=1e-13)


@pytest.mark.parametrize("machines", [1, 5, 32, 33, 400])
def test_a_shortlist_is_the_start_of_the_sorted_row(machines):
    rng = np.random.default_rng(6)
    times = literal.random_instance(rng, 60, machines, top=50, forbidden=0.5).times * rng.integers(1, 9, (60, 1))
    near = shortlist(Instance(times).times)
    assert (near["machine"] == times.argsort(axis=1, kind="stable")[:, :32]).all()
    assert (near["time"] == np.sort(times, axis=1)[:, :32]).all()


@pytest.mark.parametrize("name", ["dcoord", "bcoord", "makespan"])
@pytest.mark.parametrize("machines", [1, 3, 150])
def test_loads_kept_by_adding_and_subtracting_are_the_exact_sums(name, machines):
    rng = np.random.default_rng(6)
    instance = Instance(10 ** rng.uniform(-4, 4, (300, machines)))
    where = rng.integers(machines, size=300)
    ledger = open_ledger(instance, get_mechanism(name), where)
    assert ledger.book.splitter
    for job, target in rng.integers((300, machines), size=(2000, 2)).tolist():
        where[job] = target
        ledger.relocate(job, target, 1.0)
        assert ledger.totals()[0] == pytest.approx(ledger.completion_times().max(), rel=1e-14)
    sums = [math.fsum(instance.times[where == machine, machine]) for machine in range(machines)]
    assert ledger.book.machines["load"].tolist() == sums
