"""Why a run in `settle` did not converge: what the owners did, who took part, and what would help."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from machines.arrays import Ints, Records
from machines.errors import InputError
from machines.execution.log import MOVE
from machines.mechanisms import get_mechanism
from machines.tolerances import LEAST_GAIN, SAME
from sim.exact.fluid import solve
from sim.exact.prediction import applies, herd_overshoot
from sim.presentation.changes import last_settings
from sim.presentation.labels import setting_list, time_text
from sim.presentation.replay import known_until
from sim.records.run_record import RunRecord
from sim.records.settings import Settings
from sim.text import Rows, counted, grid, named, number, percent, rounded_down

_MOST_NAMED = 3
_MOST_IN_A_CYCLE = 24
_MOST_PAIRS = 5_000_000  # of an instance whose fluid limit is worth the wait
_SAFETY = 0.5  # of the critical staleness; `docs/research/staleness.md` shows how far below that herds can persist


def is_diagnosed(run: RunRecord) -> bool:
    """A run of an earlier release has no swing, and gets no diagnosis."""
    return run.outcome != "converged" and run.swing is not None and run.stopped_by != "standstill"


def headline(run: RunRecord) -> str:
    """What happened, or nothing if the run does not tell."""
    if not is_diagnosed(run):
        return ""
    if run.outcome == "cycle":
        return f"The owners are in a cycle with a period of {time_text(run, run.period)}."
    if moves_by_design(run):
        return "The owners keep moving by design, since their rule also moves without a gain."
    if run.oscillates and run.period:
        return f"The owners oscillate, with a period of about {time_text(run, run.period, 2)}."
    if run.oscillates:
        return "The owners oscillate, with no clear period."
    return "The owners are still approaching an equilibrium." if run.oscillates is False and run.unhappy else ""


def rows(run: RunRecord) -> Rows:
    if not is_diagnosed(run):
        return []
    found = [("dynamics", f"{_size(run)} {_outlook(run)}".strip())]
    if run.oscillates and not moves_by_design(run):
        found += [("involved", _involved(run)), ("cycle", _cycle(run))]
    if run.oscillates is not False and not moves_by_design(run):
        found += [("stale by", setting_list(old_information(run))), ("remedy", _remedy(run))]
    return [(label, text) for label, text in found if text]


def late_moves(run: RunRecord) -> Records:
    """Those of the second half of the recorded time."""
    events = run.trace.event_rows
    return events[(events["kind"] == MOVE) & (events["time"] >= known_until(run) / 2)]


def hurt(moves: Records) -> np.ndarray:
    """Which moves left the mover with a later completion time, as they committed."""
    return moves["got"] > moves["before"] * (1 + LEAST_GAIN)


def most_frequent(indices: Ints, most: int) -> list[tuple[int, int]]:
    """The jobs or machines that occur most often, with their counts."""
    counts = np.bincount(indices)
    return [
        (index, int(counts[index])) for index in np.argsort(-counts, kind="stable")[:most].tolist() if counts[index]
    ]


def _behaviours(run: RunRecord) -> list[dict[str, Any]]:
    """The last settings of each group, and of the other owners if there are any."""
    groups = run.settings.get("groups", ())
    grouped = sum(len(group.get("jobs") or ()) + (group.get("share") or 0) * run.jobs for group in groups)
    return last_settings(run)[: len(groups) + (grouped < run.jobs)]


def _kind(part: Any) -> Any:
    return part.get("kind") if isinstance(part, Mapping) else part


def moves_by_design(run: RunRecord) -> bool:
    """Whether the rule is logit, or has been seen to choose moves that it knew to lose."""
    has_logit = any(_kind(own.get("rule")) == "logit" and not own.get("confirm") for own in _behaviours(run))
    moves = late_moves(run)
    return has_logit or (not run.actions and bool((moves["expected"] > moves["saw"]).any()))


def old_information(run: RunRecord) -> dict[str, Any]:
    """The settings by which a move can rest on a state that has changed since."""
    found: dict[str, Any] = {}
    for own in _behaviours(run):
        if not own.get("confirm"):
            keys = ("latency", "delay") if own.get("probes") else ("refresh", "latency", "delay")
            found |= {key: own[key] for key in keys if own.get(key)}
            found |= {"clock": "synchronous"} if _kind(own.get("clock")) == "synchronous" else {}
    return found


def _size(run: RunRecord) -> str:
    text = f"Late in the run the loads swing by {percent(run.swing or 0.0)} of their mean."
    moves = late_moves(run)
    if len(moves):
        return f"{text} Of the late moves, {percent(hurt(moves).mean())} hurt the mover."
    return f"{text} Of all moves, {percent(run.worse_moves / run.moves)} hurt the mover." if run.moves else text


def _outlook(run: RunRecord) -> str:
    if run.outcome == "cycle" or moves_by_design(run) or not run.unhappy:
        return ""
    if run.oscillates:
        return "Neither the moves nor the movers are getting fewer. A longer run seldom converges, unless it is small."
    if run.oscillates is None:
        longer = "a higher max_wakes" if run.settings.get("horizon") == "auto" else 'horizon = "auto"'
        return f"This run cannot tell an oscillation from a slow approach; one with {longer} may."
    return "A higher limit lets them get closer."


def _most_frequent_names(indices: Ints, names: Sequence[str] | None) -> str:
    chosen = (names[index] if names else str(index) for index, _ in most_frequent(indices, _MOST_NAMED))
    return ", ".join(chosen).replace("\n", " ")


def _involved(run: RunRecord) -> str:
    if not len(moves := late_moves(run)):
        return ""
    jobs = _most_frequent_names(moves["job"], run.instance.job_names)
    machines = _most_frequent_names(moves["target"], run.instance.machine_names)
    movers, targets = (len(np.unique(moves[column])) for column in ("job", "target"))
    return (
        f"{movers:,} of {counted(run.jobs, 'job')} move late in the run, among {targets:,} of "
        f"{counted(run.machines, 'machine')}. The jobs that then move most often are {jobs}. "
        f"The machines that are chosen most often are {machines}."
    )


def _cycle(run: RunRecord) -> str:
    """The moves of one period. The cycle was found at the run's end, before the moves of that instant."""
    if run.outcome != "cycle" or not run.period or known_until(run) < run.end_time:
        return ""
    events = run.trace.event_rows
    jobs = run.instance.job_names
    machines = run.instance.machine_names
    moves = events[events["time"] >= run.end_time - run.period - SAME * run.end_time]
    if len(moves) > _MOST_IN_A_CYCLE:
        return f"It has {counted(len(moves), 'move')}, which are the last of the trace."
    table = [
        [time_text(run, time, 4), named(job, jobs), named(source, machines), named(target, machines)]
        for time, job, source, target in moves[["time", "job", "source", "target"]].tolist()
    ]
    return grid(("time", "job", "from", "to"), table, 4)


def _remedy(run: RunRecord) -> str:
    has_potential = run.potential_rises is not None
    is_stale = bool(old_information(run))
    if is_stale and has_potential:
        where = ", for every group" if run.settings.get("groups") else ""
        sure = f"Give confirm = true{where}. Every move then gains, so the run converges."
        return " ".join(filter(None, (sure, _without_true_quotes(run), _safe_settings(run))))
    if has_potential or not run.oscillates:
        return ""
    lack = f"{run.mechanism} has no known potential, so even moves that gain can go round in a cycle."
    return f"{lack} Use a mechanism that has one, such as dcoord{', with confirm = true' if is_stale else ''}."


def _without_true_quotes(run: RunRecord) -> str:
    if "refresh" not in old_information(run) or any(own.get("rule") == "slow-start" for own in _behaviours(run)):
        return ""
    return 'Where machines give no true quotes, rule = "slow-start" did best in our tournament, but takes far longer.'


def _safe_settings(run: RunRecord) -> str:
    """What the fluid limit says, if it applies to the run and explains its oscillation."""
    try:
        mechanism = get_mechanism(run.settings["mechanism"], run.d)
        settings = Settings.read({key: value for key, value in run.settings.items() if key in Settings.model_fields})
    except InputError:  # A run does not keep the user's own code.
        return ""
    if not run.oscillates or run.instance._allowed > _MOST_PAIRS or not applies(run.instance, mechanism, settings):
        return ""
    limit = solve(run.instance, mechanism)
    if math.isinf(limit.elasticity):
        return "Many jobs are indifferent between machines, so the fluid limit predicts no safe staleness."
    if (multiple := herd_overshoot(limit, settings)) <= _SAFETY:
        return ""
    key = "delay" if settings.delay else "refresh"
    part = _SAFETY / multiple
    age, chance = (number(rounded_down(part * now, 2)) for now in (settings.information_age, settings.move_probability))
    return (
        f"Or try {key} = {age}, or move_probability = {chance}. That is half of what the fluid limit predicts to "
        "sustain a herd (herd_refresh; its critical_refresh is only local). `threshold` measures the true value."
    )
