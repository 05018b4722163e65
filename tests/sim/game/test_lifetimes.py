"""Jobs that are cancelled, against exact queueing results and the naive simulator."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from machines import InputError
from machines.modes import MODES
from scenarios import generate, study
from sim import Simulation, evaluate, figures, load_run, simulate
from sim.records.audit import audit_cancelled
from tests.support import naive
from tests.support.games import crosses_settings, in_floats, small_game
from tests.support.sameness import assert_same, same_run

inf = np.inf


def game_with_lifetimes_and_changes(seed):
    times, name, settings = small_game(seed)
    rng = np.random.default_rng([seed, 3])
    half = Fraction(1, 2)
    settings["lifetime"] = [half * int(time) for time in rng.integers(1, 25, len(times))]
    change = {"confirm": not settings["confirm"], "refresh": half * int(rng.integers(4)), "delay": half * (seed % 3)}
    settings["changes"] = [{"at": half * int(rng.integers(8)), **change}] * (seed % 2)
    return times, name, settings | ({"start": "rule"} if seed % 3 == 0 else {})


@pytest.mark.parametrize("seed", range(200))
@crosses_settings
def test_runs_equal_those_of_the_naive_simulator(seed):
    times, name, settings = game_with_lifetimes_and_changes(seed)
    exact = naive.Naive(times, name, **settings).run()
    for unit, engine in ((Fraction(1), "simpy"), (Fraction(1, 10), "compiled")):
        lifetime = [float(time * unit) for time in settings["lifetime"]]
        changes = [
            {key: value if key == "confirm" else float(value * unit) for key, value in change.items()}
            for change in settings["changes"]
        ]
        run = in_floats(times, name, settings, unit, engine=engine, lifetime=lifetime, changes=changes)
        assert run.trace.moves[["job", "source", "target"]].to_numpy().tolist() == [list(m[1:]) for m in exact.moves]
        cancelled = run.trace.events.query("kind == 'cancellation'")
        expected = {job: float(time * unit) for job, time in exact.cancelled.items()}
        assert dict(zip(cancelled["job"], cancelled["time"], strict=True)) == pytest.approx(expected)
        if run.mode != "settle":
            ends = [float(exact.ends.get(job, np.nan) * unit) for job in range(len(times))]
            np.testing.assert_allclose(run.completion_times, ends, rtol=1e-10)
        assert run.audit() == []


def test_the_population_in_settle_is_poisson():
    settings = {"arrivals": {"rate": 2}, "lifetime": 3, "observe": 15, "horizon": 19000, "record": False}
    run = simulate(generate("uniform", 40000, 3), engine="compiled", **settings)
    present = run.trace.observations["present"][1:]
    assert present.mean() == pytest.approx(6, abs=0.25)
    assert present.var() == pytest.approx(6, abs=0.9)
    assert (present <= 3).mean() == pytest.approx(stats.poisson.cdf(3, 6), abs=0.04)
    assert (run.oscillates, run.swing) == (None, None)
    assert "came and went" in str(run)
    assert "converge" not in str(run)


@pytest.mark.parametrize("mechanism", ["equi", "fifo"])
def test_one_machine_with_abandonment_is_a_birth_and_death_chain(mechanism):
    arrival, patience = 1.5, 0.25  # rates; that of the service is 1
    weights = np.cumprod([1, *(arrival / (1 + jobs * patience) for jobs in range(1, 60))])
    mean = weights @ np.arange(60) / weights.sum()
    work = np.random.default_rng(1).exponential(size=(60000, 1))
    settings = {"arrivals": {"rate": arrival}, "lifetime": 1 / patience, "rate": 0, "record": False}
    run = simulate(work, mechanism, mode="live", engine="compiled", **settings)
    assert run.time_averaged_cost == pytest.approx(mean, rel=0.04)
    assert run.cancelled / run.jobs == pytest.approx(patience * mean / arrival, rel=0.04)


def test_bounds_and_ratios_are_of_the_jobs_that_remain():
    times = [[100, 100], [2, 3], [3, 2]]
    run = same_run(times, "dcoord", lifetime=[5, inf, None], start=[0, 0, 1])
    assert (run.outcome, run.cancelled, run.unfinished_jobs, run.is_equilibrium) == ("converged", 1, 0, True)
    assert run.assignment.tolist() == [-1, 0, 1]
    assert run.completion_times[1:] == pytest.approx(evaluate(times[1:], "dcoord", [0, 1]).completion_times)
    assert (run.lower_bound, run.ratio_to_lower_bound, run.weighted_sum) == pytest.approx((2, 1, 4))


def test_in_booked_the_others_keep_their_promises():
    game = generate("uniform", 200, 3)
    run = same_run(game, "dcoord", mode="booked", arrivals={"rate": 0.1}, lifetime=100, rate=0, start="best")
    promised = run.trace.events.query("kind == 'arrival'").set_index("job")["got"]
    ended = np.flatnonzero(~np.isnan(run.completion_times))
    assert run.completion_times[ended] == pytest.approx(promised[ended].to_numpy())
    assert (run.broken_promises, run.cancelled) == (0, 200 - len(ended))
    assert run.cancelled > 20


@pytest.mark.parametrize("mode", MODES)
def test_cancel_does_what_a_lifetime_does_and_the_run_is_stored_and_drawn(mode, tmp_path):
    game = generate("uniform", 12, 3)
    settings = {"mode": mode, "arrivals": [0] * 6 + [1] * 6}
    planned = simulate(game, lifetime=[2.5, 3.5] + [inf] * 10, **settings)
    simulation = Simulation(game, **settings)
    ended = simulation.ended(1)
    for job, time in enumerate((2.5, 3.5)):
        simulation.run(until=time)
        simulation.cancel(job)
    with pytest.raises(InputError, match="job 0 was cancelled"):
        simulation.cancel(0)
    assert_same(simulation.run(), planned)
    assert np.isnan(ended.value)
    planned.save(tmp_path)
    assert_same(load_run(tmp_path), planned)
    assert "cancelled_at" in (tmp_path / "jobs.csv").read_text()
    legend = [text.get_text() for text in figures.timeline(planned).get_legend().get_texts()]
    assert ("job cancelled" in legend) == (mode != "settle")


def test_submitted_jobs_get_the_lifetimes_that_an_instance_would_have():
    times = generate("uniform", 20, 2).times
    settings = {"mode": "live", "lifetime": 40, "rate": 0, "start": "best"}
    simulation = Simulation(machines=2, **settings)
    for job, row in enumerate(times):
        simulation.run(until=job + 1)
        simulation.submit(row)
    planned = simulate(times, arrivals=range(1, 21), **settings)
    np.testing.assert_array_equal(simulation.run().trace.cancelled_at, planned.trace.cancelled_at)
    assert planned.cancelled > 5


def test_the_audit_finds_work_after_a_cancellation():
    rows = np.array([(0, 5.0)], [("job", int), ("end", float)])
    assert audit_cancelled(rows, np.array([4.0]), np.array([np.nan])) == ["job 0 runs until 5, after it was cancelled"]


def test_a_comparison_says_how_many_jobs_were_cancelled():
    settings = {"mode": "live", "arrivals": {"rate": 0.2}, "lifetime": 50, "replications": 2, "workers": 1}
    found = study(generate("uniform", 100, 2), sweep={"mechanism": ["equi", "dcoord"]}, **settings)
    assert "of the jobs were cancelled" in str(found)
    assert (found.runs["cancelled"] > 0).all()


@pytest.mark.parametrize(("lifetime", "words"), [(0, "above 0"), ([1], "1 times for 2 jobs"), ([1, -1], "job 1")])
def test_bad_lifetimes_are_refused(lifetime, words):
    with pytest.raises(InputError, match=words):
        simulate([[1], [2]], lifetime=lifetime)


def test_a_study_with_turnover_goes_by_the_share_who_could_gain_and_no_run_counts_as_converged():
    settings = {"arrivals": {"rate": 2}, "replications": 2, "workers": 1}
    found = study(generate("uniform", 100, 3), sweep={"lifetime": [1, 3, 9]}, **settings)
    assert set(found.runs["outcome"]) == {"completed"}
    assert found.table()["converged"].tolist() == [0, 0, 0]
    assert "unhappy share" in found.plot().get_ylabel()
    assert "unhappy share" in str(found)
