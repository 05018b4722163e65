import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from agents import BestResponse
from machines import MECHANISMS, Gamma, Instance, get_mechanism
from machines.execution import steps
from machines.execution.cluster import Cluster
from machines.execution.gains import gain_of
from machines.mechanisms.roots import take_roots
from machines.modes import MODES
from machines.quoting.quotes import quote
from machines.quoting.shortlist import shortlist
from machines.quoting.upkeep import insert, remove
from sim import simulate
from tests.support import literal


@pytest.mark.parametrize("name", MECHANISMS)
def test_quotes_and_totals_match_the_definitions_after_any_moves(name):
    rng, mechanism = np.random.default_rng(3), get_mechanism(name)
    instance = literal.random_instance(rng, 14, 4, top=9)
    where = literal.random_assignment(rng, instance, mechanism)
    cluster = Cluster(instance, mechanism, where, record=True)
    for step in range(60):
        job = int(rng.integers(14))
        allowed = literal.choices(instance, mechanism, job)
        wanted = [literal.cost(instance, mechanism, literal.moved(where, job, to), job) for to in allowed]
        np.testing.assert_allclose([quote(cluster.queues, job, to, 1.0) for to in allowed], wanted, rtol=1e-12)
        where[job] = allowed[0] if step < 30 else rng.choice(allowed)  # crowd one machine, so that it must grow
        relocate(cluster.queues, job, where[job])
        latest, makespan, potential = steps.totals(cluster)
        assert latest == pytest.approx(cluster.completion_times().max(), rel=1e-13)
        assert makespan == instance.loads(where).max()
        if name in ("dcoord", "ccoord", "lcoord", "equi"):
            assert potential == pytest.approx(mechanism.potential(instance, where), rel=1e-12)


class Unpruned(BestResponse):
    """A subclass is asked in Python, and is shown every quote."""


@pytest.mark.parametrize("name", MECHANISMS)
@pytest.mark.parametrize(
    ("kind", "mode"), [*(("ties", mode) for mode in MODES), ("uniform", "settle"), ("wide", "settle"), ("wide", "live")]
)
def test_pruning_never_changes_the_best_response(name, kind, mode):
    """Also on a board, with machines down, and with more machines than a shortlist holds."""
    rng = np.random.default_rng(4)
    mechanism = get_mechanism(name, (20 if name == "lcoord" else 64) if kind == "wide" else None)
    instance = {
        "ties": lambda: literal.random_instance(rng, 300, 70, top=5),
        "uniform": lambda: Instance(rng.uniform(1, 100, (300, 70))),
        "wide": lambda: Instance(10 ** rng.uniform(-100, 100, (300, 1)) * 10 ** rng.uniform(-3, 3, (300, 70))),
    }[kind]()
    unit = np.quantile(instance.least, 0.3) if kind == "wide" else 1  # so that many jobs outlast the wakes
    settings = {
        "mode": mode,
        "rate": 1 / unit,
        "max_wakes": 300,
        "groups": [{"share": 0.5, "refresh": 0.4 * unit, "epsilon": 0.05}],
        "failures": [{"machine": machine, "at": machine / 10 * unit, "until": 1.5 * unit} for machine in range(8)],
    }
    if mode == "batched":  # half of the jobs find a batch running
        is_late = (np.arange(300) % 2 == 0) & (instance.least > unit / 1000)
        settings["arrivals"] = 0.01 * unit * is_late
    pruned, plain = (simulate(instance, mechanism, rule=rule, **settings) for rule in (BestResponse(), Unpruned()))
    assert pruned.moves > 10
    pd.testing.assert_frame_equal(pruned.trace.events, plain.trace.events, rtol=1e-12, atol=0)


def test_roots_taken_in_bulk_are_right_to_rounding():
    values = np.append(10 ** np.random.default_rng(0).uniform(-200, 250, 300), np.linspace(0.5, 4, 300))
    for degree in (2, 3, 7, 64):
        roots = values.copy()
        take_roots(roots, degree)
        errors = [
            abs(Fraction(root) ** degree / Fraction(value) - 1) for root, value in zip(roots, values, strict=True)
        ]
        assert max(errors) / degree < 4.5e-16


def test_a_near_tie_across_two_classes_of_keys_is_not_pruned():
    """Job 0 ties with job 1, and so comes before it, though rounding puts it in the later class."""
    instance, start = Instance([[5, 4.0], [np.inf, np.nextafter(4.0, 0)], [1, np.inf]]), np.array([0, 1, 0])
    cluster = Cluster(instance, get_mechanism("shortest-first"), start)
    cluster.queues.pruning.near = shortlist(instance._form)
    assert gain_of(cluster, 0) == (1, 1 - 4 / 6)


@pytest.mark.parametrize("name", MECHANISMS)
def test_quotes_depend_on_the_jobs_and_not_on_the_past(name):
    instance, mechanism = Instance([[1e16, 1e16], [1, 1], [0.1, 0.1], [0.7, 0.7]]), get_mechanism(name)
    worn = Cluster(instance, mechanism, np.array([0, 1, 1, 0]))
    for job, machine in [(1, 0), (2, 0), (0, 1), (3, 1), (3, 0)]:
        relocate(worn.queues, job, machine)
    fresh = Cluster(instance, mechanism, np.array([1, 0, 0, 0]))
    assert worn.completion_times().tolist() == fresh.completion_times().tolist()


def test_a_gamma_quote_is_the_time_after_joining():
    rng = np.random.default_rng(5)
    instance, mechanism = literal.random_instance(rng, 7, 3, forbidden=0), Gamma(literal.random_gamma(rng), 4)
    cluster = Cluster(instance, mechanism, np.array([0, 0, 0, 1, 1, 1, 1]))
    for job, machine in [(0, 1), (4, 2), (5, 0)]:
        offered = quote(cluster.queues, job, machine, 1.0)
        relocate(cluster.queues, job, machine)
        assert offered == pytest.approx(cluster.completion_times()[job], rel=1e-13)


@pytest.mark.parametrize("machines", [1, 5, 32, 33, 400])
def test_a_shortlist_is_the_start_of_the_sorted_row(machines):
    rng = np.random.default_rng(6)
    times = literal.random_instance(rng, 60, machines, top=50, forbidden=0.5).times * rng.integers(1, 9, (60, 1))
    near = shortlist(Instance(times)._form)
    assert (near["machine"] == times.argsort(axis=1, kind="stable")[:, :32]).all()
    assert (near["time"] == np.sort(times, axis=1)[:, :32]).all()


@pytest.mark.parametrize("name", ["dcoord", "bcoord", "makespan"])
@pytest.mark.parametrize("machines", [1, 3, 150])
def test_loads_kept_by_adding_and_subtracting_are_the_exact_sums(name, machines):
    rng = np.random.default_rng(6)
    instance = Instance(10 ** rng.uniform(-4, 4, (300, machines)))
    where = rng.integers(machines, size=300)
    cluster = Cluster(instance, get_mechanism(name), where)
    assert cluster.queues.splitter
    for job, target in rng.integers((300, machines), size=(2000, 2)).tolist():
        where[job] = target
        relocate(cluster.queues, job, target)
        assert steps.totals(cluster)[0] == pytest.approx(cluster.completion_times().max(), rel=1e-14)
    sums = [math.fsum(instance.times[where == machine, machine]) for machine in range(machines)]
    assert cluster.queues.machines["load"].tolist() == sums


def relocate(queues, job, target):
    if queues.jobs[job]["machine"] >= 0:
        remove(queues, job)
    if target >= 0:
        insert(queues, job, target)
