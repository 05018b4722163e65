"""A run in words. The terminal, the notebook and the report all say the same."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from machines.arrays import Floats, Ints
from machines.instance import Instance
from sim.records.run import RunRecord
from sim.text import Rows, counted, game_label, grid, named, number

if TYPE_CHECKING:
    import pandas as pd

_LIMITS = {
    "time": "the horizon",
    "wakes": "the limit on wakes",
    "interrupt": "an interrupt",
    "standstill": "a standstill: nothing more could happen",
}
_JOBS_SHOWN = 12
SHARES = ("converged", "idle_padding", "utilisation", "is_equilibrium")  # measures that read as percentages


def title(run: RunRecord) -> str:
    return game_label(run.instance, run.mechanism, run.d)


def verdict(run: RunRecord) -> str:
    """Did it converge, and when?"""
    end, moves = number(run.end_time, 4), counted(run.moves, "move")
    if run.outcome == "converged":
        state = "a Nash equilibrium" if run.is_equilibrium else "a state that is not a Nash equilibrium"
        return f"Converged to {state} at time {number(run.convergence_time, 4)}, after {moves}."
    if run.outcome == "completed":
        return f"Completed all jobs at time {end}, after {moves}."
    if run.outcome == "cycle":
        return f"Never converges: the whole state had repeated by time {end}, after {moves}."
    failed = "converge" if run.mode == "settle" else "complete"
    return f"Did not {failed} by time {end}, after {moves}. Stopped by {_LIMITS[run.stopped_by or 'time']}."


def quality(run: RunRecord) -> str:
    """How good is the result against the bound?"""
    if run.max_completion_time is None:
        state = "on no machine" if run.mode == "settle" else "not finished"
        return f"{counted(run.unfinished_jobs, 'job is', 'jobs are')} {state}, so there is no maximum completion time."
    return (
        f"The last job ends at {number(run.max_completion_time)}, which is {number(run.ratio_to_lower_bound, 4)} times "
        f"a lower bound on the optimal makespan ({number(run.lower_bound)})."
    )


def facts(run: RunRecord) -> Rows:
    rows = [("outcome", verdict(run)), ("quality", quality(run)), *details(run)]
    table = job_table(run.instance, run.assignment, run.completion_times, run.loads)
    return [*rows, ("jobs", table)] if table else rows


def details(run: RunRecord) -> Rows:
    play = f"{counted(run.wakes, 'wake')} at rate {number(run.rate, 4)} per owner, {counted(run.moves, 'move')}"
    play += f", {run.dropped_moves:,} dropped" if run.dropped_moves else ""
    play += f"; {run.worse_moves:,} turned out worse" if run.worse_moves else ""
    play += f"; {run.potential_rises:,} raised the potential" if run.potential_rises else ""
    rows = [("play", play), ("makespan", f"{number(run.makespan)} (the greatest load)")]
    if run.idle_padding is not None:
        rows.append(
            (
                "machines",
                f"{run.utilisation:.1%} utilised; idle padding is {run.idle_padding:.1%} of the time they hold jobs",
            )
        )
    if run.mode != "settle":
        rows.append(("flow time", f"mean {number(run.mean_flow_time)}, longest {number(run.max_flow_time)}"))
        rows.append(("promises", f"{run.broken_promises:,} broken; work lost {number(run.work_lost)}"))
    if run.outcome in ("horizon", "cycle"):
        what = "maximum completion time" if run.mode == "settle" else "jobs present"
        rows.append(("on average", f"{what}: {number(run.time_averaged_cost)} over the run"))
    if run.mode == "settle" and len(run.trace.shock_rows):
        times = run.trace.shock_rows["settle_time"]
        shown = ", ".join("not yet" if math.isnan(time) else number(time, 3) for time in times[:8])
        rows.append(
            ("recovery", f"{counted(len(times), 'shock')}; at rest again after {shown}{', …' * (len(times) > 8)}")
        )
    rows += [("note", note) for note in [*run.warnings[len(run.instance.warnings) :], *trace_notes(run)]]
    return [*rows, ("run", f"mode {run.mode}, seed {run.seed}, {run.engine} engine, {run.wall_seconds:.3g} s")]


def trace_notes(run: RunRecord) -> list[str]:
    """What a long run left out of its trace."""
    cuts = {"moves are": run.trace.events_until, "timeline is": run.trace.timeline_until} if run.recorded else {}
    return [
        f"The recorded {what} whole only up to time {number(time, 4)}; all counts and totals cover the whole run."
        for what, time in cuts.items()
        if time < math.inf
    ]


def series_labels(run: RunRecord) -> dict[str, str]:
    """The columns of the trace that show how play went, and what to call them."""
    if run.mode != "settle":
        return {"max_completion_time": "latest promised completion"}
    labels = {"max_completion_time": "maximum completion time"}
    if run.potential is None:
        return labels | {"makespan": "makespan"}
    return labels | {"potential": "potential Φ" + (f"^(1/{run.d + 1})" if run.d else "")}


def is_settling(runs: "pd.DataFrame") -> bool:
    return bool((runs["mode"].dropna() == "settle").all()) if "mode" in runs else True


def measure_label(measure: str, settling: bool = True) -> str:
    labels = {
        "converged": "runs converged" if settling else "runs ended",
        "median_time": "median convergence time" if settling else "median time to end",
        "ratio_to_lower_bound": "last completion ÷ lower bound",
    }
    return labels.get(measure, measure.replace("_", " "))


def setting_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, float):
        return number(value, 10)
    return "–" if value is None or type(value).__name__ == "NAType" else str(value)


def setting_label(settings: Mapping[str, Any]) -> str:
    """A combination of swept settings in few words. A name speaks for itself, and a number needs its key."""
    parts = ((key.removeprefix("instance."), value, setting_text(value)) for key, value in settings.items())
    return ", ".join(text if isinstance(v, str) else f"{key} = {text}" for key, v, text in parts if text != "–")


def job_table(instance: Instance, assignment: Ints, times: Floats, loads: Floats) -> str:
    """Each job's completion time beside its machine's load. Of many jobs, only the last to end."""
    jobs = np.flatnonzero(~np.isnan(times))
    caption = ""
    if len(jobs) > _JOBS_SHOWN:
        jobs, caption = jobs[np.argsort(-times[jobs], kind="stable")[:5]], "the five that end last\n"

    rows = [
        [named(job, instance.job_names), named(machine, instance.machine_names)]
        + [number(value) for value in (instance.times[job, machine], times[job], loads[machine])]
        for job, machine in zip(jobs.tolist(), assignment[jobs].tolist(), strict=True)
    ]
    return caption + grid(("job", "machine", "own time", "completion", "machine's load"), rows, 2) if rows else ""
