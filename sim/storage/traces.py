"""Reading a stored trace, whose rows must be those of its instance."""

from typing import Any

import numpy as np

from machines.errors import InputError
from machines.execution.log import EVENT, KINDS, UPDATE, WAKE
from machines.execution.plans import INTERVAL
from machines.instance import Instance
from machines.instance.assignments import check_partial
from sim.records.groups import GROUP
from sim.records.trace import EVENT_WITHOUT_SAW, OBSERVATION, OUTAGE, SHOCK, WHOLE_SHOCK, Trace
from sim.storage.archives import Archive

_ROWS = {
    "event_rows": EVENT,
    "wake_rows": WAKE,
    "update_rows": UPDATE,
    "interval_rows": INTERVAL,
    "outage_rows": OUTAGE,
    "shock_rows": SHOCK,
    "observation_rows": OBSERVATION,
    "group_rows": GROUP,
}
_OTHER_ROWS = {"event_rows": EVENT_WITHOUT_SAW, "shock_rows": WHOLE_SHOCK}
_OPTIONAL = ("observation_rows", "weights", "work_done_at")  # which earlier releases did not write


def read_trace(archive: Archive, instance: Instance, booked: bool) -> Trace:
    jobs = instance.jobs
    layouts: dict[str, tuple[Any, ...]] = {
        "start": ("i", jobs),
        "group_of": ("i", None),
        "cancelled_at": ("f", None),
        "weights": ("f", 0 if instance._weights is None else jobs),
        "work_done_at": ("f", jobs if booked else 0),
        **dict.fromkeys(("arrivals", "ends"), ("f", jobs)),
        **dict.fromkeys(("initial", "final"), ("f", 3)),
        **dict.fromkeys(("events_until", "wakes_until", "timeline_until"), ("f",)),
        **dict.fromkeys(_ROWS, ("V", None)),
    }
    optional = ("update_rows", "group_of", "group_rows", "cancelled_at", *(() if booked else _OPTIONAL))
    names = [name for name in layouts if name in archive.headers or name not in optional]
    for name in names:
        archive.check(name, *layouts[name])
        if name in _ROWS and archive.headers[name].dtype not in (_ROWS[name], _OTHER_ROWS.get(name, _ROWS[name])):
            raise InputError(f"it is damaged: its {name} have other columns than a trace's")
    arrays: dict[str, Any] = {name: archive[name] for name in names}
    for name in arrays.keys() & _ROWS:
        _check_indices(name, arrays[name], instance)
    check_partial(instance, arrays["start"])
    if len(arrays.get("cancelled_at", ())) not in (0, jobs):
        raise InputError("it is damaged: its cancelled_at does not have a time for each job")
    group_of = arrays.get("group_of", ())
    if len(group_of) and (len(group_of) != jobs or not np.isin(group_of, range(len(arrays["group_rows"]))).all()):
        raise InputError("it is damaged: its group_of does not give each job one of the groups")
    return Trace(**{name: array if array.ndim else array.item() for name, array in arrays.items()})


def _check_indices(name: str, rows: Any, instance: Instance) -> None:
    machines = instance.machines
    ranges = {
        "job": (0, instance.jobs),
        "machine": (0, machines),
        "source": (-1, machines),
        "target": (-1, machines),
        "kind": (0, len(KINDS)),
    }
    for column, (first, end) in ranges.items():
        if column in rows.dtype.names and not ((rows[column] >= first) & (rows[column] < end)).all():
            raise InputError(f"it is damaged: its {name} name a {column} that the run does not have")
