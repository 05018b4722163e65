"""From a command's FILE and options to scenario keys, an instance and a mechanism."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from machines import Instance, Mechanism, get_mechanism
from machines.errors import unknown
from scenarios.catalog import HARD_INSTANCES
from scenarios.cli.account import tell_reading
from scenarios.cli.console import warn
from scenarios.readers import located
from scenarios.scenario import (
    COMMAND_KEYS,
    STUDY_KEYS,
    arguments,
    check_keys,
    instance_of,
    kind_of,
    merged,
    read_scenario,
    spelt_out,
)
from scenarios.studies.planning.sweep import variant_changes

_GAME_KEYS = ("instance", "seed", "mechanism", "d")


@contextmanager
def scenario(file: Path, given: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The keys that FILE stands for, changed by the options. An error in using them names a scenario's file."""
    place: Any = nullcontext()
    keys: dict[str, Any]
    if not file.exists() and str(file) in HARD_INSTANCES:
        mechanism = HARD_INSTANCES[str(file)].mechanism
        keys = {"instance": {"catalog": str(file)}} | ({} if "mechanism" in given else {"mechanism": mechanism})
    elif kind_of(file) == "instance":
        keys = {"instance": file}
    else:
        keys = read_scenario(file)
        place = located(file)
        if "mechanism" in given and kind_of(file) == "summary" and keys.get("mechanism") != given["mechanism"]:
            keys.pop("d", None)
    with place:
        keys = merged(keys, spelt_out(given))
        check_keys({key: value for key, value in keys.items() if key != "variant"})
        yield keys


def folder(keys: dict[str, Any], option: Path | None) -> Path | None:
    """Where results go: `--out`, or else the scenario's `out`, which is taken from the keys."""
    own = keys.pop("out", None)
    return option or (Path(own) if own else None)


def single(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys of one run out of a study's. `variant` picks one of its variants."""
    keys, sweep = dict(keys), keys.get("sweep")
    if isinstance(sweep, dict):
        if "variant" in keys and isinstance(variants := sweep.get("variant"), dict):
            if (name := str(keys.pop("variant"))) not in variants:
                raise unknown("variant", name, variants)
            keys = merged(keys, variant_changes(variants[name]))
        warn("this command ignores the file's sweep; `coordsim study` runs it")
    return {key: value for key, value in keys.items() if key not in STUDY_KEYS + COMMAND_KEYS}


def only_instance(keys: dict[str, Any]) -> Instance:
    """The instance, for a command that needs nothing else, and so runs no code."""
    instance = instance_of(single(keys))
    tell_reading(instance)
    return instance


def game(keys: dict[str, Any], plays: bool = True) -> tuple[Instance, Mechanism, dict[str, Any]]:
    """The instance, the mechanism and the other settings of one run. Unless it `plays`, no clock or rule is loaded."""
    keys = single(keys)
    instance, settings = arguments(keys if plays else {key: keys[key] for key in keys if key in _GAME_KEYS})
    tell_reading(instance)
    return instance, mechanism_of(settings, instance.machines), settings


def mechanism_of(settings: dict[str, Any], machines: int) -> Mechanism:
    """Take `mechanism` and `d` out of the settings."""
    d = settings.pop("d", None)
    mechanism = get_mechanism(settings.pop("mechanism", "dcoord"), d)
    if d is not None and mechanism.degree(machines) != d:
        warn(f"d = {d} has no effect on {mechanism.name}")
    return mechanism
