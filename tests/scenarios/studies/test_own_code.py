"""A user's code in a study: each run has its own copy, and a stored study knows it by what it uses."""

import textwrap
import threading

import numpy as np
import pytest

from agents import BestResponse, Clock, Rule
from machines import InputError, Mechanism
from scenarios import generate, load_study, study
from sim import simulate

pytestmark = [pytest.mark.usefixtures("blank_pictures"), pytest.mark.filterwarnings("error::UserWarning")]
GAME = generate("uniform", 12, 3)
SMALL = {"horizon": 10, "workers": 1}


class FiveMoves(Rule):
    def __init__(self):
        self.left = 5

    def choose(self, sight, rng):
        target = BestResponse().choose(sight, rng) if self.left else None
        self.left -= target is not None
        return target


class FiveInAList(Rule):
    made = []  # noqa: RUF012

    def choose(self, sight, rng):
        target = BestResponse().choose(sight, rng) if len(self.made) < 5 else None
        self.made += [target] * (target is not None)
        return target


class OwnDraws(Clock):
    def __init__(self):
        self.rng = np.random.default_rng(1)

    def wakes(self, seat):
        time = seat.since
        while True:
            yield (time := time + self.rng.exponential())


class Tiring(Mechanism):
    asked = 0

    def completion_times(self, queue):
        self.asked += 1
        return np.full(len(queue.jobs), queue.load * (1 + self.asked / 1000))


@pytest.mark.parametrize(
    "keys",
    [
        lambda: {"rule": FiveMoves()},
        lambda: {"groups": [{"share": 1, "rule": FiveMoves()}]},
        lambda: {"clock": OwnDraws()},
        lambda: {"mechanism": Tiring()},
    ],
)
def test_each_row_is_the_run_of_a_new_object(keys):
    found = study(GAME, replications=4, record=True, **keys(), **SMALL)
    alone = [simulate(GAME, seed=seed, horizon=10, **keys()).time_averaged_cost for seed in found.runs["seed"]]
    assert found.runs["time_averaged_cost"].tolist() == alone
    assert [found.repeat(3).time_averaged_cost for _ in range(2)] == [alone[3]] * 2


@pytest.mark.parametrize("workers", [1, 2])
def test_rows_do_not_depend_on_the_workers(workers):
    found = study(GAME, sweep={"rule": [FiveMoves(), FiveInAList()]}, replications=4, horizon=10, workers=workers)
    assert found.runs["moves"].tolist() == [5] * 8


SCRIPT = """
import dataclasses, functools, types
import numpy as np, pandas as pd
from scipy import stats
from agents import BestResponse, Clock, Rule
from machines import Mechanism

@dataclasses.dataclass
class Config:
    margin: float
    title: str = ""

{setup}

class Margin(Rule):
    def choose(self, sight, rng):
        if len(sight.machines) and sight.quotes.min() < (1 - {read}) * sight.cost:
            return BestResponse().choose(sight, rng)

class Slow(Clock):
    def wakes(self, seat):
        return (seat.job + step * (1 + {read}) for step in range(9))

class Padded(Mechanism):
    def completion_times(self, queue):
        return np.full(len(queue.jobs), queue.load * (1 + {read}))

ROLES = {{
    "rule": {{"rule": Margin()}},
    "clock": {{"clock": Slow()}},
    "mechanism": {{"mechanism": Padded()}},
    "measure": {{"measures": {{"late": lambda run: run.makespan * {read}}}}},
    "generator": {{"instance": {{"generator": lambda seed: [[1, 2], [2, 1 + 0 * {read}]]}}}},
}}
"""
USES = {  # what is set up, how it is read, a change to that, and a change to something else
    "a dictionary": ("P = {'margin': 0.1, 'title': 1}", "P['margin']", "P['margin'] = 0.9", "P['title'] = 2"),
    "a whole dictionary": ("P = {'margin': 0.1}", "P.get('margin')", "P['margin'] = 0.9", "machines = 8"),
    "a list": ("P = [0.1]", "P[0]", "P[0] = 0.9", "makespan = 8"),
    "an array": ("P = np.full(2000, 0.1)", "P.max()", "P[1000] = 0.9", "cost = load = 8"),
    "a DataFrame": ("P = pd.DataFrame({'a': [0.1] * 99})", "P['a'].max()", "P.loc[50, 'a'] = 0.9", "P.describe()"),
    "a dataclass": ("P = Config(0.1)", "P.margin", "P.margin = 0.9", "P.title = 'new'"),
    "a partial": ("P = functools.partial(max, 0.1)", "P(0)", "P = functools.partial(max, 0.9)", "job = 1"),
    "a class": ("class P: margin = 0.1", "P.margin", "P.margin = 0.9", "P.other = 1"),
    "a module": ("P = types.ModuleType('own'); P.margin = 0.1", "P.margin", "P.margin = 0.9", "P.other = 1"),
    "a helper": ("P = [0.1]\ndef f(): return P[0]", "f()", "P[0] = 0.9", "f.__doc__ = 'new'"),
    "a cache": ("P = 0.1\n@functools.cache\ndef f(): return P", "f()", "P = 0.9", "f()"),
    "a distribution": ("P = stats.uniform(0, 0.2)", "P.mean()", "P = stats.uniform(0, 0.9)", "P.rvs()"),
}


@pytest.mark.parametrize(
    ("role", "use"),
    [*(("rule", use) for use in USES), *((role, "a list") for role in ("clock", "mechanism", "measure", "generator"))],
)
def test_a_stored_study_notices_a_change_of_what_its_code_uses_and_no_other(role, use, tmp_path):
    setup, read, change, unrelated = USES[use]
    names = {"__name__": "__main__"}
    exec(SCRIPT.format(setup=setup, read=read), names)
    keys = {"instance": GAME, "out": tmp_path, **SMALL, **names["ROLES"][role]}
    study(**keys)
    exec(unrelated, names)
    found = study(**keys, replications=2)
    assert len(found.runs) == 2 and not found.failed
    exec(change, names)
    with pytest.raises(InputError, match=f"your own code differs: P.* in the {role}"):
        study(**keys, replications=3)
    if role != "measure":
        with pytest.warns(UserWarning, match="may not be the row's"):
            found.repeat(0)
    assert len(load_study(tmp_path).runs) == 2


@pytest.mark.parametrize("mend", ["import math", "Logs.choose = lambda self, sight, rng: None"])
def test_runs_that_failed_are_tried_again(mend, tmp_path):
    script = """
        from agents import Rule
        class Logs(Rule):
            def choose(self, sight, rng):
                math.log(sight.cost)
    """
    exec(textwrap.dedent(script), names := {"__name__": "__main__"})
    assert study(GAME, rule=names["Logs"](), out=tmp_path, replications=2, **SMALL).failed == 2
    exec(mend, names)
    assert study(GAME, rule=names["Logs"](), out=tmp_path, replications=2, **SMALL).failed == 0


def test_state_that_runs_share_is_named_and_does_not_stop_a_study_from_resuming(tmp_path):
    seen = []

    class Logging(Rule):
        def choose(self, sight, rng):
            seen.append(sight.job)

    for replications in (1, 2):
        with pytest.warns(UserWarning, match="share and change seen in the rule"):
            found = study(GAME, rule=Logging(), out=tmp_path, replications=replications, **SMALL)
    assert len(seen) == found.runs["wakes"].sum() and "seen in the rule" in str(load_study(tmp_path))


def test_what_cannot_be_copied_or_recognised_is_named(tmp_path):
    rule = FiveMoves()
    rule.lock = threading.Lock()
    with pytest.warns(UserWarning, match="all runs share lock in the rule"):
        assert study(GAME, rule=rule, replications=2, **SMALL).runs["moves"].tolist() == [5, 5]
    with pytest.warns(UserWarning, match="cannot tell when this changes: np.random.rand in the measure"):
        study(GAME, measures={"noise": lambda run: np.random.rand()}, out=tmp_path, **SMALL)  # noqa: NPY002
