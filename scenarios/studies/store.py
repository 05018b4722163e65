"""A study's SQLite file. Each batch of rows is added in one transaction."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from machines import InputError
from scenarios.readers import located
from scenarios.studies.parts import PART_MEASURES
from scenarios.studies.plan import ROW_COLUMNS, Row
from sim.records.trace import OBSERVATION
from sim.storage.files import make_folder
from sim.storage.runs import DATABASE, SUMMARY, release

FORMAT_VERSION, _WITHOUT_RACE = 4, 3  # Version 4 adds the table of a race's parts. Other studies stay at 3.
_PART_COLUMNS = ("cell", "jobs", "replication", *PART_MEASURES, "error")
_APPLICATION = int.from_bytes(b"coor")


class Store:
    """A file of an earlier format is read as it is, and is brought up to date only when a study resumes in it."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def facts(self) -> dict[str, Any]:
        return {key: json.loads(value) for key, value in self._connection.execute("SELECT key, value FROM facts")}

    def add(self, rows: Sequence[Row]) -> None:
        values = ([cell.item() if isinstance(cell, np.generic) else cell for cell in row[:-1]] for row in rows)
        insert = f"INSERT INTO runs ({', '.join(ROW_COLUMNS)}) VALUES ({', '.join('?' * len(ROW_COLUMNS))})"
        with self._connection:
            self._connection.executemany(insert, values)
            curves = [(*row[:2], row[-1]) for row in rows if row[-1] is not None]
            self._connection.executemany("INSERT INTO curves VALUES (?, ?, ?)", curves)

    def begin_race(self) -> None:
        columns = f"{', '.join(_PART_COLUMNS)}, PRIMARY KEY (cell, jobs, replication)"
        with self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            self._connection.execute(f"CREATE TABLE IF NOT EXISTS parts ({columns})")
            self._connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def add_parts(self, rows: Sequence[Mapping[str, Any]]) -> None:
        insert = f"INSERT INTO parts VALUES ({', '.join(f':{name}' for name in _PART_COLUMNS)})"
        with self._connection:
            self._connection.executemany(insert, rows)

    def parts(self, measure: str) -> sqlite3.Cursor:
        """The cell, jobs, replication, value and error of each run on a part. The `measure` is of `PART_MEASURES`."""
        return self._connection.execute(f"SELECT cell, jobs, replication, {measure}, error FROM parts ORDER BY 1, 2, 3")

    def note_race(self, state: Mapping[str, Any]) -> None:
        with self._connection:
            self._connection.execute("REPLACE INTO facts VALUES ('race', ?)", (json.dumps(state),))

    def rows(self, columns: Sequence[str]) -> sqlite3.Cursor:
        """These of `ROW_COLUMNS`, by cell and then by replication.

        A column that an older format lacks is empty, except that the release is the study's.
        """
        present = self._columns()
        chosen = [name if name in present else ":release" if name == "coordsim" else "NULL" for name in columns]
        query = f"SELECT {', '.join(chosen)} FROM runs ORDER BY cell, replication"
        return self._connection.execute(query, {"release": self.facts()["coordsim"]})

    def curves(self) -> Iterator[tuple[Any, ...]]:
        """The cell, replication, seed, outcome and observations of each run whose curves were kept."""
        if self.facts().get("curves"):
            query = "SELECT cell, replication, seed, outcome, rows FROM curves JOIN runs USING (cell, replication)"
            for *run, rows in self._connection.execute(f"{query} ORDER BY cell, replication"):
                yield *run, np.frombuffer(rows, OBSERVATION)

    def count(self) -> int:
        return self._connection.execute("SELECT COUNT(*) FROM runs").fetchone()[0]

    def errors(self, most: int = 3) -> list[tuple[str, int]]:
        """The commonest errors, with their counts."""
        query = "SELECT error, COUNT(*) FROM runs WHERE error IS NOT NULL GROUP BY error ORDER BY 2 DESC, 1 LIMIT ?"
        return self._connection.execute(query, (most,)).fetchall()

    def _columns(self) -> set[str]:
        return {row[1] for row in self._connection.execute("PRAGMA table_info(runs)")}

    def _begin(self, description: dict[str, Any], replications: int) -> None:
        """Create the tables, or make sure that those there are this study's."""
        run, description = self._connection.execute, dict(description)
        released = description.pop("released_fingerprint")
        with self._connection:
            run("BEGIN IMMEDIATE")
            if not run("SELECT COUNT(*) FROM sqlite_master").fetchone()[0]:
                run(f"PRAGMA application_id = {_APPLICATION}")
                run(f"PRAGMA user_version = {_WITHOUT_RACE}")
                run("CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT)")
                run(f"CREATE TABLE runs ({', '.join(ROW_COLUMNS)}, PRIMARY KEY (cell, replication)) WITHOUT ROWID")
            version, earlier = self._version(), self.facts()
            if earlier and not _is_same(earlier, description, released if version == 1 else description["fingerprint"]):
                raise InputError(f"it holds a different study: {_difference(earlier, description)}. Use another folder")
            if earlier:
                self._migrate(earlier["coordsim"])
            run("CREATE TABLE IF NOT EXISTS curves (cell, replication, rows BLOB, PRIMARY KEY (cell, replication))")
            for cell in description["uncertain_cells"]:  # Their formulas may have changed, so they are played again.
                for table in ("runs", "curves", *(["parts"] if version > _WITHOUT_RACE else [])):
                    run(f"DELETE FROM {table} WHERE cell = ?", (cell,))
            most = run("SELECT COALESCE(MAX(replication) + 1, 0) FROM runs").fetchone()[0]
            facts = {"coordsim": earlier.get("coordsim", release()), "replications": max(replications, most)}
            entries = [(key, json.dumps(value)) for key, value in (facts | description).items()]
            self._connection.executemany("REPLACE INTO facts VALUES (?, ?)", entries)

    def _migrate(self, played_by: str) -> None:
        """Add the columns that the file lacks. They are empty, but for the release that played each row."""
        for name in ROW_COLUMNS:
            if name not in self._columns():
                self._connection.execute(f"ALTER TABLE runs ADD COLUMN {name}")
        self._connection.execute("UPDATE runs SET coordsim = ? WHERE coordsim IS NULL", (played_by,))
        self._connection.execute(f"PRAGMA user_version = {max(self._version(), _WITHOUT_RACE)}")

    def _version(self) -> int:
        if self._connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise InputError("it is not a coordsim study")
        version = self._connection.execute("PRAGMA user_version").fetchone()[0]
        if not 1 <= version <= FORMAT_VERSION:
            raise InputError(f"its format version is {version}, and this coordsim reads 1 to {FORMAT_VERSION}")
        return version


def _is_same(earlier: dict[str, Any], now: dict[str, Any], fingerprint: str) -> bool:
    """A study of release 0.4 or before has no hash of its formulas beside its fingerprint."""
    return earlier["fingerprint"] == fingerprint and earlier.get("formulas", now["formulas"]) == now["formulas"]


def _difference(earlier: dict[str, Any], now: dict[str, Any]) -> str:
    if [cell["labels"] for cell in earlier["cells"]] != [cell["labels"] for cell in now["cells"]]:
        return "its sweep differs"
    if [cell["instance"] for cell in earlier["cells"]] != [cell["instance"] for cell in now["cells"]]:
        return "its instance has other times, arrivals or weights"
    if earlier.get("curves", False) != now["curves"]:
        return "it differs in curves"
    keys = [key for key in sorted({*earlier["keys"], *now["keys"]}) if earlier["keys"].get(key) != now["keys"].get(key)]
    if keys:
        return f"it differs in {', '.join(keys)}"
    if earlier.get("python", now["python"]) != now["python"]:
        return (
            f"it was begun under Python {earlier['python']}, and your own code can be recognised only under that. "
            "Its results can still be read"
        )
    return "a swept value, or your own code, differs"


@contextmanager
def _connected(path: Path) -> Iterator[Store]:
    """By its path and not by a URI, which SQLite refuses for a Windows share."""
    try:
        with closing(sqlite3.connect(path.absolute(), timeout=120)) as connection:
            yield Store(connection)
    except (sqlite3.Error, json.JSONDecodeError) as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def reading(folder: Path) -> Iterator[Store]:
    path = folder / DATABASE
    if not path.is_file():
        raise InputError(f"{folder} holds no study: there is no {DATABASE}")
    with _connected(path) as store:
        store._connection.execute("BEGIN")  # one view, even while a study adds rows
        with located(path):
            store._version()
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
    with lock, _connected(folder / DATABASE) as store:
        with located(folder / DATABASE):
            store._begin(description, replications)
        yield store
