"""Whether a stored study is the one that is planned, or a part of it."""

import json
from collections.abc import Collection
from typing import Any

from machines import InputError
from scenarios.studies.own_code.recognition import changed
from scenarios.studies.planning.identity import Identity
from sim.text import some

Facts = dict[str, Any]


def places_of_cells(earlier: Facts, now: Facts, identity: Identity, version: int, played: Collection[int]) -> list[int]:
    """For each stored cell, its place among the planned ones. Only one that was `played` must keep the user's code."""
    planned = {_key(cell["labels"]): place for place, cell in enumerate(now["cells"])}
    places = [planned.get(_key(cell["labels"]), -1) for cell in earlier["cells"]]
    if -1 in places or (earlier.get("race") and places != list(range(len(planned)))):
        cause = "its sweep differs. A study accepts further values of a swept key, but must keep all that it has"
    else:
        labels = {place: cell["labels"] for place, cell in zip(places, earlier["cells"], strict=True)}
        hashes = identity.hashes(labels, None if earlier.get("has_own_code") else version)
        now = now | {"cells": [now["cells"][place] for place in places]}
        names = [name for cell in played for name in changed_code(earlier, cell, now["cells"][cell].get("uses", {}))]
        if not names and all(earlier.get(name, value) == value for name, value in hashes.items()):
            return places
        cause = _difference(earlier, now, list(dict.fromkeys(names)))
    raise InputError(f"it holds a different study: {cause}. Use another folder")


def changed_code(facts: Facts, cell: int, uses: dict[str, str]) -> list[str]:
    """What differs between the user's code in a stored cell and these `uses`, apart from what the runs change."""
    names = changed(facts["cells"][cell].get("uses", {}), uses)
    return [name for name in names if name not in facts.get("changed_by_runs", ())]


def _key(labels: Facts) -> str:
    """The same for 1 and 1.0, and for any order of the swept keys."""
    values = {key: float(one) if type(one) is int and abs(one) < 2**53 else one for key, one in labels.items()}
    return json.dumps(values, sort_keys=True)


def _difference(earlier: Facts, now: Facts, changed_names: list[str]) -> str:
    if [cell["instance"] for cell in earlier["cells"]] != [cell["instance"] for cell in now["cells"]]:
        return "its instance has other times, arrivals or weights"
    if earlier.get("curves", False) != now["curves"]:
        return "it differs in curves"
    if list(earlier.get("functions", ())) != list(now["functions"]):
        return f"its own measures are {', '.join(earlier.get('functions', ())) or 'none'}"
    for table in ("question", "keys"):
        then = earlier.get(table) or {}
        planned = now[table] or {}
        if keys := [key for key in sorted({*then, *planned} - {"precision"}) if then.get(key) != planned.get(key)]:
            return f"it differs in {', '.join(keys)}"
    if now["has_own_code"] and earlier.get("python", now["python"]) != now["python"]:
        return (
            f"it was begun under Python {earlier['python']}, and your own code can be recognised only under that. "
            "Its results can still be read"
        )
    if changed_names:
        return f"your own code differs: {some(changed_names, '; ')}"
    return "a swept value, or your own code, differs"
