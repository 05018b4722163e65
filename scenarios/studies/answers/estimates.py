"""A study's estimates as text, for the terminal and the report."""

import math
from collections.abc import Sequence

import pandas as pd

from sim import statistics
from sim.presentation.labels import combination_name, setting_text
from sim.presentation.narration import in_seconds, measure_label
from sim.records.run_record import about
from sim.records.values import SHARE
from sim.statistics.measures import are_streams, caveats, count_of, is_unstable, left_jobs, unconverged
from sim.statistics.times import event_times
from sim.text import counted, share_text, some, unit_for, with_interval


def estimate_table(
    runs: pd.DataFrame, swept: Sequence[str], measures: Sequence[str], most: int
) -> tuple[list[str], list[list[str]]]:
    """The header and the first `most` rows of a study's table, as text."""
    rows = []
    has_verdicts = any(unconverged(runs).values())
    for key, group in statistics.groups(runs, swept)[:most]:
        texts = [estimate_text(statistics.estimate(group, measure), measure, runs) for measure in measures]
        if is_unstable(group):
            texts = [
                f"{text} (growing)" if about(name).of_flow else text for name, text in zip(measures, texts, strict=True)
            ]
        verdicts = [_why_not_converged(group)] if has_verdicts else []
        rows.append([*map(setting_text, key), f"{len(statistics.played(group)):,}", *texts, *verdicts])
    labels = [measure_label(measure, runs) for measure in measures]
    return [*swept, "runs", *labels, *(["not converged"] if has_verdicts else [])], rows


def _why_not_converged(runs: pd.DataFrame) -> str:
    counts = unconverged(runs)
    counts["unclear"] = caveats(runs)["stopped"] - sum(counts.values())
    return ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)


def estimate_text(one: statistics.Estimate, measure: str, runs: pd.DataFrame) -> str:
    return " ".join(filter(None, rounded_estimate(one, measure, in_seconds(runs, measure))))


def rounded_estimate(one: statistics.Estimate, measure: str, is_seconds: bool = False) -> tuple[str, str]:
    """The value with its unit, and its interval."""
    if not math.isfinite(one.value):
        return str(one), ""
    if about(measure).scale == SHARE:
        interval = "" if math.isnan(one.low) else f"[{share_text(one.low, 1)}, {share_text(one.high, 1)}]"
        return f"{share_text(one.value, 1)}%", interval
    size, unit = unit_for(one.value) if is_seconds else (1.0, "")
    return with_interval(one.value / size, one.low / size, one.high / size, unit and f" {unit}")


def difference_text(runs: pd.DataFrame, base: pd.DataFrame, measure: str) -> str:
    """The paired difference from the `base`, in the unit in which the base's own estimate is shown."""
    gap = statistics.paired_difference(runs, base, measure)
    if not math.isfinite(gap.value):
        return str(gap)
    size = 1.0
    unit = ""
    if about(measure).scale == SHARE:
        size = 0.01
        unit = "points"
    elif in_seconds(base, measure):
        typical = statistics.estimate(base, measure).value
        size, unit = unit_for(typical if math.isfinite(typical) else gap.value)
    return " ".join(with_interval(gap.value / size, gap.low / size, gap.high / size, unit and f" {unit}")).strip()


def _where(runs: pd.DataFrame, swept: Sequence[str], flag: str) -> str:
    """The combinations in some of whose runs a flag is true, in brackets."""
    keys = [key for key, own in statistics.groups(runs, swept) if key and count_of(own, flag)]
    names = [combination_name(dict(zip(swept, key, strict=True))) for key in keys]
    return f" (of {some(names, '; ', 12)})" if names else ""


def cautions(runs: pd.DataFrame, swept: Sequence[str]) -> list[str]:
    """What would make a reader misread the estimates."""
    runs = statistics.played(runs)
    found = list[str]()
    counts = caveats(runs)
    unfinished = int(left_jobs(runs).sum())
    if counts["overloaded"]:
        found.append(
            f"In {counted(counts['overloaded'], 'run')}{_where(runs, swept, 'backlog_grows')} the backlog keeps "
            "growing. There a mean flow time only tells how long the stream is."
        )
    if put_off := count_of(runs, "jobs_put_off"):
        found.append(
            f"In {counted(put_off, 'run')}{_where(runs, swept, 'jobs_put_off')} jobs starve: "
            "ever more wait, although the work is done."
        )
    if given_up := int((runs["stopped_by"] == "overload").sum()) if "stopped_by" in runs else 0:
        found.append(
            f"{counted(given_up, 'long run was', 'long runs were')} given up, as plainly unstable or starving jobs. "
            "`repeat`, or a study, simulates such a run to its end."
        )
        unfinished = unfinished - given_up
        counts["stopped"] = counts["stopped"] - given_up
    if are_streams(runs) and (short := int(runs["backlog_grows"].isna().sum())):
        found.append(f"In {counted(short, 'run')} the stream is too short to tell whether it is stable.")
    if unfinished:
        found.append(
            f"{counted(unfinished, 'run was', 'runs were')} stopped with jobs unfinished. The jobs that did finish are "
            "not typical, so no flow time is estimated there. For that, let the runs complete, and use fewer jobs "
            "if that takes too long."
        )
    if counts["stopped"]:
        found.append(
            f"{counted(counts['stopped'], 'run was', 'runs were')} cut off. There the counts, such as moves, and the "
            "last state depend on where the cut fell."
        )
    if "near_time" in runs and (brief := int((runs["near_time"].notna() & ~event_times(runs, "near_time")[1]).sum())):
        found.append(
            f"{counted(brief, 'run')} ended near an equilibrium, but too soon to show a stay. They count as not "
            "reached; a longer horizon may tell."
        )
    return found
