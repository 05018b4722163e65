"""The events for which a user's process can wait."""

import simpy


class Notifications:
    """An event is made when somebody first asks for it, so that a run which nobody watches pays nothing."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self.awaited_ends: dict[int, simpy.Event] = {}
        self.awaits_move: simpy.Event | None = None
        self._done = env.event()

    def ended(self, job: int) -> simpy.Event:
        if job not in self.awaited_ends:
            self.awaited_ends[job] = self._env.event()
        return self.awaited_ends[job]

    def moved(self) -> simpy.Event:
        self.awaits_move = self.awaits_move or self._env.event()
        return self.awaits_move

    def done(self) -> simpy.Event:
        return self._done

    def tell_end(self, job: int, time: float) -> None:
        if event := self.awaited_ends.pop(job, None):
            event.succeed(time)

    def tell_move(self, job: int) -> None:
        if event := self.awaits_move:
            self.awaits_move = None
            event.succeed(job)

    def tell_done(self, outcome: str | None) -> None:
        self._done.succeed(outcome)

    def expect_done(self) -> None:
        """The run continues, so there is a new event for its end."""
        if self._done.triggered:
            self._done = self._env.event()
