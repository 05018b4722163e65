"""The changes of a run's settings, for its text and its pictures."""

from collections.abc import Mapping
from typing import Any

from sim.presentation.labels import setting_list
from sim.records.groups import names_of
from sim.records.run_record import RunRecord


def made(run: RunRecord) -> list[dict[str, Any]]:
    """Those that came before the run's end, in their order."""
    changes = (change for change in run.settings.get("changes", ()) if change["at"] <= run.end_time)
    return sorted(changes, key=lambda change: change["at"])


def named(run: RunRecord) -> list[tuple[float, str]]:
    """Each time of a change, and what was set then."""
    texts = dict[float, list[str]]()
    for change in made(run):
        whom = "" if change.get("group") is None else f" for {_group_name(run, change['group'])}"
        texts.setdefault(change["at"], []).append(setting_list(_keys_of(change)) + whom)
    return [(time, "; ".join(own)) for time, own in texts.items()]


def last_settings(run: RunRecord) -> list[dict[str, Any]]:
    """Those of each group, and then of the other owners, at the run's end."""
    tables = [{**run.settings, **group} for group in run.settings.get("groups", ())] + [dict(run.settings)]
    for change in made(run):
        for index, table in enumerate(tables):
            if change.get("group") in (None, index, _group_name(run, index)):
                table.update(_keys_of(change))
    return tables


def _keys_of(change: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in change.items() if key not in ("at", "group")}


def _group_name(run: RunRecord, group: int | str) -> str:
    names = names_of([table.get("name") for table in run.settings.get("groups", ())])
    return group if isinstance(group, str) else names[group]
