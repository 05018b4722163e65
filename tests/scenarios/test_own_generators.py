import numpy as np
import pytest

from machines import InputError, Instance
from scenarios import load_study, study
from sim import simulate


def generator(highs):
    def times(seed, jobs, machines=3):
        return Instance(np.random.default_rng(seed).uniform(1, highs[seed % 2], (jobs, machines)))

    return times


def test_rows_are_the_runs_of_what_it_draws_with_any_workers():
    draw, sweep = generator([9, 9]), {"jobs": [4, 7]}
    runs, parallel = (study({"generator": draw}, sweep=sweep, replications=3, workers=n).runs for n in (1, 2))
    alone = [simulate(draw(row.seed, row.jobs), seed=row.seed).makespan for row in runs.itertuples()]
    assert runs["makespan"].tolist() == parallel["makespan"].tolist() == alone and set(runs["jobs"]) == {4, 7}


def test_a_study_resumes_only_with_the_same_generator(tmp_path):
    def play(highs, replications):
        return study({"generator": generator(highs), "jobs": 4}, replications=replications, out=tmp_path, workers=1)

    play([9, 9], 1)
    found = play([9, 9], 2)
    assert found.repeat(1).makespan == found.runs["makespan"][1]
    for highs in ([9, 8], [8, 9]):
        with pytest.raises(InputError, match=r"another study|different"):
            play(highs, 3)
    with pytest.raises(InputError, match="pass it as instance="):
        load_study(tmp_path).repeat(0)


def test_generators_are_swept():
    def ones(seed):
        return [[1]]

    def twos(seed):
        return [[2]]

    runs = study({"generator": ones}, sweep={"instance.generator": [ones, twos]}, workers=1).runs
    assert dict(zip(runs["instance.generator"], runs["makespan"], strict=True)) == {"ones": 1, "twos": 2}


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda: [[1]], "is called with seed"),
        (lambda seed: None, "what the generator <lambda> returned"),
        (lambda seed: np.random.default_rng().random((2, 2)), "two different instances for one seed"),
    ],
)
def test_a_bad_generator_is_refused_before_any_run(function, words):
    with pytest.raises(InputError, match=words):
        study({"generator": function}, workers=1)
