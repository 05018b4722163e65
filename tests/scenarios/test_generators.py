import numpy as np
import pytest
from scipy import stats

from machines import InputError
from scenarios import GENERATORS, generate


@pytest.mark.parametrize("name", GENERATORS)
def test_the_seed_decides_the_instance(name):
    first, again, other = (generate(name, 30, 5, seed=seed).times for seed in (1, 1, 2))
    assert first.shape == (30, 5) and (first == again).all() and (first != other).any()


def test_uniform_times_are_uniform():
    values, counts = np.unique(generate("uniform", 500, 20, low=3, high=12).times, return_counts=True)
    assert values.tolist() == list(range(3, 13)) and stats.chisquare(counts).pvalue > 0.001


def test_each_family_has_its_structure():
    identical, related, restricted, by_job, by_machine = (
        generate(name, 200, 10).times
        for name in ("identical", "related", "restricted", "job-correlated", "machine-correlated")
    )
    assert not np.ptp(identical, axis=1).any()
    assert np.linalg.matrix_rank(related) == 1 and np.ptp(related, axis=1).all()
    assert ((restricted == restricted.min(axis=1, keepdims=True)) | np.isinf(restricted)).all()
    assert np.isfinite(restricted).mean() == pytest.approx(0.1 + 0.9 * 0.3, abs=0.04)
    assert np.ptp(by_job, axis=1).max() < 20 < np.ptp(by_job, axis=0).min()
    assert np.ptp(by_machine, axis=0).max() < 20 < np.ptp(by_machine, axis=1).min()


@pytest.mark.parametrize(
    ("consistency", "ordered"),
    [("consistent", (True, True)), ("semi-consistent", (False, True)), ("inconsistent", (False, False))],
)
def test_brauns_consistency(consistency, ordered):
    times = generate("braun", 50, 8, consistency=consistency).times
    assert ((np.diff(times) >= 0).all(), (np.diff(times[:, ::2]) >= 0).all()) == ordered


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("unifrom", 3, 2), {}, "Did you mean 'uniform'"),
        (("uniform", 3, 2), {"hihg": 5}, "Did you mean 'high'"),
        (("uniform", 10**6, 10**3), {}, "the limit is"),
        (("uniform", 3, 2), {"low": 9, "high": 5}, "no whole time"),
    ],
)
def test_bad_options(arguments, options, message):
    with pytest.raises(InputError, match=message):
        generate(*arguments, **options)
