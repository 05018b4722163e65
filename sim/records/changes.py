"""Whom a change of the settings concerns, and which changes a run cannot have."""

from agents.clock.kinds import Adversarial
from machines.errors import InputError, unknown
from sim.records.groups import names_of
from sim.records.settings import Change, Settings

_AGAINST_AN_ADVERSARY = ("refresh", "latency", "delay", "sample")
_KEPT_BY_AN_ADVERSARY = ("rate", "epsilon", "ties")


def entries_of(change: Change, settings: Settings) -> list[int | None]:
    """The entries of `groups` that it concerns. None stands for the owners who are in no group."""
    entries: list[int | None] = [*range(len(settings.groups)), None]
    if change.group is None:
        return entries
    if not settings.groups:
        raise InputError(f"there is no group {change.group!r}, since the run has no groups")
    if isinstance(change.group, str):
        names = names_of([group.name for group in settings.groups])
        if change.group not in names:
            raise unknown("group", change.group, names)
        return [entries[names.index(change.group)]]
    if change.group >= len(settings.groups):
        raise InputError(f"there is no group {change.group}; they count from 0 to {len(settings.groups) - 1}")
    return [change.group]


def check_change(change: Change, settings: Settings) -> None:
    horizon = settings.fixed_horizon
    if horizon is not None and change.at > horizon:
        raise InputError(f"at = {change.at:g} is after the horizon of {horizon:g}, so it would never come")
    for key, value in change.own_keys().items() if isinstance(settings.clock, Adversarial) else ():
        if key in _KEPT_BY_AN_ADVERSARY:
            raise InputError(f"{key} cannot change under an adversarial clock")
        if key in _AGAINST_AN_ADVERSARY and value:
            raise InputError(f"an adversarial clock cannot go with {key}")
