"""Scenario files: an instance and the settings of a run, in TOML."""

import copy
import inspect
import re
import tomllib
import warnings
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from agents import Clock, Rule
from machines import InputError, Instance, Mechanism
from machines.errors import unknown
from machines.instance.instance import as_instance, note_files
from scenarios.catalog import HARD_INSTANCES
from scenarios.generators import prepare_generator
from scenarios.plugins import is_reference, load_reference, without_code
from scenarios.readers import located, read_instance
from scenarios.readers.options import Reading
from scenarios.readers.source import decode
from sim import Run, simulate
from sim.records.run_record import ACTED_ON
from sim.records.settings import Behaviour, Settings
from sim.storage.instances import ARRAYS, MATRIX
from sim.storage.runs import SUMMARY, check_run_folder, read_summary, write_run

FORMAT_VERSION = 1
THRESHOLD_KEYS = ("setting", "between", "event", "share", "precision")
STUDY_KEYS = ("replications", "sweep", "measures", "curves", *THRESHOLD_KEYS)
COMMAND_KEYS = ("out", "optimum", "time_limit")
_OWN_KEYS = ("instance", "mechanism", "d", *STUDY_KEYS, *COMMAND_KEYS)
_PARTS = {"mechanism": Mechanism, "clock": Clock, "rule": Rule}
_PATHS = ("instance", "path", "instance.path", "speed_table", "instance.speed_table", "out")
MAIN_ENTRIES = {
    "refresh": "period",
    "latency": "mean",
    "delay": "mean",
    "lifetime": "mean",
}  # for which a plain number stands
SOURCES = ("path", "generator", "times", "catalog")
Source = Instance | Callable[[int], Instance]


def kind_of(path: Path) -> str:
    """Whether a file is a "scenario", a "summary" or an "instance", by its name or else its beginning."""
    if path.suffix.lower() == ".toml":
        return "scenario"
    if (path / SUMMARY).is_file():
        return "summary"
    start = b""
    if path.is_file():
        with located(path), path.open("rb") as file:
            start = file.read(4096).replace(b"\0", b"")
    if b'"format_version"' in start and b'"outcome"' in start:
        return "summary"
    return "scenario" if re.search(rb"^\W*(instance *=|\[instance\])", start, re.MULTILINE) else "instance"


def read_scenario(path: str | PathLike[str]) -> dict[str, Any]:
    """Read a scenario.

    Only a file named .toml may choose code to run. Any other may pass for data, which is safe to look at.

    Args:
        path: A scenario or study file, or a stored run.

    Returns:
        Its keys, with relative paths made to start at the file.
    """
    path = Path(path)
    if kind_of(path) == "summary":
        return _stored_keys(path / SUMMARY if path.is_dir() else path)
    with located(path):
        keys = _parsed(path)
        if (version := keys.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(f"its format_version is {version!r}, and this coordsim reads {FORMAT_VERSION}")
        keys = spelt_out(keys)
        reading = {key: keys.pop(key) for key in list(keys) if key.startswith("instance.")}
        check_keys(keys)
        sweep = keys.get("sweep", {})
        if "instance" not in keys and not (isinstance(sweep, dict) and {"instance", "variant"} & sweep.keys()):
            raise InputError("the key 'instance' is missing: give a path, or a table with a generator")
        keys = anchored(merged(keys, reading), "", path.parent)
        return keys if path.suffix.lower() == ".toml" else without_code(keys)


def spelt_out(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Keys with underscores for dashes, and with the options for reading as entries of `instance`."""
    plain = {key.replace("-", "_"): value for key, value in keys.items()}
    reading = Reading.model_fields.keys() - {"seed"}
    return {f"instance.{key}" if key in reading else key: value for key, value in plain.items()}


def _parsed(path: Path) -> dict[str, Any]:
    guesses: list[str] = []
    text = decode(path.read_bytes(), None, guesses)
    try:
        keys = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        slashes = re.search(r"hex value|Unescaped", str(error))
        hint = ". Write a Windows path with / or in 'single quotes'" if slashes else ""
        raise InputError(f"it is not valid TOML: {error}{hint}") from None
    if guesses and not repr(keys).isascii():  # A guessed encoding may garble a comment, but must not a value.
        raise InputError("its encoding is not UTF-8, which TOML requires, and a value depends on it; save it as UTF-8")
    return keys


def _stored_keys(path: Path) -> dict[str, Any]:
    """A summary repeats its run, but chooses no code, no other input and no destination."""
    summary, instance = read_summary(path)
    if summary.get("actions"):
        raise InputError(f"{path}: {ACTED_ON}. Run its script again, or open it with sim.load_run")
    note_files(instance, path, path.with_name(MATRIX), path.with_name(ARRAYS))
    stored = dict(summary["settings"])
    keys = {key: stored.pop(key) for key in ("mechanism", "d", *Settings.model_fields) if key in stored}
    for key in stored:
        hint = "; give --out to choose a folder" if key == "out" else ""
        warnings.warn(f"{path}: its setting {key!r} is ignored, since a stored run holds none such{hint}", stacklevel=3)
    if summary.get("stopped_by") == "interrupt":
        keys["max_wakes"] = summary.get("wakes")
    return {"instance": instance, **without_code(keys)}


def check_keys(keys: Mapping[str, Any]) -> None:
    """Refuse an unknown key. The values are checked where they are used, apart from those that commands take."""
    Settings.check_keys([key for key in keys if key not in _OWN_KEYS], (*_OWN_KEYS, *Reading.model_fields))
    for key, kind, words in (("out", str, "a folder's path"), ("optimum", bool, "true or false")):
        if key in keys and not isinstance(keys[key], kind):
            raise InputError(f"{key} must be {words}, not {keys[key]!r}")


def anchored(value: Any, key: str, folder: Path) -> Any:
    """The value of a key, with each path in it made to start at `folder`."""
    if isinstance(value, dict):
        return {name: anchored(entry, name, folder) for name, entry in value.items()}
    if isinstance(value, list):
        return [anchored(entry, key, folder) for entry in value]
    if is_reference(value) or (isinstance(value, str) and key in _PATHS):
        return str(folder / value.replace("\\", "/"))
    return value


def merged(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`keys` with `changes`. A dotted key, such as "instance.jobs", changes one entry of a table or a list."""
    result = dict(keys)
    for key, value in changes.items():
        head, dot, rest = key.partition(".")
        if dot:
            table = result.get(head, {})
            if isinstance(table, list | tuple):
                result[head] = _with_entry(head, table, rest, value)
                continue
            if head not in result and rest.partition(".")[0].isdecimal():
                raise InputError(f"{key}: there is no list {head}, so it has no entry to change")
            if head == "instance" and isinstance(table, str | PathLike):
                table = {"path": table}
            elif head in MAIN_ENTRIES and isinstance(table, Real):
                table = {MAIN_ENTRIES[head]: table}
            elif isinstance(table, str | Mechanism | Rule | Clock):
                table = {"kind": table}
            if not isinstance(table, Mapping):
                raise InputError(f"{key}: {head} is not a table, so it has no entry to change")
            value = merged(table, {rest: value})
        elif key == "instance" and isinstance(value, str | PathLike) and _only_options(result.get(key)):
            value = {**result[key], "path": value}
        result[head] = value
    return result


def _with_entry(name: str, entries: Sequence[Any], key: str, value: Any) -> list[Any]:
    """The list, with a change to the entry whose number begins the `key`."""
    table = {str(index): entry for index, entry in enumerate(entries)}
    if key.partition(".")[0] not in table:
        raise InputError(f"{name}.{key}: {name} is a list of {len(entries)}, whose entries are numbered from 0")
    return list(merged(table, {key: value}).values())


def _only_options(table: Any) -> bool:
    """Is this a table that says how to read a file, but not which?"""
    return isinstance(table, Mapping) and not table.keys() & SOURCES


def drawn(source: Source, seed: int) -> Instance:
    return source if isinstance(source, Instance) else source(seed)


def instance_source(given: Any) -> Source:
    """What the key `instance` stands for: an instance, or the function that draws one for a seed."""
    if isinstance(given, Instance):
        return given
    if not isinstance(given, Mapping):
        if isinstance(given, str | PathLike):
            return read_instance(given)
        given = {"times": given}
    options = {"generator" if key == "kind" else key: value for key, value in given.items()}
    source = next((key for key in SOURCES if key in options), None)
    if source == "path" and isinstance(options["path"], str | PathLike):
        path = options.pop("path")
        return read_instance(path, **options)
    with located("instance"):
        if source == "generator" and callable(options["generator"]):
            return _own_generator(options.pop("generator"), options)
        if source == "generator":
            return prepare_generator(options.pop("generator"), options)
        if source == "times":
            labels = {
                key: options.pop(key) for key in ("job_names", "machine_names", "arrivals", "weights") if key in options
            }
            times = options.pop("times")
            return read_instance({"times": times, **labels} if labels else times, **options)
        if source == "catalog" and len(options) == 1:
            if str(options["catalog"]) not in HARD_INSTANCES:
                raise unknown("hard instance", options["catalog"], HARD_INSTANCES)
            return HARD_INSTANCES[options["catalog"]].instance
        raise InputError(f"its table needs one of {', '.join(SOURCES)}, with that one's options; it has {list(given)}")


def _own_generator(function: Callable[..., Any], options: dict[str, Any]) -> Source:
    """A user's generator, which is called with `seed` and copies of the options. A seed among them wins."""
    name = getattr(function, "__name__", type(function).__name__)
    try:
        inspect.signature(function).bind(**{"seed": 0, **options})
    except TypeError as error:
        raise InputError(f"the generator {name} is called with {', '.join({'seed': 0, **options})}: {error}") from None

    def draw(seed: int) -> Instance:
        drawn = function(**{"seed": seed, **copy.deepcopy(options)})
        with located(f"what the generator {name} returned"):
            return as_instance(drawn)

    return draw


def with_parts(keys: Mapping[str, Any]) -> dict[str, Any]:
    """`keys` with the user's own mechanism, clock and rule loaded."""
    result = dict(keys)
    for key, base in _PARTS.items():
        if is_reference(result.get(key)):
            result[key] = load_reference(result[key], base)
        elif isinstance(table := result.get(key), Mapping) and is_reference(table.get("kind")):
            result[key] = {**table, "kind": load_reference(table["kind"], base)}
    if isinstance(table := result.get("rule"), Mapping) and isinstance(table.get("kind"), Rule):
        result["rule"] = Behaviour.read({"rule": table}).rule
    for key in ("groups", "changes"):
        if isinstance(result.get(key), list | tuple):
            result[key] = [with_parts(table) if isinstance(table, Mapping) else table for table in result[key]]
    return result


def instance_of(keys: Mapping[str, Any]) -> Instance:
    """The instance of a scenario. No code is loaded."""
    if "instance" not in keys:
        raise InputError("the key 'instance' is missing")
    return drawn(instance_source(keys["instance"]), keys.get("seed", 0))


def arguments(keys: Mapping[str, Any]) -> tuple[Instance, dict[str, Any]]:
    """The instance of a scenario, and the other arguments of `simulate`. Keys of studies and commands are left out."""
    others = ("instance", *STUDY_KEYS, *COMMAND_KEYS)
    return instance_of(keys), with_parts({key: value for key, value in keys.items() if key not in others})


def run_scenario(path: str | PathLike[str], **changes: Any) -> Run:
    """Run a scenario file, or repeat a stored run.

    Args:
        path: The file, or the run's folder.
        **changes: Keys that replace the file's.

    Returns:
        What happened.
    """
    keys = merged(read_scenario(path), spelt_out(changes))
    with located(path):
        instance, settings = arguments(keys)
        if keys.get("out"):
            check_run_folder(keys["out"], instance, bool(settings.get("record", True)), [path])
        run = simulate(instance, **settings)
    if keys.get("out"):
        write_run(run, keys["out"], inputs=[path])
    return run
