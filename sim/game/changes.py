"""Changing the owners' settings during a run. Kernels cannot replace structs, so both engines do it here."""

import math

import numpy as np

from agents.owner.changes import count_all_choices, set_rates
from agents.owner.group import Group
from agents.rule.arguments import JOBS
from machines.arrays import Floats, Ints
from sim.game.game import Game
from sim.game.oscillation import sampling_step
from sim.game.setup import Members, mean_rate
from sim.game.world import plan_next_shock
from sim.records.changes import entries_of
from sim.records.settings import Change


class Changes:
    def __init__(self, game: Game) -> None:
        self._game = game
        self._pending = sorted(game.setup.settings.changes, key=lambda change: change.at)

    def check(self, change: Change) -> list[list[Members]]:
        """Raise an error unless the run can have this further change now, and the planned ones after it.

        Return the groups before it, and after each of these.
        """
        phases = [self._game.setup.groups]
        for one in (change, *self._pending):
            phases.append(self._game.setup.after(phases[-1], one))
        return phases

    def make_those_due(self) -> Ints:
        """Return the jobs whose owners have a new clock."""
        world = self._game.world
        restarted = []
        while self._pending and self._pending[0].at <= world.owners.cluster.agenda.until:
            restarted.append(self.make(self._pending.pop(0)))
        world.next_settings = self._pending[0].at if self._pending else math.inf
        plan_next_shock(world)
        return np.unique(np.concatenate(restarted))

    def make(self, change: Change) -> Ints:
        """Its shock's row must be open. Return the jobs whose owners have a new clock."""
        game = self._game
        setup = game.setup
        owners = game.owners
        before = setup.groups
        setup.groups = setup.after(before, change)
        entries = entries_of(change, setup.settings)
        places = [place for place, members in enumerate(before) if members.entry in entries]
        groups = list(owners.groups[: len(before)])
        for place in places:
            groups[place] = self._changed_group(place, before[place], change)
        self._replace_groups(groups)
        game.boards.follow_change([group.sees.queues for group in groups])
        game.posts = game.boards.posts
        if "sample" in change.model_fields_set:
            count_all_choices(owners, game.world.arrivals.jobs.copy())
        restarted = self._set_rates(places) if "rate" in change.model_fields_set else np.empty(0, np.int64)
        history = game.cluster.history
        if history.unit:
            history.sample_anew(game.cluster.agenda.now, sampling_step(setup, history.unit))
        game.world.shocks.rows["changes"][game.world.shocks.count - 1] += 1
        return restarted

    def _changed_group(self, place: int, before: Members, change: Change) -> Group:
        """The clocks go on, and so do the board and the rule unless they change."""
        game = self._game
        boards = game.boards
        earlier = game.owners.groups[place]
        members = game.setup.groups[place]
        keeps_board = boards.kind_for(before.behaviour) == boards.kind_for(members.behaviour)
        group = game.group_for(members, earlier.sees.queues if keeps_board else boards.view_for(members.behaviour))
        group.clockwork = earlier.clockwork
        group.sees.shuffles = earlier.sees.shuffles
        group.arguments.table[JOBS, 0] = game.cluster.execution.finished + game.cluster.execution.unfinished
        if "rule" in change.model_fields_set or "factor" in change.model_fields_set:
            game.owners.pending["sees_gain"][game.owners.group_of == place] = False
        else:
            group.keep_rule_of(earlier, members.behaviour.ties)
        return group

    def _replace_groups(self, groups: list[Group]) -> None:
        """A move that is under way ends under the old settings, so its owner's old group is kept behind the others."""
        owners = self._game.owners
        is_moving = owners.pending["travels"] | owners.pending["gathered"]
        kept, places = np.unique(owners.rows["group"][is_moving], return_inverse=True)
        owners.groups = [*groups, *(owners.groups[place] for place in kept.tolist())]
        owners.rows["group"] = owners.group_of
        owners.rows["group"][is_moving] = len(groups) + places

    def _set_rates(self, places: list[int]) -> Ints:
        """A clock whose rate stays as it is goes on. Return the jobs that are present and have another rate."""
        game = self._game
        owners = game.owners
        rates = self._rates(places)
        cancelled = game.world.arrivals.order[: game.world.arrivals.cancelled]
        rates[cancelled] = owners.rates[cancelled]  # Their owners may still have to stop their clocks.
        present = np.sort(game.world.arrivals.jobs)
        restarted = present[rates[present] != owners.rates[present]]
        game.cluster.agenda.drop_wakes(restarted)
        set_rates(owners, restarted, rates[restarted])
        owners.rates[:] = rates
        jobs = game.cluster.execution.finished + game.cluster.execution.unfinished
        owners.any_wakes = bool(rates[:jobs].any())
        game.setup.rate = mean_rate([rates[:jobs]]) if jobs else game.setup.rate_for(game.setup.groups[-1].behaviour)
        return restarted

    def _rates(self, places: list[int]) -> Floats:
        owners = self._game.owners
        setup = self._game.setup
        rates = owners.rates.copy()
        for place in places:
            members = setup.groups[place]
            rates[owners.group_of == place] = setup.rate_for(members.behaviour)
            rates[members.jobs] = members.rates
        return rates
