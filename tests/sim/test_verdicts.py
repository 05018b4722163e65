"""Nothing that we conclude may depend on where a run was cut, or on which jobs happened to finish."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from agents import BestResponse
from machines import MECHANISMS, InputError, Instance
from scenarios import compare, generate, study
from scenarios.studies.comparison import advice
from sim import optimum, simulate, statistics
from sim.records.backlog import backlog_grows
from tests import literal
from tests.sim.test_engines import same_run

FAST = {"engine": "compiled", "record": False}
STREAM = {"generator": "identical", "machines": 8, "whole": False, "high": 15}


def stream(jobs, seed, **settings):
    return simulate(generate(jobs=jobs, seed=seed, **STREAM), start="best", seed=seed, **FAST, **settings)


def one_server(times, load, seed, mechanism="equi"):
    return simulate(times[:, None], mechanism, mode="live", arrivals={"rate": load}, rate=0, seed=seed, **FAST)


def test_a_late_collapse_is_told():
    assert stream(4000, 5, mode="batched", rate=0, arrivals={"rate": 0.8}).backlog_grows
    run = stream(100_000, 2, mode="live", rate=0.025, warmup=500, arrivals={"rate": 0.75}, max_wakes=30_000)
    assert run.backlog_grows and "The mean flow time is" not in str(run) and "the mean is at least" in str(run)


def test_work_that_piles_up_in_a_few_long_jobs_is_told():
    for seed in range(5):
        times = np.random.default_rng(seed).lognormal(-2, 2, 10_000)
        assert one_server(times, 1.5, seed, "shortest-first").backlog_grows
        assert not one_server(times, 0.7, seed, "shortest-first").backlog_grows


@pytest.mark.parametrize("seed", range(10))
def test_the_verdict_on_one_exponential_server(seed):
    times = np.random.default_rng(seed).exponential(1, 10_000)
    assert [one_server(times, load, seed).backlog_grows for load in (0.9, 1.2)] == [False, True]


def verdict(arrivals, ends):
    return backlog_grows(Instance(np.ones((len(ends), 1))), arrivals, ends, math.inf, 0.0)


@pytest.mark.parametrize("jobs", [100, 700, 20_000])
@pytest.mark.parametrize("onset", [0, 0.3, 0.6, 0.8, 0.89])
def test_a_tenth_still_present_after_a_steady_climb_is_growth(jobs, onset):
    arrivals = np.arange(1.0, jobs + 1)
    ends = arrivals + 0.5
    ends[np.linspace(onset * jobs, jobs - 1, jobs // 10).astype(int)] = np.nan
    assert verdict(arrivals, ends)


@pytest.mark.parametrize("at", [0, 0.3, 0.6, 0.85])
@pytest.mark.parametrize("length", [0.001, 0.05])
def test_a_burst_that_drains_is_no_growth(at, length):
    rng = np.random.default_rng(1)
    arrivals = np.sort(np.append(rng.uniform(0, 1, 3000), rng.uniform(at, at + length, 900)) * 10_000)
    assert simulate(np.ones((3900, 1)), "equi", mode="live", arrivals=arrivals, rate=0, **FAST).backlog_grows is False


def test_a_short_stream_says_that_it_cannot_tell():
    run = stream(60, 1, mode="live", rate=0, arrivals={"rate": 2})
    assert run.backlog_grows is None and "too short to tell" in str(run)


def test_survivors_are_not_ranked():
    settings = {"mode": "live", "rate": 0, "start": "best", "arrivals": {"rate": 1}, "horizon": 300, "workers": 1}
    found = study(STREAM | {"jobs": 400}, sweep={"mechanism": ["dcoord", "equi"]}, replications=3, **settings)
    for measure in ("mean_flow_time", "flow_time_p95", "max_flow_time", "mean_slowdown", "makespan"):
        ranked = found.rank(measure)
        assert ranked[[measure, "behind"]].isna().all(axis=None) and ranked["stopped"].tolist() == [3, 3]
    assert "no flow time is estimated" in str(found)


@pytest.mark.parametrize("horizon", [10, 100, 400, 1600])
def test_the_horizon_makes_no_near_time(horizon):
    settings = {"rule": {"kind": "logit", "temperature": 0.2}, "observe": 1, "tolerance": 0.05, "workers": 1}
    runs = study(
        [[1, 1.02], [1, 1.02], [1, 1.5]], mechanism="makespan", horizon=horizon, replications=20, **settings
    ).runs
    assert runs["near_time"].notna().any()
    assert statistics.median_time(runs, column="near_time").value == math.inf


def test_a_long_stay_counts_although_play_goes_on():
    """The job leaves its slow machine at time 1, and then wanders between two that are nearly as good."""
    settings = {"rule": {"kind": "logit", "temperature": 0.2}, "observe": 1, "tolerance": 0.05, "workers": 1}
    runs = study([[90, 1, 1.01]], start=[0], clock="synchronous", horizon=200, replications=5, **settings).runs
    assert statistics.median_time(runs, column="near_time").value == 1


@pytest.mark.parametrize(("horizon", "near"), [(3.25, None), (4, 4)])
def test_the_end_is_observed(horizon, near):
    run = simulate(
        [[9, 1]] * 2,
        start=[0, 1],
        rate=[1 / 3.5, 0],
        groups=[{"jobs": [0], "clock": "synchronous"}],
        rule={"kind": "logit", "temperature": 1e-3},
        observe=3,
        horizon=horizon,
        tolerance=0.1,
    )
    assert (run.trace.observations["time"].iloc[-1], run.near_time) == (horizon, near)


def test_an_owner_whose_job_has_not_arrived_did_not_fail_to_wake():
    assert simulate([[5, 5]] * 4, "equi", mode="live", arrivals=[0, 100, 200, 300], rate=10, horizon=50).never_woke == 0


@pytest.mark.parametrize("seed", range(60))
def test_a_late_clock_leaves_flow_times_as_they_were(seed):
    """The times of the world are multiples of 2^-20, so that adding the constant does not round them."""
    rng = np.random.default_rng(seed)
    unit, shift = rng.choice([1e-3, 1, 100]), float(rng.choice([1e6, 1.7e9, 2e9]))
    times, arrivals = rng.uniform(1, 3, (25, 3)) * unit, np.round(rng.uniform(1, 25, 25) * unit * 2**20) / 2**20
    down, up = np.round(np.array([5, 9]) * unit * 2**20) / 2**20
    settings = {"mode": ["live", "batched"][seed % 2], "start": "best", "rate": 0.2 / unit * (unit >= 1), "seed": seed}
    early, late = (
        simulate(
            times,
            MECHANISMS[seed // 2 % len(MECHANISMS)],
            arrivals=arrivals + constant,
            failures={"machine": 0, "at": down + constant, "until": up + constant},
            **settings,
        )
        for constant in (0, shift)
    )
    np.testing.assert_allclose(late.flow_times, early.flow_times, rtol=0, atol=100 * np.spacing(shift))
    assert late.audit() == [] and late.moves == early.moves


def test_a_short_job_on_a_late_clock_takes_its_time_or_is_refused():
    run = simulate([[0.001]], "equi", mode="live", arrivals=[1.7e9])
    assert run.mean_flow_time == pytest.approx(0.001, abs=np.spacing(1.7e9))
    with pytest.raises(InputError, match="cannot resolve a job of 1e-07"):
        simulate([[1e-7]], "equi", mode="live", arrivals=[1.7e9])
    assert "1 short and late job" in str(simulate([[1], [1], [1e-7]], mode="live", arrivals=[1.7e9] * 3, rate=0))


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("unit", [1, Fraction(1, 10**4)])
def test_an_optimum_is_proved_to_the_last_digit(seed, unit):
    whole = 10**14 + np.random.default_rng(seed).integers(10, size=(3, 2))
    whole = whole if seed else 10**14 + np.array([[5, 1], [0, 5], [7, 7]])
    best = min(
        max(sum(int(whole[job, machine]) for job in range(3) if where[job] == machine) for machine in range(2))
        for where in itertools.product(range(2), repeat=3)
    )
    found = optimum([[float(int(time) * unit) for time in row] for row in whole], time_limit=5)
    assert found.proved and round(Fraction(found.upper) / unit) == best


@pytest.mark.parametrize("mode", ["settle", "live", "batched"])
@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_equal_quotes_go_to_the_lowest_or_the_lightest_machine(mode, engine):
    """In `batched` the third job would wait on a busy machine, so there the loads are of jobs that wait."""
    times, arrivals = [[9, np.inf, np.inf], [np.inf, 5, np.inf], [1, 1, np.inf]], [1, 1, 1]
    settings = {"mode": mode, "engine": engine, "start": "best", "arrivals": arrivals, "rate": 0}
    assert simulate(times, "shortest-first", **settings).assignment[2] == 0
    assert simulate(times, "shortest-first", ties="lightest", **settings).assignment[2] == 1


@pytest.mark.parametrize("seed", range(12))
def test_every_way_to_a_best_response_breaks_ties_alike(seed):
    instance = generate("identical", 60, 12, seed=seed, high=6)
    settings = {"ties": "lightest", "mode": ["settle", "live"][seed % 2], "refresh": seed % 3, "horizon": 9, "rate": 1}
    run = same_run(instance, "shortest-first", **settings)
    own = simulate(instance, "shortest-first", rule=type("Own", (BestResponse,), {})(), **settings)
    columns = ["job", "target"]
    assert run.trace.moves[columns].equals(own.trace.moves[columns])
    assert not run.trace.moves.equals(simulate(instance, "shortest-first", **settings | {"ties": "lowest"}).trace.moves)


def test_compare_says_when_ties_may_decide():
    settings = {"mechanisms": ["equi", "shortest-first"], "replications": 2, "workers": 1}
    alike, unlike = generate("identical", 9, 3), generate("braun", 9, 3)
    assert "--ties lightest" in advice(found := compare(alike, **settings)) and "--ties lightest" in str(found)
    assert "--ties" not in advice(compare(alike, ties="lightest", **settings)) + advice(compare(unlike, **settings))


@literal.needs_shared
def test_a_lightly_loaded_cluster_makes_no_job_wait():
    log = {"path": literal.SHARED / "swf" / "hpc2n.swf", "machines": 128}
    settings = {"mode": "live", "start": "best", "ties": "lightest", "replications": 1, "workers": 1}
    found = compare(log, mechanisms=["shortest-first"], **settings)
    assert found.runs["mean_flow_time"][0] == pytest.approx(found.repeat(0).instance.least.mean(), rel=0.05)
