import pytest

from agents import Periodic
from machines import Gamma, InputError
from scenarios import generate, run_scenario
from sim import simulate
from tests.support import definitions

SCENARIO = """instance = "jobs.csv"  # café
mechanism = "ccoord"
d = 3
seed = 4
refresh = 0.5
confirm = true
clock = { kind = "periodic", jitter = 0.2 }
"""
OWN = """
from machines import Mechanism

class Mine(Mechanism):
    def completion_times(self, queue):
        return queue.load * queue.ratios**0.5
"""


def same(first, second):
    return first.summary() | {"wall_seconds": 0} == second.summary() | {"wall_seconds": 0}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_runs_as_the_same_call_does(write, encoding):
    write("jobs.csv", "3,4\n5,2\n7,7\n2,9\n")
    run = run_scenario(write("s.toml", SCENARIO.replace("\n", "\r\n").encode(encoding)))
    times = [[3, 4], [5, 2], [7, 7], [2, 9]]
    assert same(run, simulate(times, "ccoord", d=3, seed=4, refresh=0.5, confirm=True, clock=Periodic(0.2)))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("refersh = 2", "s.toml: unknown key 'refersh'. Did you mean 'refresh'"),
        ("mechanism = 'dcord'", "Did you mean 'dcoord'"),
        ("clock = {kind = 'periodic', jiter = 1}", "Did you mean 'jitter'"),
        ("groups = [{share = 0.5, epsilno = 0.1}]", "groups: entry 0.*Did you mean 'epsilon'"),
        ("restart = true", "restart needs mode 'live'"),
        ("factor = 2", "factor belongs to the rules"),
        ("seed = = 1", "not valid TOML.*line 2"),
        ("format_version = 2", "format_version is 2"),
    ],
)
def test_a_mistake_is_named(write, line, message):
    with pytest.raises(InputError, match=message):
        run_scenario(write("s.toml", f"instance = {{generator = 'uniform', jobs = 4, machines = 2}}\n{line}\n"))


def test_a_scenario_may_name_a_mechanism_in_a_file(write):
    write("mine.py", OWN)
    run = run_scenario(write("s.toml", "instance = [[3, 4], [5, 2], [7, 7]]\nmechanism = 'mine.py:Mine'"))
    assert run.completion_times == pytest.approx(simulate(run.instance, "bcoord").completion_times)


@pytest.mark.parametrize(
    "settings",
    [
        {"mechanism": Gamma(definitions.ccoord_gamma, 2), "graph": "path", "rule": "better", "latency": 0.2},
        {"mode": "live", "arrivals": {"rate": 0.1}, "failures": {"mean_up": 90, "mean_down": 9, "until": 200}},
        {"groups": [{"share": 0.5, "rule": {"kind": "logit", "temperature": 5}}], "delay": 0.1, "horizon": 5},
    ],
)
def test_a_saved_summary_repeats_its_run(tmp_path, settings):
    run = simulate(generate("related", 12, 3), seed=7, record=False, **settings)
    run.save(tmp_path)
    assert run.moves and same(run, run_scenario(tmp_path / "summary.json"))
