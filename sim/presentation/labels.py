"""Settings and times as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sim.records.run_record import RunRecord
from sim.records.settings import Settings
from sim.text import duration, mechanism_label, number, plain

_ENTRIES_SHOWN = 6
_WORDS = {  # A setting in words. Its unit is a time, or one over a time.
    "refresh": "refresh period ({})",
    "latency": "mean latency ({})",
    "delay": "delay of a move ({})",
    "lifetime": "mean lifetime ({})",
    "horizon": "horizon ({})",
    "warmup": "warm-up ({})",
    "rate": "wake rate (1/{})",
    "arrivals.rate": "arrival rate (1/{})",
    "refresh.loss": "share of updates lost",
    "move_probability": "move probability",
    "epsilon": "least relative gain ε",
    "d": "degree d",
    "sample": "machines sampled",
    "probes": "machines probed",
    "max_wakes": "limit on wakes",
}
_SAME_AS = {"refresh.period": "refresh", "latency.mean": "latency", "delay.mean": "delay", "lifetime.mean": "lifetime"}


def setting_in_words(key: str, in_seconds: bool = False) -> str:
    """For an axis. A key that has no other words stays as it is."""
    key = _SAME_AS.get(key, key).removeprefix("instance.")
    if key not in _WORDS:
        return key
    return _WORDS[key].format("s" if in_seconds else "time unit").replace("(time unit)", "(time units)")


def differences(runs: Sequence[RunRecord]) -> list[str]:
    """For each run, its mechanism and the settings in which the runs differ."""
    defaults = Settings().model_dump()
    tables = [{key: plain(run.settings.get(key, usual)) for key, usual in defaults.items()} for run in runs]
    keys = [key for key in defaults if key != "engine" and any(table[key] != tables[0][key] for table in tables)]
    return [
        ", ".join([mechanism_label(run.mechanism, run.d), *(setting_list({key: table[key]}) for key in keys)])
        for run, table in zip(runs, tables, strict=True)
    ]


def time_text(run: RunRecord, time: float | None, digits: int = 6) -> str:
    return duration(time, run.instance._in_seconds, digits)


def changed_settings(run: RunRecord) -> dict[str, Any]:
    """The settings that do not have their defaults, apart from those that a summary names anyway."""
    defaults = Settings().model_dump()
    return {
        key: value
        for key, value in run.settings.items()
        if key in defaults and key not in ("mode", "seed", "engine", "changes") and plain(value) != plain(defaults[key])
    }


def setting_list(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {setting_text(value)}" for key, value in settings.items())


def setting_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, float):
        return number(value, 10)
    if isinstance(value, Mapping):
        return f"{{{setting_list(value)}}}"
    if isinstance(value, list | tuple):
        rest = [f"… {len(value):,} in all"] if len(value) > _ENTRIES_SHOWN else []
        return f"[{', '.join([*map(setting_text, value[:_ENTRIES_SHOWN]), *rest])}]"
    return "–" if value is None or type(value).__name__ == "NAType" else str(value)


def setting_label(settings: Mapping[str, Any]) -> str:
    """A combination of swept settings in few words. A name speaks for itself, and a number needs its key."""
    parts = ((key.removeprefix("instance."), value, setting_text(value)) for key, value in settings.items())
    return ", ".join(text if isinstance(v, str) else f"{key} = {text}" for key, v, text in parts if text != "–")


def combination_name(settings: Mapping[str, Any]) -> str:
    """As `setting_label`, but a mechanism with its degree is named as everywhere else."""
    degree = setting_text(settings.get("d"))
    if set(settings) != {"mechanism", "d"} or not degree.isdecimal():
        return setting_label(settings)
    return mechanism_label(str(settings["mechanism"]), int(degree))
