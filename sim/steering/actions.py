"""What a user's process can do to a run, once it is known to be right. Each is one of the model's own events."""

from agents.owner.adversary import pick_from
from agents.owner.moves import impose
from agents.owner.placement import admit_another_first_job, place_unplaced
from machines.arrays import Floats
from machines.errors import InputError
from sim.engines.processes import Processes
from sim.game.arrivals import register
from sim.game.game import Game
from sim.game.limits import Limits
from sim.game.outages import bring_back, take_down
from sim.game.shocks import note_recovery
from sim.game.world import arrive, plan_next_shock
from sim.records.settings import Change
from sim.steering.newcomers import Newcomers
from sim.steering.snapshots import Switch


class Actions:
    def __init__(self, game: Game, limits: Limits, engine: Processes) -> None:
        self._game = game
        self._limits = limits
        self._engine = engine
        self.newcomers = Newcomers(game)
        self.switches: list[Switch] = []
        self.changes: list[Change] = []
        self.count = 0

    def reach(self, time: float) -> None:
        """Bring the game to the instant of an action."""
        self.check_open(time)
        self._engine.reach(time)
        if self._game.cluster.agenda.over and self._limits.outcome:  # it met a limit on its way
            self._engine.turns.go_on_soon()
            raise InputError(f"the run reached its limit on wakes at {self._limits.end_time:g}, and takes no action")

    def check_open(self, time: float) -> None:
        if self._limits.is_final or time > self._game.setup.horizon:
            limit = "limit on wakes" if self._limits.stopped_by == "wakes" else "horizon"
            raise InputError(f"the run has reached its {limit}, and takes no more actions")

    def submit(self, row: Floats, machine: int | None, name: str | None, weight: float) -> int:
        game = self._game
        job = self.newcomers.add(row, machine, name, weight, game.cluster.agenda.now)
        if game.cluster.agenda.begun:
            game.world.open_unplanned_shock()
            arrive(game.world, job)
        else:
            register(game.world.arrivals, job)
            game.start[job] = admit_another_first_job(game.owners, job)
            game.note_initial_state()
            self._engine.start_owner(job)
        if lifetimes := game.setup.lifetimes:
            game.world.departures.plan(job, game.cluster.agenda.now + float(lifetimes.take(1)[0]))
            game.world.reserve_shocks()
            plan_next_shock(game.world)
        self._finish()
        return job

    def move(self, job: int, machine: int) -> None:
        world = self._game.world
        self.newcomers.make_room()
        note_recovery(world.shocks, world.owners, world.arrivals.jobs)
        impose(world.owners, job, machine)
        self._engine.notifications.tell_move(job)
        self._finish()

    def switch(self, machine: int, up: bool) -> None:
        """A machine returns or fails."""
        world = self._game.world
        now = self._game.cluster.agenda.now
        self.newcomers.make_room()
        self.newcomers.refine_grain(now)
        world.open_unplanned_shock()
        if up:
            bring_back(world.shocks, world.owners, machine)
        else:
            take_down(world.outages, world.shocks, world.owners, machine)
        world.outages.kept_down[machine] = not up
        place_unplaced(world.owners)
        self.switches.append((now, machine, up))
        self._finish()

    def cancel(self, job: int) -> None:
        world = self._game.world
        self.newcomers.make_room()
        world.open_unplanned_shock()
        world.cancel(job)
        self._engine.tell_cancelled(world.arrivals.cancelled - 1)
        self._finish()

    def change(self, change: Change) -> None:
        self.newcomers.make_room()
        self._game.world.open_unplanned_shock()
        self._engine.follow_change(self._engine.changes.make(change))
        self.changes.append(change)
        self._finish()

    def _finish(self) -> None:
        game = self._game
        self.count += 1
        game.observer.actions = self.count
        game.cluster.agenda.over = game.cluster.execution.unfinished == 0
        self._limits.note_action(self.newcomers.jobs)
        for adversary in game.adversaries:
            pick_from(adversary, game.cluster.agenda.now)
        self._engine.turns.go_on_soon()
