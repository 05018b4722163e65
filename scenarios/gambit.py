"""A small game as a Gambit .nfg file, in the payoff form."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from machines import InputError, Instance, Mechanism, get_mechanism
from machines.instance.instance import as_instance
from sim.exact.payoffs import completion_table
from sim.exact.rational import RationalGame
from sim.storage.files import check_folder, replacing
from sim.storage.ownership import beginning, check_replaceable
from sim.text import mechanism_label

_OPENING = 'NFG 1 R "coordsim: '


def export(
    instance: Instance | ArrayLike,
    mechanism: Mechanism | str | Mapping[str, Any] = "dcoord",
    *,
    out: str | PathLike[str],
) -> list[list[int]]:
    """Write a small game for Gambit.

    A job is a player, and its payoff is minus its completion time. The limit is 3,000,000 payoffs.

    Args:
        instance: An `Instance`, or a matrix with a row for each job and a column for each machine.
        mechanism: A built-in's name, or a `Mechanism`.
        out: The .nfg file.

    Returns:
        For each job, the machines that are its strategies, in order.
    """
    game = RationalGame(as_instance(instance), get_mechanism(mechanism))
    path = Path(out)
    if path.suffix.lower() != ".nfg":
        raise InputError(f"{path}: a game is exported in Gambit's format; end the name with .nfg")
    check_folder(path.parent)
    check_replaceable(path, _is_our_game, game.instance._files)
    rows = completion_table(game)
    payoff = lru_cache(maxsize=100_000)(_payoff)
    with replacing(path) as scratch, scratch.open("w", encoding="ascii", newline="\n") as file:
        file.write(_prologue(game))
        file.writelines(" ".join(map(payoff, row)) + "\n" for row in rows)
    return game.choices


def _is_our_game(path: Path) -> bool:
    """Gambit keeps the title when it saves a game, but lays the file out in its own way."""
    return bool(re.match(re.escape(_OPENING.encode()) + rb".*\} \{ [\d ]+ \}\r?\n\r?\n-", beginning(path, 2**22)))


def _prologue(game: RationalGame) -> str:
    title = mechanism_label(game.mechanism.name, game.mechanism.degree(game.instance.machines))
    players = " ".join(f'"{_label(_player(game, job))}"' for job in range(game.instance.jobs))
    counts = " ".join(str(len(choices)) for choices in game.choices)
    return f'{_OPENING}{_label(title)}" {{ {players} }} {{ {counts} }}\n\n'


def _player(game: RationalGame, job: int) -> str:
    """The payoff form only counts strategies, so a job that lacks some machines lists its own."""
    names = game.instance.job_names
    choices = game.choices[job]
    name = f"job {job} {names[job] if names else ''}"
    return name + (f" on machines {', '.join(map(str, choices))}" if len(choices) < game.instance.machines else "")


def _label(text: str) -> str:
    """Only the characters that every reader takes as plain text."""
    return " ".join(re.sub(r'[^ -~]|["\\{}]', "_", text).split())


def _payoff(time: float) -> str:
    """With no exponent, which older readers refuse."""
    return f"-{Decimal(repr(time)).normalize():f}"
