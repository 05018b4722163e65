"""Settings with a value for each job or machine, which a dictionary or a Series gives by name or by number."""

from collections.abc import Mapping
from typing import Any

from machines.instance import Instance
from machines.instance.labels import in_order, labels_of
from sim.records.settings import PoissonArrivals


def with_lists(keys: Mapping[str, Any], instance: Instance) -> dict[str, Any]:
    """The keys of a scenario or of a group, with each such value as a list in the instance's order."""
    result = dict(keys)
    for key in ("rate", "start", "arrivals"):
        if _is_labelled(keys.get(key)) and not (key == "arrivals" and _is_poisson(keys[key])):
            result[key] = _for_jobs(key, keys[key], keys.get("jobs"), instance)
    refresh = keys.get("refresh")
    if isinstance(refresh, Mapping) and _is_labelled(refresh.get("period")):
        periods = in_order("refresh: period", refresh["period"], "machine", instance.machines, instance.machine_names)
        result["refresh"] = {**refresh, "period": periods}
    lifetime = keys.get("lifetime")
    if _is_labelled(lifetime) and not (isinstance(lifetime, Mapping) and lifetime.keys() & {"kind", "mean"}):
        result["lifetime"] = _for_jobs("lifetime", lifetime, None, instance)
    for key in ("groups", "changes"):
        if isinstance(keys.get(key), list | tuple):
            result[key] = [with_lists(one, instance) if isinstance(one, Mapping) else one for one in keys[key]]
    return result


def _is_labelled(value: Any) -> bool:
    return labels_of(value) is not None


def _is_poisson(table: Any) -> bool:
    return isinstance(table, Mapping) and (not table or bool(table.keys() & PoissonArrivals.model_fields.keys()))


def _for_jobs(key: str, values: Any, members: Any, instance: Instance) -> list[Any]:
    """A group that lists its `members` needs values only for those."""
    if members is None:
        return in_order(key, values, "job", instance.jobs, instance.job_names)
    ordered = dict(enumerate(in_order(key, values, "job", instance.jobs, instance.job_names, missing=None)))
    return [ordered.get(job) for job in members]
