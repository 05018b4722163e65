import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from machines import InputError
from scenarios import generate
from sim import simulate, statistics


def table(times, stop=math.inf, **columns):
    times = np.asarray(times, dtype=float)
    return pd.DataFrame(
        {
            "outcome": np.where(times <= stop, "converged", "horizon"),
            "convergence_time": np.where(times <= stop, times, np.nan),
            "end_time": np.minimum(times, stop),
            "seed": range(len(times)),
            **columns,
        }
    )


def test_kaplan_meier_by_hand():
    runs = table([1, 2, 3, 4, 5], stop=np.array([9, 1.5, 9, 9, 4.5]))
    curve = statistics.survival(runs)
    assert curve["time"].tolist() == [1, 1.5, 3, 4, 4.5]
    assert curve["running"].tolist() == pytest.approx([4 / 5, 4 / 5, 8 / 15, 4 / 15, 4 / 15])
    assert statistics.median_time(runs).value == 4  # the converged runs alone would give 3


def test_stopped_and_cycling_runs_have_no_median_and_failed_ones_do_not_count():
    runs = table([1, 8, 9, 9], stop=5)
    assert str(statistics.median_time(runs)) == "not reached"
    runs = table([5, 6, 1, 1, 1]).assign(outcome=["converged"] * 2 + ["cycle"] * 3)
    assert statistics.median_time(runs).value == math.inf
    share = statistics.share_converged(runs.replace("cycle", "failed"))
    assert (share.value, share.count, share.low) == (1, 2, pytest.approx(0.025**0.5))


def test_intervals_cover_the_truth():
    rng = np.random.default_rng(0)
    samples = [table(rng.exponential(size=60), stop=1.5) for _ in range(200)]
    for estimator, truth in ((statistics.median_time, math.log(2)), (statistics.share_converged, 1 - math.exp(-1.5))):
        covered = [one.low <= truth <= one.high for one in map(estimator, samples)]
        assert 0.9 < np.mean(covered) < 0.995


def test_paired_differences_are_scipys_and_pair_by_seed():
    rng = np.random.default_rng(1)
    first, second = (table(rng.exponential(size=20), stop=1, moves=rng.normal(size=20)) for _ in range(2))
    for column, source in (("moves", "moves"), ("convergence_time", "end_time")):
        ours = statistics.paired_difference(first, second.iloc[::-1], column)
        assert (ours.low, ours.high) == pytest.approx(
            stats.ttest_rel(first[source], second[source]).confidence_interval()
        )
    with pytest.raises(InputError, match="seed occurs twice"):
        statistics.paired_difference(pd.concat([first, first]), second, "moves")


def test_growth_recovers_known_exponents_despite_censoring():
    rng, sizes = np.random.default_rng(2), [(n, m) for n in (10, 40, 160) for m in (2, 8)]
    cells = [table(n**0.5 * m**-0.25 * rng.lognormal(0, 0.4, 150), stop=12, jobs=n, machines=m) for n, m in sizes]
    assert (cells[4]["outcome"] == "horizon").mean() > 0.25
    fit = statistics.growth(pd.concat(cells))
    for size, truth in (("jobs", 0.5), ("machines", -0.25)):
        assert truth - 0.1 < fit[size].low < truth < fit[size].high < truth + 0.1


@pytest.mark.parametrize("count", [1, 2, 3, 5, 6, 9, 17, 40])
def test_the_interval_of_a_median_holds_its_level_for_any_number_of_runs(count):
    """With no censoring its ends are order statistics, so its coverage is a binomial sum."""
    one = statistics.median_time(table(np.arange(1, count + 1)))
    covered = stats.binom.cdf(min(one.high, count + 1) - 1, count, 0.5) - stats.binom.cdf(one.low - 1, count, 0.5)
    assert covered >= 0.95
    assert stats.binom.cdf(one.low, count, 0.5) > 0.025  # and the next run would not do as its lower end


def test_an_infinite_value_gives_an_infinite_mean_with_no_interval(recwarn):
    found = statistics.mean([1, math.inf, 3])
    assert found.value == math.inf and math.isnan(found.low) and not recwarn


def test_different_games_with_one_seed_are_different_replications():
    runs = pd.DataFrame([simulate(generate("uniform", 6, 2, seed=seed)).summary() for seed in range(30)])
    assert statistics.share_converged(runs).low == pytest.approx(0.025 ** (1 / 30), abs=0.01)
    with pytest.warns(UserWarning, match="count as one"):
        assert statistics.share_converged(runs[["seed", "outcome"]]).low == pytest.approx(0.025)
