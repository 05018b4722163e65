"""A study's SQLite file. Each batch of rows is added in one transaction."""

import json
import platform
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from machines import InputError
from scenarios.readers import located
from scenarios.studies.planning.cells import STORED_COLUMNS, Row
from scenarios.studies.planning.early_stops import PART_MEASURES
from scenarios.studies.planning.plan import Plan
from scenarios.studies.storing.sameness import places_of_cells
from sim.records.trace import OBSERVATION
from sim.storage.files import make_folder
from sim.storage.runs import DATABASE, SUMMARY, release

FORMAT_VERSION = 6
_PART_COLUMNS = ("cell", "jobs", "replication", *PART_MEASURES, "error")
_APPLICATION = int.from_bytes(b"coor")


class Store:
    """A file of an earlier format is read as it is, and is brought up to date only when a study resumes in it."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._had_unrecorded_code = False

    def facts(self) -> dict[str, Any]:
        return {key: json.loads(value) for key, value in self._connection.execute("SELECT key, value FROM facts")}

    def add(self, rows: Sequence[Row]) -> None:
        values = ([cell.item() if isinstance(cell, np.generic) else cell for cell in row[:-1]] for row in rows)
        insert = f"INSERT INTO runs ({', '.join(STORED_COLUMNS)}) VALUES ({', '.join('?' * len(STORED_COLUMNS))})"
        with self._connection:
            self._connection.executemany(insert, values)
            curves = [(*row[:2], row[-1]) for row in rows if row[-1] is not None]
            self._connection.executemany("INSERT INTO curves VALUES (?, ?, ?)", curves)

    def begin_race(self) -> None:
        columns = f"{', '.join(_PART_COLUMNS)}, PRIMARY KEY (cell, jobs, replication)"
        with self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            self._connection.execute(f"CREATE TABLE IF NOT EXISTS parts ({columns})")

    def add_parts(self, rows: Sequence[Mapping[str, Any]]) -> None:
        insert = f"INSERT INTO parts VALUES ({', '.join(f':{name}' for name in _PART_COLUMNS)})"
        with self._connection:
            self._connection.executemany(insert, rows)

    def parts(self, measure: str) -> sqlite3.Cursor:
        """The cell, jobs, replication, value and error of each run on a part. The `measure` is of `PART_MEASURES`."""
        return self._connection.execute(f"SELECT cell, jobs, replication, {measure}, error FROM parts ORDER BY 1, 2, 3")

    def note(self, key: str, fact: Any) -> None:
        with self._connection:
            self._connection.execute("REPLACE INTO facts VALUES (?, ?)", (key, json.dumps(fact)))

    def note_own_code(self, plan: Plan, is_kept: bool) -> list[str]:
        """Store what the runs have changed of the user's code, and return the warnings about that code."""
        own = plan.own_code
        warnings = list(own.warnings(is_kept, self._had_unrecorded_code))
        if warnings:
            self.note("changed_by_runs", sorted({*own.changed_by_runs, *self.facts().get("changed_by_runs", ())}))
            self.note("warnings", [*plan.warnings, *warnings])
        return warnings

    def rows(self, columns: Sequence[str]) -> sqlite3.Cursor:
        """These of `STORED_COLUMNS`, by cell and then by replication.

        A column that an older format lacks is empty, except that the release is the study's.
        """
        present = self._columns() & set(STORED_COLUMNS)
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

    def _begin(self, plan: Plan, replications: int) -> None:
        """Create the tables, or make sure that those there are this study's."""
        run = self._connection.execute
        description = plan.description()
        with self._connection:
            run("BEGIN IMMEDIATE")
            if not self._tables():
                run(f"PRAGMA application_id = {_APPLICATION}")
                run(f"PRAGMA user_version = {FORMAT_VERSION}")
                run("CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT)")
                run(f"CREATE TABLE runs ({', '.join(STORED_COLUMNS)}, PRIMARY KEY (cell, replication)) WITHOUT ROWID")
            self._version()
            run("CREATE TABLE IF NOT EXISTS curves (cell, replication, rows BLOB, PRIMARY KEY (cell, replication))")
            most = run("SELECT COALESCE(MAX(replication) + 1, 0) FROM runs").fetchone()[0]
            if earlier := self.facts():
                self._resume(earlier, description, plan)
            run(f"PRAGMA user_version = {FORMAT_VERSION}")
            facts = {"coordsim": earlier.get("coordsim", release()), "replications": max(replications, most)}
            facts["software"] = list(dict.fromkeys([*earlier.get("software", ()), _software()]))
            if earlier.get("question") not in (None, description["question"]):
                facts["precision_changed"] = True
            entries = [(key, json.dumps(value)) for key, value in (facts | description).items()]
            self._connection.executemany("REPLACE INTO facts VALUES (?, ?)", entries)

    def _resume(self, earlier: dict[str, Any], description: dict[str, Any], plan: Plan) -> None:
        """Runs that failed are made again, and so are those of cells whose formulas may have changed."""
        tables = [name for name in ("runs", "parts", "curves") if name in self._tables()]
        played = set[int]()
        for table in tables[:-1]:
            self._connection.execute(f"DELETE FROM {table} WHERE error IS NOT NULL")
            played |= {cell for (cell,) in self._connection.execute(f"SELECT DISTINCT cell FROM {table}")}
        self._renumber(places_of_cells(earlier, description, plan.identity, self._version(), played), tables)
        self._migrate(earlier["coordsim"])
        self._had_unrecorded_code = bool(played) and not earlier.get("has_own_code")
        for table in tables:
            self._connection.executemany(f"DELETE FROM {table} WHERE cell = ?", zip(description["uncertain_cells"]))

    def _tables(self) -> set[str]:
        return {name for (name,) in self._connection.execute("SELECT name FROM sqlite_master")}

    def _renumber(self, places: Sequence[int], tables: Sequence[str]) -> None:
        """Give each stored cell its place in a wider sweep. It is negative on the way, so that no two rows clash."""
        changes = [(-1 - place, cell) for cell, place in enumerate(places) if place != cell]
        for table in tables if changes else ():
            self._connection.executemany(f"UPDATE {table} SET cell = ? WHERE cell = ?", changes)
            self._connection.execute(f"UPDATE {table} SET cell = -1 - cell WHERE cell < 0")

    def _migrate(self, played_by: str) -> None:
        """Add the columns that the file lacks. They are empty, but for the release that played each row."""
        for name in STORED_COLUMNS:
            if name not in self._columns():
                self._connection.execute(f"ALTER TABLE runs ADD COLUMN {name}")
        self._connection.execute("UPDATE runs SET coordsim = ? WHERE coordsim IS NULL", (played_by,))

    def _version(self) -> int:
        if self._connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise InputError("it is not a coordsim study")
        version = self._connection.execute("PRAGMA user_version").fetchone()[0]
        if not 1 <= version <= FORMAT_VERSION:
            raise InputError(f"its format version is {version}, and this coordsim reads 1 to {FORMAT_VERSION}")
        return version


def own_values(store: Store) -> dict[str, list[Any]]:
    """By name, each row's value of the setting that a search varies, and of the user's own measures."""
    facts = store.facts()
    names = [*([facts["question"]["setting"]] if facts.get("question") else []), *facts.get("functions", ())]
    rows = [json.loads(own) for (own,) in store.rows(["own"])] if names else []
    return {name: [row[name] for row in rows] for name in names}


def stored_changes(folder: str | PathLike[str] | None) -> list[dict[str, Any]]:
    """The swept values of each cell of the study in a folder, if there is one."""
    if folder is not None:
        with suppress(InputError, KeyError), reading(Path(folder)) as store:
            return [cell["changes"] for cell in store.facts()["cells"]]
    return []


def _software() -> str:
    libraries = (f"{name} {metadata.version(name)}" for name in ("NumPy", "Numba"))
    return ", ".join([f"coordsim {release()}", f"Python {platform.python_version()}", *libraries])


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
def writing(folder: Path | None, plan: Plan, replications: int) -> Iterator[Store]:
    """The store in `folder`, or in memory. The system frees the folder's lock if the writer is killed."""
    if folder is None:
        with closing(sqlite3.connect(":memory:")) as connection:
            (store := Store(connection))._begin(plan, replications)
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
            store._begin(plan, replications)
        yield store
