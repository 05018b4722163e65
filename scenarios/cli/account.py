"""Showing what became of each column of a log."""

import shlex
from collections.abc import Mapping
from typing import Any

from machines import Instance
from scenarios.cli.console import say, warn
from scenarios.cli.flags import reading_flags
from scenarios.readers.draft import ACCOUNTS, Account
from sim.text import counted, grid

_MOST_UNUSED = 4  # columns that get a line of their own before a run


def column_table(rows: list[tuple[str, str, str]]) -> str:
    return grid(("column", "values", "used for"), [(name[:30], values[:60], use) for name, values, use in rows], 3)


def pinning_options(account: Account, given: Mapping[str, Any]) -> str:
    """The options that repeat a reading: those that name its columns, and those that were `given`."""
    words = list[str]()
    flags = reading_flags()
    others = {key: value for key, value in given.items() if key not in account.options}
    for key, value in (account.options | others).items():
        if f"instance.{key}" not in flags:
            continue
        flag, _, opposite = flags[f"instance.{key}"].name.partition("/")
        if isinstance(value, bool):
            words.append(flag if value else opposite)
        elif key == "speeds":
            words += [flag, ",".join(map(str, value))]
        elif isinstance(value, Mapping):
            words += [flag, ",".join(f"{kind}={count}" for kind, count in value.items())]
        else:
            for entry in value if isinstance(value, list | tuple) else [value]:
                words += [flag, str(entry)]
    return shlex.join(words)


def tell_reading(instance: Instance) -> None:
    """Before a run, say in brief how a log was read, and give the reader's warnings."""
    if account := ACCOUNTS.get(instance):
        unused = [row for row in account.columns if row[2] == "not used"][_MOST_UNUSED:]
        say(f"{instance.name} was read as {counted(instance.jobs, 'job')} on {counted(instance.machines, 'machine')}:")
        say(column_table([row for row in account.columns if row not in unused]))
        if unused:
            say(f"Not used either: {', '.join(name for name, _, _ in unused)}")
    warn(*instance.warnings)
