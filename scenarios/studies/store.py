"""A study's SQLite file. Rows are only ever added, each batch in one transaction."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from machines import InputError
from scenarios.scenario import located
from scenarios.studies.plan import ROW_COLUMNS, Row
from sim.storage.files import make_folder
from sim.storage.runs import DATABASE, SUMMARY, release

FORMAT_VERSION = 1
_APPLICATION = int.from_bytes(b"coor")


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def facts(self) -> dict[str, Any]:
        return {key: json.loads(value) for key, value in self._connection.execute("SELECT key, value FROM facts")}

    def add(self, rows: Sequence[Row]) -> None:
        plain_rows = ([cell.item() if isinstance(cell, np.generic) else cell for cell in row] for row in rows)
        with self._connection:
            self._connection.executemany(f"INSERT INTO runs VALUES ({', '.join('?' * len(ROW_COLUMNS))})", plain_rows)

    def rows(self, columns: Sequence[str]) -> sqlite3.Cursor:
        """These of `ROW_COLUMNS`, by cell and then by replication."""
        return self._connection.execute(f"SELECT {', '.join(columns)} FROM runs ORDER BY cell, replication")

    def count(self) -> int:
        return self._connection.execute("SELECT COUNT(*) FROM runs").fetchone()[0]

    def errors(self, most: int = 3) -> list[tuple[str, int]]:
        """The commonest errors, with their counts."""
        query = "SELECT error, COUNT(*) FROM runs WHERE error IS NOT NULL GROUP BY error ORDER BY 2 DESC, 1 LIMIT ?"
        return self._connection.execute(query, (most,)).fetchall()

    def _begin(self, description: dict[str, Any], replications: int) -> None:
        """Create the tables, or make sure that those there are this study's."""
        run = self._connection.execute
        with self._connection:
            run("BEGIN IMMEDIATE")
            if not run("SELECT COUNT(*) FROM sqlite_master").fetchone()[0]:
                run(f"PRAGMA application_id = {_APPLICATION}")
                run(f"PRAGMA user_version = {FORMAT_VERSION}")
                run("CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT)")
                run(f"CREATE TABLE runs ({', '.join(ROW_COLUMNS)}, PRIMARY KEY (cell, replication)) WITHOUT ROWID")
            self._check_version()
            earlier = self.facts()
            if earlier and earlier["fingerprint"] != description["fingerprint"]:
                raise InputError(f"it holds a different study: {_difference(earlier, description)}. Use another folder")
            most = run("SELECT COALESCE(MAX(replication) + 1, 0) FROM runs").fetchone()[0]
            facts = {"coordsim": earlier.get("coordsim", release()), "replications": max(replications, most)}
            entries = [(key, json.dumps(value)) for key, value in (facts | description).items()]
            self._connection.executemany("REPLACE INTO facts VALUES (?, ?)", entries)

    def _check_version(self) -> None:
        if self._connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise InputError("it is not a coordsim study")
        if (version := self._connection.execute("PRAGMA user_version").fetchone()[0]) != FORMAT_VERSION:
            raise InputError(f"its format version is {version}, and this coordsim reads {FORMAT_VERSION}")


def _difference(earlier: dict[str, Any], now: dict[str, Any]) -> str:
    if [cell["labels"] for cell in earlier["cells"]] != [cell["labels"] for cell in now["cells"]]:
        return "its sweep differs"
    if [cell["instance"] for cell in earlier["cells"]] != [cell["instance"] for cell in now["cells"]]:
        return "its instance has other times"
    keys = [key for key in sorted({*earlier["keys"], *now["keys"]}) if earlier["keys"].get(key) != now["keys"].get(key)]
    return f"it differs in {', '.join(keys)}" if keys else "a swept value, or your own code, differs"


@contextmanager
def _connected(path: Path, mode: str) -> Iterator[Store]:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", timeout=120, uri=True)) as connection:
            yield Store(connection)
    except (sqlite3.Error, json.JSONDecodeError) as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def reading(folder: Path) -> Iterator[Store]:
    path = folder / DATABASE
    if not path.is_file():
        raise InputError(f"{folder} holds no study: there is no {DATABASE}")
    with _connected(path, "rw") as store:  # a journal that a killed writer left must be rolled back
        store._connection.execute("BEGIN")  # one view, even while a study adds rows
        with located(path):
            store._check_version()
        yield store


@contextmanager
def writing(folder: Path | None, description: dict[str, Any], replications: int) -> Iterator[Store]:
    """The store in `folder`, or in memory. The system frees the folder's lock if the writer is killed."""
    if folder is None:
        with closing(sqlite3.connect(":memory:")) as connection:
            (store := Store(connection))._begin(description, replications)
            yield store
        return
    if (make_folder(folder) / SUMMARY).exists():
        raise InputError(f"{folder} holds a single run, whose report a study would replace. Use another folder")
    try:
        lock = FileLock(folder / ".study.lock").acquire(blocking=False)
    except Timeout:
        raise InputError(f"another process is writing the study in {folder}; wait for it, or stop it") from None
    with lock, _connected(folder / DATABASE, "rwc") as store:
        with located(folder / DATABASE):
            store._begin(description, replications)
        yield store
