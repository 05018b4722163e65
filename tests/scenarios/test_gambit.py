"""An exported game, read back by the format's definition, has the equilibria that `analyze` lists."""

import re
from fractions import Fraction

import numpy as np
import pytest
from typer.testing import CliRunner

from machines import MECHANISMS, InputError, Instance
from scenarios import HARD_INSTANCES, export, generate
from scenarios.cli import app
from sim import analyze


def read(path):
    """The payoffs by each player's strategy and then by player. In the file the first player varies fastest."""
    counts, body = re.fullmatch(
        r'NFG 1 R "[^"]*" \{(?: "[^"]*")+ \} \{([ \d]+)\}([-\d.\s]+)', path.read_text("utf-8")
    ).groups()
    shape = [int(count) for count in counts.split()]
    return np.moveaxis(np.array(list(map(Fraction, body.split()))).reshape([len(shape), *shape], order="F"), 0, -1)


def equilibria(path, strategies):
    table = read(path)
    best = [table[..., job] == table[..., job].max(axis=job, keepdims=True) for job in range(len(strategies))]
    return {tuple(own[i] for own, i in zip(strategies, row, strict=True)) for row in np.argwhere(np.all(best, axis=0))}


def test_payoffs_are_minus_the_completion_times(tmp_path):
    assert export([[1, 2], [3, np.inf], [0.1, 0.2]], "makespan", out=tmp_path / "g.nfg") == [[0, 1], [0], [0, 1]]
    assert (tmp_path / "g.nfg").read_text("utf-8").split("\n", 2)[2] == (
        "-4.1 -4.1 -4.1\n-2 -3.1 -3.1\n-4 -4 -0.2\n-2.2 -3 -2.2\n"
    )


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("unit", [1, 10, 10**9])
def test_ties_survive(tmp_path, mechanism, unit):
    rng = np.random.default_rng(unit)
    for _ in range(4):
        times = rng.integers(1, 5, (4, 3)) / unit
        times[rng.integers(4), rng.integers(3)] = np.inf
        strategies = export(times, mechanism, out=tmp_path / "g.nfg")
        assert equilibria(tmp_path / "g.nfg", strategies) == set(map(tuple, analyze(times, mechanism).equilibria))


def test_the_command_exports_a_game_without_an_equilibrium(tmp_path):
    result = CliRunner().invoke(app, ["export", "longest-first-restless", "--out", str(tmp_path / "g.nfg")])
    times = HARD_INSTANCES["longest-first-restless"].instance.times
    assert result.exit_code == 0
    assert equilibria(tmp_path / "g.nfg", [np.flatnonzero(row < np.inf) for row in times]) == set()


def test_names_stay_text(tmp_path):
    export(Instance([[1, 2], [2, 1]], job_names=['a" } { 9', "é\\\n"]), out=tmp_path / "g.nfg")
    assert read(tmp_path / "g.nfg").shape == (2, 2, 2)


def test_a_large_game_and_a_foreign_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="3,000,000 payoffs"):
        export(generate("uniform", 500, 16), out=tmp_path / "g.nfg")
    (tmp_path / "g.nfg").write_text(theirs := 'NFG 1 R "mine" { "a" } { 1 }\n\n1')
    with pytest.raises(InputError, match="would be replaced"):
        export([[1]], out=tmp_path / "g.nfg")
    assert (tmp_path / "g.nfg").read_text("utf-8") == theirs
