"""The scenario file in a study's folder, which repeats the study. It names the user's own code, and never loads it."""

import hashlib
import math
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from machines import InputError, Instance
from scenarios.plugins import without_code
from scenarios.scenario import anchored, merged
from scenarios.studies.planning.plan import Plan
from scenarios.studies.planning.sweep import COLUMNS, combinations
from scenarios.writers import write_instance
from sim.presentation.labels import setting_label
from sim.storage.files import replacing
from sim.storage.ownership import recognised

SCENARIO = "repeat.toml"
Facts = Mapping[str, Any]


def write_scenario(facts: Facts, plan: Plan, folder: Path) -> None:
    """A file of that name which has been edited, or is not ours, stays as it is."""
    import tomlkit

    path = folder / SCENARIO
    keys = anchored(_keys(facts), "", Path.cwd())
    if os.path.lexists(path) and not recognised(path, _is_unchanged):
        warnings.warn(f"{path} is not as coordsim wrote it, so it is left alone, and may be out of date", stacklevel=4)
        return
    if (copy := instance_file(facts)) and isinstance(source := plan.cells[0].source, Instance):
        if not os.path.lexists(folder / copy):
            write_instance(source, folder / copy)
        keys["instance"] = copy
    keys = without_code(keys)
    comments = "".join(f"# {line}\n" for line in _comments(facts, sorted(_objects(keys))))
    text = f"{comments}\n{tomlkit.dumps(keys)}"
    with replacing(path) as scratch:
        scratch.write_text(_checksum(text) + text, encoding="utf-8", errors="replace", newline="\n")


def instance_file(facts: Facts) -> str | None:
    """The name of the folder's copy of the instance, if all runs have the same one."""
    changed = [key for cell in facts["cells"] for key in cell["changes"]]
    changed.append((facts.get("question") or {}).get("setting", ""))
    digest = facts["cells"][0]["instance"]
    return f"instance-{digest[:12]}.npz" if digest and not any(key.startswith("instance") for key in changed) else None


def _checksum(text: str) -> str:
    return f"# Written by coordsim; checksum {hashlib.sha256(text.encode(errors='replace')).hexdigest()[:16]}\n"


def _is_unchanged(path: Path) -> bool:
    first, _, rest = path.read_text("utf-8").partition("\n")
    return f"{first}\n" == _checksum(rest)


def _comments(facts: Facts, objects: list[str]) -> list[str]:
    command = "threshold" if facts["question"] else "study"
    lines = [f"To repeat the study: coordsim {command} {SCENARIO} --out NEW_FOLDER"]
    lines += [f"It was run with {software}." for software in facts["software"]]
    if facts["compared"]:
        lines.append("It was a comparison. This file runs every candidate in full, and gives up no unstable run.")
    if facts.get("precision_changed"):
        lines.append("It was resumed with another precision, so a search from the start may choose other runs.")
    if any(cell["instance"] for cell in facts["cells"]) and not instance_file(facts):
        lines.append("If it reads instances from files, it gives the same rows only while those are unchanged.")
    if objects:
        lines.append(f"It used Python objects that this file cannot hold: {', '.join(map(ascii, objects))}.")
        lines.append("Give them again in place of each {custom = …}, or run the original script.")
    return lines


def _keys(facts: Facts) -> dict[str, Any]:
    """The keys as TOML can hold them."""
    keys = {"format_version": 1, **_keys_with_sweep(facts), "replications": facts["replications"]}
    measures = [{name: facts["functions"][name]} if name in facts["functions"] else name for name in facts["measures"]]
    keys |= {"measures": measures or None, "curves": facts["curves"] or None}
    if question := facts["question"]:
        keys |= {key: question[key] for key in ("setting", "event", "share", "precision")}
        keys["between"] = [question["low"], question["high"]]
    return _without_none(keys)


def _keys_with_sweep(facts: Facts) -> dict[str, Any]:
    """With lists of values, if they give each cell its very keys. Or else each cell is a variant."""
    cells = [_of_one_cell(merged(facts["keys"], cell["changes"])) for cell in facts["cells"]]
    usual = _of_one_cell(facts["keys"])
    sweep = _without_none(_sweep(facts["cells"]))
    with suppress(InputError):
        if [merged(usual, one.changes) for one in combinations(sweep)] == cells:
            return usual | {"sweep": sweep or None}
    common = {key: value for key, value in cells[0].items() if all(own.get(key) == value for own in cells)}
    variants: dict[str, Any] = {}
    for number, (cell, own) in enumerate(zip(facts["cells"], cells, strict=True), 1):
        name = setting_label(cell["labels"]) or "usual"
        name += f" #{number}" if name in variants else ""
        variants[name] = {key: value for key, value in own.items() if key not in common}
    return common | {"sweep": {"variant": variants}}


def _of_one_cell(keys: Facts) -> dict[str, Any]:
    """A group that turns an inherited setting off needs a None, so the file then asks for that group's value."""

    def marked(group: Facts) -> dict[str, Any]:
        turned_off = [key for key, value in group.items() if value is None and keys.get(key) is not None]
        return {**group, **{key: {"custom": f"{key} = None in a group"} for key in turned_off}}

    def marked_change(change: Facts) -> dict[str, Any]:
        turned_off = [key for key, value in change.items() if value is None and key != "group"]
        return {**change, **{key: {"custom": f"{key} = None in a change"} for key in turned_off}}

    marks = {"groups": marked, "changes": marked_change}
    return _without_none({**keys, **{key: list(map(marks[key], keys[key])) for key in marks if keys.get(key)}})


def _sweep(cells: list[Facts]) -> dict[str, Any]:
    """The values that each swept key has among these cells."""
    key_of = {column: key for key, column in COLUMNS.items()}
    sweep: dict[str, Any] = {}
    for column in cells[0]["labels"]:
        key = key_of.get(column, column)
        sweep[key] = list({cell["labels"][column]: cell["changes"].get(key) for cell in cells}.values())
    if "variant" in sweep:
        rests = [{key: value for key, value in cell["changes"].items() if key not in sweep} for cell in cells]
        sweep["variant"] = {cell["labels"]["variant"]: rest for cell, rest in zip(cells, rests, strict=True)}
    return sweep


def _objects(value: Any) -> set[str]:
    if isinstance(value, dict) and "custom" in value:
        return {str(value["custom"])}
    entries = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return set().union(*map(_objects, entries))


def _without_none(value: Any) -> Any:
    """TOML has no null. In a table it stands for the default, and in a list of times for a forbidden pair."""
    if isinstance(value, dict):
        return {key: _without_none(entry) for key, entry in value.items() if entry is not None}
    return (
        [math.inf if entry is None else _without_none(entry) for entry in value] if isinstance(value, list) else value
    )
