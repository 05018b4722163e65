"""A run in words. The terminal, the notebook and the report all say the same."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from machines.arrays import Floats, Ints
from machines.instance import Instance
from sim.presentation import changes, diagnosis
from sim.presentation.labels import time_text
from sim.records.measures import after_warmup, stayed_long
from sim.records.run_record import VALUES, RunRecord, about
from sim.records.status import Status, statuses, time_so_far
from sim.records.values import TIME
from sim.text import Rows, counted, duration, game_label, grid, named, number, percent

if TYPE_CHECKING:
    import pandas as pd

_LIMITS = {
    "time": "the horizon",
    "wakes": "the limit on wakes",
    "oscillation": "a plain oscillation",
    "overload": "a backlog that plainly keeps growing",
    "interrupt": "an interrupt",
    "standstill": "a standstill: nothing more could happen",
}
FOR_A_LOG = "--mode booked --start best --ties lightest"
_JOBS_SHOWN = 12
_LONG_RUN = 2.0  # seconds
OBSERVED = {
    "max_gain": "greatest gain",
    "mean_gain": "mean gain",
    "unhappy": "owners who could gain",
    "present": "jobs present",
}


def title(run: RunRecord) -> str:
    """A formula is stored under a label that has its parameters."""
    given = run.settings.get("mechanism")
    return game_label(
        run.instance, given.get("custom", run.mechanism) if isinstance(given, Mapping) else run.mechanism, run.d
    )


def verdict(run: RunRecord) -> str:
    """Did it converge, and when?"""
    end = time_text(run, run.end_time, 4)
    moves = counted(run.moves, "move")
    if run.outcome == "converged":
        state = "a Nash equilibrium" if run.is_equilibrium else "a state that is not a Nash equilibrium"
        return f"Converged to {state} at time {time_text(run, run.convergence_time, 4)}, after {moves}."
    if run._has_turnover:
        share = run.mean_unhappy_share
        near = "" if share is None else f" On average {percent(share)} of those present could gain."
        return f"Owners came and went until time {end}, and made {moves}.{near}"
    if run.outcome == "completed" and run.cancelled:
        return f"All jobs had ended or been cancelled at time {end}, after {moves}."
    if run.outcome == "completed":
        return f"Completed all jobs at time {end}, after {moves}."
    ending = f"Did not {'converge' if run.mode == 'settle' else 'complete'} by time {end}, after {moves}."
    if run.outcome == "cycle":
        ending = f"Never converges: the whole state had repeated by time {end}, after {moves}."
    elif not run.oscillates or run.stopped_by == "interrupt":
        ending += f" Stopped by {_LIMITS[run.stopped_by or 'time']}."
    return f"{diagnosis.headline(run)} {ending}".strip()


def lead(run: RunRecord, digits: int = 6) -> str:
    """How good is the result? A stream is judged by its flow times, since its last arrival decides when it ends."""
    return " ".join([*backlog_warning(run), flow(run, digits)]) if run.is_stream else quality(run, digits)


def quality(run: RunRecord, digits: int) -> str:
    if not run.jobs:
        return "There is no job yet."
    if run.cancelled == run.jobs:
        return "Every job was cancelled, so there is no maximum completion time."
    if run.max_completion_time is None:
        state = "on no machine" if run.mode == "settle" else "not finished"
        return f"{counted(run.unfinished_jobs, 'job is', 'jobs are')} {state}, so there is no maximum completion time."
    if run.mode == "settle" and run.outcome != "converged":
        return f"{_last_end(run, digits)} That is of the state in which the run was stopped."
    return _last_end(run, digits)


def leads_with_optimum(run: RunRecord) -> bool:
    """The optimum ignores arrivals, so it is no yardstick for a run that has some."""
    return bool(run._optimum and run.max_completion_time and not (run.trace.arrivals.any() or run.cancelled))


def _last_end(run: RunRecord, digits: int) -> str:
    assert run.max_completion_time is not None
    name = "a lower bound on the optimal makespan"
    baseline = run.lower_bound
    shown = duration(baseline, run.instance._in_seconds, digits, is_lower_bound=True)
    if run._optimum and leads_with_optimum(run):
        name = "the optimal makespan"
        baseline = run._optimum
        shown = time_text(run, run._optimum, digits)
    return (
        f"The last job ends at {time_text(run, run.max_completion_time, digits)}, which is "
        f"{number(run.max_completion_time / baseline, 4)} times {name} ({shown})."
    )


def flow(run: RunRecord, digits: int) -> str:
    warmup = run.settings.get("warmup")
    if run.unfinished_jobs:
        return _unfinished_flow(run)
    if run.mean_flow_time is None:
        return f"No job has finished{' that arrived after the warm-up' if warmup else ''}, so there is no flow time."
    text = f"The mean flow time is {time_text(run, run.mean_flow_time, digits)}"
    if run.mean_slowdown is None:  # stored by release 0.1
        return f"{text}, and the longest {time_text(run, run.max_flow_time, digits)}."
    ranks = {
        "median": run.flow_time_p50,
        "95%": run.flow_time_p95,
        "99%": run.flow_time_p99,
        "longest": run.max_flow_time,
    }
    text += f" ({'; '.join(f'{name} {time_text(run, value, 4)}' for name, value in ranks.items())})"
    text += f", and the mean slowdown {number(run.mean_slowdown, 4)}"
    if run.fairness is not None:
        text += f" (99% {number(run.slowdown_p99, 4)}; fairness {number(run.fairness, 3)})"
    text += "."
    return text + (f" Jobs that arrived before {time_text(run, warmup)} are left out." if warmup else "")


def _unfinished_flow(run: RunRecord) -> str:
    """The jobs that happened to finish are not typical, so only a bound is given."""
    status = statuses(run.trace, run.end_time)
    came = np.isin(status, (Status.PRESENT, Status.ENDED))
    came &= after_warmup(run.trace.arrivals, run.settings.get("warmup", 0.0))
    if not came.any():
        return "No job that counts has arrived, so there is no flow time."
    stays = time_so_far(run.trace.arrivals, run.completion_times, run.end_time)[came]
    left = status[came] == Status.PRESENT
    return (
        f"The run was stopped with {counted(run.unfinished_jobs, 'unfinished job')}, so it has no mean flow time to "
        f"cite. Of the {came.sum():,} that arrived and count, {left.sum():,} are still there; with their time so far, "
        f"the mean is at least {duration(stays.mean(), run.instance._in_seconds, 4, is_lower_bound=True)}."
    )


def backlog_warning(run: RunRecord) -> list[str]:
    if run.backlog_grows is None:
        stored_by_first_release = run.last_arrival is None
        return [] if stored_by_first_release else ["The stream is too short to tell whether it is stable."]
    if run.backlog_grows:
        return [
            "The backlog keeps growing while jobs arrive, so the system is unstable. These flow times would grow with "
            "the length of the stream, and their mean says nothing of a steady state."
        ]
    if run.jobs_put_off:
        return [
            "Jobs starve: ever more of them wait, although the work that is left does not grow. These flow times may "
            "grow with the length of the stream."
        ]
    return []


def distance(run: RunRecord) -> str:
    """How far from an equilibrium was it? Empty where there is nothing to add to the verdict."""
    parts = []
    if run.unhappy and run.max_gain:
        parts.append(f"At the end {counted(run.unhappy, 'owner')} could gain, by up to {percent(run.max_gain)}.")
    is_said = run._has_turnover or (run.outcome == "converged" and run.is_equilibrium)
    if run.mean_unhappy_share is not None and not is_said:
        parts.append(f"On average {percent(run.mean_unhappy_share)} of the owners present could gain.")
    if run.tolerance is not None and run.near_time is None:
        parts.append(f"The greatest gain did not come to stay within {percent(run.tolerance)}.")
    elif run.tolerance is not None:
        parts.append(
            f"The greatest gain stayed within {percent(run.tolerance)} from time {time_text(run, run.near_time, 4)}."
        )
        if was_cut(run) and not stayed_long(run.near_time, run.end_time, run.rate):
            parts.append("The run ended too soon after that to tell whether it stays there.")
    return " ".join(parts)


def was_cut(run: RunRecord) -> bool:
    """Whether the run could have gone on."""
    return run.outcome in ("horizon", "cycle") and run.stopped_by != "standstill"


def facts(run: RunRecord, command: str = "") -> Rows:
    """The rows of a summary. `command` is the command line that made the run, if there was one."""
    rows = [("outcome", verdict(run)), *diagnosis.rows(run), ("flow time" if run.is_stream else "quality", lead(run))]
    rows += details(run, command=command)
    table = (
        ""
        if run.is_stream and run.jobs > _JOBS_SHOWN
        else job_table(run.instance, run.assignment, run.completion_times, run.loads)
    )
    return [*rows, ("jobs", table)] if table else rows


def details(run: RunRecord, digits: int = 6, command: str = "") -> Rows:
    rows = [("advice", _advice_for_a_log(run, command)), ("distance", distance(run)), ("owners", _activity(run))]
    rows += [("groups", _groups(run)), ("changes", _changes(run)), ("cancelled", _cancelled(run))]
    if run.is_stream:
        rows.append(("last job", quality(run, digits)))
    else:
        rows.append(("makespan", f"{time_text(run, run.makespan, digits)} (the greatest load)"))
    if run.weighted_sum is not None and run.instance._weights is not None:
        what = "flow times" if run.is_stream else "completion times"
        if run.instance._in_seconds:
            what += ", in seconds"
        rows.append(("weighted sum", f"{number(run.weighted_sum, digits)} (of {what})"))
    if run.idle_padding is not None:
        padding = f"idle padding is {run.idle_padding:.1%} of the time they hold jobs"
        if run.mode == "booked":
            padding = f"a job whose work is done is held for {time_text(run, run.mean_hold, 4)} on average"
        rows.append(("machines", f"{run.utilisation:.1%} utilised; {padding}"))
    if run.mode != "settle":
        rows.append(("flow time", "" if run.is_stream else flow(run, digits)))
        binding = " once their batch had started" if run.mode == "batched" else ""
        lost = time_text(run, run.work_lost, digits)
        rows.append(("promises", f"{run.broken_promises:,} broken{binding}; work lost {lost}"))
    if run.outcome in ("horizon", "cycle") or run.is_stream:
        what = "maximum completion time" if run.mode == "settle" else "jobs present"
        cost = duration(run.time_averaged_cost, run.mode == "settle" and run.instance._in_seconds, digits)
        rows.append(("on average", f"{what}: {cost} over the run"))
    rows += [
        ("recovery", _recovery(run)),
        *(("note", note) for note in notes(run)),
        ("read as", run.instance.understood),
    ]
    rows.append(("run", f"mode {run.mode}, seed {run.seed}, {run.engine} engine, {run.wall_seconds:.3g} s"))
    return [(label, text) for label, text in rows if text]


def _has_defaults_of_a_log(run: RunRecord) -> bool:
    is_log = run.is_stream and run.instance.arrivals is not None
    return is_log and run.mode == "batched" and run.settings.get("start", "random") == "random"


def _advice_for_a_log(run: RunRecord, command: str) -> str:
    if not _has_defaults_of_a_log(run):
        return ""
    return (
        "This run has the defaults for a log: jobs land on random machines, which run them in batches. To let each "
        f"owner choose on arrival, we recommend:\n{f'{command} {FOR_A_LOG}'.strip()}"
    )


def promises(run: RunRecord) -> str:
    """How the count of broken promises goes with the picture of quotes against ends."""
    count = f"{counted(run.broken_promises or 0, 'promise was', 'promises were')} broken."
    if run.mode == "batched":
        return (
            f"{count} In batched, a quote becomes a promise only when the job's batch starts. Until then newcomers can "
            "delay it, so a job can end later than its quote with no promise broken."
        )
    return f"{count} That counts each time that one was made later. The picture sets each quote against the end."


def _activity(run: RunRecord) -> str:
    text = f"{counted(run.wakes, 'wake')} at rate {number(run.rate, 4)} per owner, {counted(run.moves, 'move')}"
    text += f", {run.dropped_moves:,} dropped" if run.dropped_moves else ""
    text += f"; {run.worse_moves:,} turned out worse" if run.worse_moves else ""
    text += f"; {run.potential_rises:,} raised the potential" if run.potential_rises else ""
    text += f"; {counted(run.messages, 'quote')} asked for" if run.messages else ""
    if run.updates:
        text += f" ({run.true_quotes:,} of them true); {counted(run.updates, 'update')} posted"
    return text


def _groups(run: RunRecord) -> str:
    if not len(run.trace.group_of):
        return ""
    rows = [
        [name, f"{owners:,}", f"{moves:,}", "–" if math.isnan(mean) else time_text(run, mean, 4), percent(gain)]
        for name, owners, moves, mean, gain in zip(*run._group_columns().values(), strict=True)
        if owners
    ]
    return grid(("group", "owners", "moves", "mean completion", "greatest gain"), rows, 1)


def _changes(run: RunRecord) -> str:
    lines = [f"at {time_text(run, time, 4)}: {text}" for time, text in changes.named(run)]
    return "\n".join(lines[:_JOBS_SHOWN] + ["…"] * (len(lines) > _JOBS_SHOWN))


def _cancelled(run: RunRecord) -> str:
    if not run.cancelled:
        return ""
    bias = "" if run.mode == "settle" else " Their flow times are a biased sample."
    return f"{run.cancelled:,} of {counted(run.jobs, 'job')}. Times, bounds and ratios are of the others.{bias}"


def _recovery(run: RunRecord) -> str:
    times = run.trace.shock_rows["settle_time"]
    if run.mode != "settle" or not len(times) or run._has_turnover:
        return ""
    shown = ", ".join("not yet" if math.isnan(time) else time_text(run, time, 3) for time in times[:8])
    return f"{counted(len(times), 'shock')}; converged again after {shown}{', …' if len(times) > 8 else ''}"


def notes(run: RunRecord) -> list[str]:
    """What a reader should know of this run, and could do about it."""
    own = list(run.warnings[len(run.instance.warnings) :])
    if run.never_woke and run.rate and run.mode != "settle" and not own:
        own.append(_never_woke(run))
    if run.engine == "simpy" and run.wall_seconds > _LONG_RUN and not run.actions:
        own.append("--engine compiled gives the same run, usually several times faster.")
    return own + trace_notes(run)


def _never_woke(run: RunRecord) -> str:
    arrived = int((run.trace.arrivals <= run.end_time).sum())
    text = f"{run.never_woke:,} of {counted(arrived, 'owner')} never woke, so their jobs stayed where they started."
    if run.settings.get("start") in ("best", "shortest-queue", "rule"):
        return f"{text} They chose a machine on arrival; a higher --rate lets more of them think again."
    if _has_defaults_of_a_log(run):
        return text
    if run.mode == "batched":
        return (
            f"{text} A job that meets a free machine starts at once: --start best lets its owner choose on arrival."
            " A higher --rate wakes more of the others."
        )
    return f"{text} Give a higher --rate, or --start best to let each choose on arrival."


def trace_notes(run: RunRecord) -> list[str]:
    """What a long run left out of its trace."""
    cuts = {"moves are": run.trace.events_until, "timeline is": run.trace.timeline_until} if run.recorded else {}
    return [
        f"The recorded {what} whole only up to time {time_text(run, time, 4)}; "
        "all counts and totals cover the whole run."
        for what, time in cuts.items()
        if time < math.inf
    ]


def series_labels(run: RunRecord) -> dict[str, str]:
    """The columns of the trace that show how the dynamics went, and what to call them."""
    if run.mode != "settle":
        return {"max_completion_time": "latest promised completion"}
    labels = {"max_completion_time": "maximum completion time"}
    if run.potential is None:
        return labels | {"makespan": "makespan"}
    return labels | {"potential": "potential Φ" + (f"^(1/{run.d + 1})" if run.d else "")}


def goal_of(runs: "pd.DataFrame") -> str:
    """What these runs have done when they end well, by their modes."""
    modes = set(runs["mode"].dropna()) if "mode" in runs else set()
    return "converged" if modes <= {"settle"} else "converged or completed" if "settle" in modes else "completed"


def in_seconds(runs: "pd.DataFrame", measure: str = "end_time") -> bool:
    """Whether this measure of a study's runs is known to be seconds."""
    return about(measure).scale == TIME and runs.attrs.get("in_seconds", False)


def measure_label(measure: str, runs: "pd.DataFrame") -> str:
    goal = goal_of(runs)
    times = {"converged": "median convergence time", "completed": "median time to end"}
    costs = {"converged": "time-averaged last completion", "completed": "mean jobs present"}
    labels = {
        "converged": f"runs {goal}",
        "median_time": times.get(goal, "median time to converge or end"),
        "time_averaged_cost": costs.get(goal, "time-averaged cost, by mode"),
    }
    own_name = measure.replace("_", " ") if measure in VALUES else measure  # A user's name stays as it was given.
    return labels.get(measure) or about(measure).label or own_name


def job_table(instance: Instance, assignment: Ints, times: Floats, loads: Floats) -> str:
    """Each job's completion time beside its machine's load. Of many jobs, only the last to end."""
    jobs = np.flatnonzero(~np.isnan(times))
    caption = ""
    if len(jobs) > _JOBS_SHOWN:
        jobs = jobs[np.argsort(-times[jobs], kind="stable")[:5]]
        caption = "the five that end last\n"

    rows = [
        [named(job, instance.job_names), named(machine, instance.machine_names)]
        + [
            duration(value, instance._in_seconds)
            for value in (instance._form[job, machine], times[job], loads[machine])
        ]
        for job, machine in zip(jobs.tolist(), assignment[jobs].tolist(), strict=True)
    ]
    return caption + grid(("job", "machine", "own time", "completion", "machine's load"), rows, 2) if rows else ""
