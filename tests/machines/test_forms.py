"""The form of an instance never changes a run, and none but the matrix costs jobs × machines."""

import pickle

import numpy as np
import pytest
from scipy import sparse, stats

from machines import MECHANISMS, InputError, Instance
from scenarios import generate, read_instance, run_scenario, study, write_instance
from sim import Simulation, evaluate, figures, load_run, simulate
from tests.support import literal
from tests.support.games import crosses_settings, draw
from tests.support.sameness import assert_same


def as_sparse(times):
    return Instance(sparse.coo_array(np.where(np.isfinite(times), times, 0)))


def by_work(rng, jobs, machines, speeds=(0, 1, 1, 2, 3)):
    table = rng.choice(speeds, (3, machines)).astype(float)
    table[:, rng.integers(machines)] = 1
    work, types = rng.integers(1, 10, jobs), rng.integers(3, size=jobs)
    with np.errstate(divide="ignore"):
        return Instance.from_work(work, table, types=types), work[:, None] / table[types]


@pytest.mark.parametrize("seed", range(100))
@crosses_settings
def test_each_form_gives_the_run_of_its_matrix(seed):
    instance, mechanism, settings = draw(seed)
    rng, size = np.random.default_rng(seed), (instance.jobs, instance.machines)
    if seed % 5 == 0:
        size, settings = (60, 40), settings | {"graph": None, "arrivals": {"rate": 9}, "max_wakes": 900}
    times = literal.random_instance(rng, *size, forbidden=0.5).times
    compact, times = (as_sparse(times), times) if seed % 2 else by_work(rng, *size)
    settings |= {"engine": ["simpy", "compiled"][seed // 2 % 2], "ties": ["lowest", "lightest"][seed // 4 % 2]}
    run = simulate(compact, mechanism, **settings)
    assert_same(run, simulate(times, mechanism, **settings))
    assert run.audit() == [] and "times" not in vars(compact)
    assert (compact.times == times).all()


@pytest.mark.parametrize("name", MECHANISMS)
@pytest.mark.parametrize("mode", ["settle", "live", "batched"])
def test_a_few_machines_of_each_kind_show_the_gains_of_all(name, mode):
    rng = np.random.default_rng(1)
    instance = Instance.from_work(
        rng.uniform(1, 9, 900), np.repeat([[1, 2, 0], [3, 1, 1]], 100, axis=1), types=[0, 1] * 450
    )
    settings = {"mode": mode, "sample": 1, "rate": 1, "horizon": 3, "arrivals": {"rate": 200, "initial": 500}}
    settings |= {"failures": {"machine": 100, "at": 1}, "engine": "compiled"}
    few, every = (simulate(game, name, **settings).trace.observations for game in (instance, instance.times))
    np.testing.assert_allclose(few, every, rtol=1e-9)


@pytest.mark.parametrize(("generator", "mode"), [("sparse", "settle"), ("identical", "settle"), ("identical", "live")])
def test_an_instance_past_the_limit_of_a_matrix_plays_saves_and_repeats(generator, mode, tmp_path):
    instance = generate(generator, 3000, 100_000)
    run = simulate(instance, mode=mode, sample=2, engine="compiled", record=generator == "sparse" or mode == "live")
    run.save(tmp_path)
    stored = load_run(tmp_path)
    assert stored.summary() == run.summary() and (not run.recorded or stored.audit() == [])
    assert run_scenario(tmp_path).moves == run.moves > 0
    assert max(file.stat().st_size for file in tmp_path.iterdir()) < 4e6
    with pytest.raises(InputError, match="the limit is 200,000,000"):
        _ = instance.times


def test_a_sample_that_is_drawn_by_itself_is_uniform():
    """Half the machines cannot run the jobs, and each job takes the first of its two."""
    instance = Instance.from_work(np.ones(30_000), np.arange(10_000) % 2)
    settings = {"mode": "live", "start": "best", "rate": 0, "arrivals": np.arange(30_000) * 2 + 1, "record": False}
    where = simulate(instance, sample=2, engine="compiled", **settings).assignment
    assert (where % 2).all() and stats.kstest(where / 10_000, stats.beta(1, 2).cdf).pvalue > 0.01


@pytest.mark.parametrize("form", ["sparse", "related"])
def test_forms_work_in_a_simulation_a_study_and_a_file(form, tmp_path):
    instance = generate(form, 400, 300)
    simulations = [Simulation(game, mode="live", rate=0.1) for game in (instance, Instance(instance.times))]
    for simulation in simulations:
        simulation.run(until=3)
        simulation.move(simulation.submit(np.arange(1, 301), machine=5), 2)
    run, dense = (simulation.run() for simulation in simulations)
    assert run.trace.events.equals(dense.trace.events) and (run.instance.times == dense.instance.times).all()
    run.save(tmp_path / "run")
    write_instance(load_run(tmp_path / "run").instance, tmp_path / "game.npz")
    again = pickle.loads(pickle.dumps(read_instance(tmp_path / "game.npz")))
    assert (again.times == dense.instance.times).all() and again.arrivals[-1] == 3
    rows = [study(game, replications=2, workers=1).runs["makespan"].tolist() for game in (instance, instance.times)]
    assert rows[0] == rows[1]
    assert evaluate(again, "equi", run.assignment).summary() == evaluate(again.times, "equi", run.assignment).summary()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Instance(sparse.coo_array(([1, 2], ([0, 0], [1, 1])))), "job 0 has two times on machine 1"),
        (lambda: Instance(sparse.coo_array(([1, 0], ([0, 0], [0, 1])))), "job 0 on machine 1: the time is zero"),
        (lambda: Instance(sparse.csr_array([[1, 0], [0, 0]])), "job 1 has no allowed machine"),
        (lambda: Instance(sparse.coo_array((10**9, 2))), "1,000,000,000 jobs; the limit"),
        (lambda: Instance.from_work([1, -1], [1]), "job 1 has the work -1"),
        (lambda: Instance.from_work([1], [1, np.nan]), "machine 1 has the speed nan"),
        (lambda: Instance.from_work([1], [[1], [2]]), "give each job's type"),
        (lambda: Instance.from_work([1], [[1], [2]], types=[2]), "job 0 has the type 2"),
        (lambda: Instance.from_work([1], [0, 0]), "job 0 has no allowed machine"),
        (lambda: Instance.from_work([1, 1e100], [1, 1e-300]), "job 0 on machine 1: the time 1e.300 is outside"),
        (lambda: generate("identical", 10, 10**8), "machines; the limit"),
        (lambda: generate("sparse", 10**7, 10**5, choices=100), "pairs; the limit"),
        (lambda: generate("sparse", 3, 2, choices=3), "only 2 machines"),
        (lambda: generate("identical", 3, 2, sizes="pareto", high=9), "high belongs to uniform sizes"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("sizes", "law"),
    [
        ("uniform", stats.uniform(0, 6)),
        ("exponential", stats.expon(scale=3)),
        ("lognormal", stats.lognorm(1, scale=3 * np.exp(-0.5))),
        ("pareto", stats.pareto(2.5, scale=1.8)),
    ],
)
def test_sizes_follow_their_law(sizes, law):
    assert law.mean() == pytest.approx(3)
    assert stats.kstest(generate("identical", 5000, 2, sizes=sizes, mean=3).least, law.cdf).pvalue > 0.01


def test_sparse_draws_every_set_of_machines_alike():
    allowed = np.isfinite(generate("sparse", 6000, 5, choices=2).times)
    counts = np.unique(allowed, axis=0, return_counts=True)[1]
    assert (allowed.sum(axis=1) == 2).all() and len(counts) == 10 and stats.chisquare(counts).pvalue > 0.01


def test_logs_and_long_tables_need_no_matrix(write):
    log = read_instance(
        write("log.csv", "job,runtime\n" + "".join(f"j{k},{k + 1}\n" for k in range(300))), machines=10**6
    )
    pairs = "".join(f"j{k},m{k},{k + 1}\n" for k in range(15_000)) + "j0,m1,7\n"
    table = read_instance(write("long.csv", f"job,machine,time\n{pairs}"))
    assert (log.lower_bound, table.machines, table.loads([1, *range(1, 15_000)])[1]) == (300, 15_000, 9)


def test_a_timeline_of_thousands_of_machines_goes_by_kind_and_opens_one(browser, tmp_path):
    names = [f"{kind}-{index}" for kind in ("slow", "fast") for index in range(600)]
    instance = Instance.from_work(np.arange(1, 3001), np.repeat([1, 3], 600), machine_names=names)
    run = simulate(instance, engine="compiled")
    assert [label.get_text() for label in figures.timeline(run).get_yticklabels()] == ["600 × slow", "600 × fast"]
    run.save(tmp_path)
    page = browser.new_page()
    page.goto((tmp_path / "report.html").as_uri())
    page.fill("#machine", "fast-7")
    assert "Machine 607 (fast-7)" in page.inner_text("#about")
    assert page.locator("#lane title").count() == (run.assignment == 607).sum() > 0
