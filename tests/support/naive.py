"""A naive simulator in fractions, written from docs/reference/model.md. It calls nothing of the product.

It knows every built-in mechanism, best response, and the clocks and durations that are not random. A forbidden pair is
None. A root is taken to 60 digits, so times are compared after `rounded`, to 25.
"""

import copy
import math
from fractions import Fraction

from tests.support import definitions

DEGREE = 2  # the default, on up to four machines


def rounded(time):
    return time if time == math.inf else round(time, 25)


def shortened(number):
    """The same number, unless a root has given it more digits than it knows."""
    return number if number.denominator < 10**60 else round(number, 60)


class Plan:
    """The page's section on timelines."""

    def __init__(self, start, work, times):
        self.start, self.work, self.ends = start, work, {job: start + times[job] for job in work}
        self.order = sorted(work, key=times.get)
        self.flat = rounded(sum(work[job] / times[job] for job in work)) <= 1
        self.takes, before = {}, 0
        for job in self.order:
            self.takes[job] = work[job] / (times[job] - (0 if self.flat else before))
            before += work[job]

    def left(self, time):
        left, last = dict(self.work), self.start
        for edge in sorted({time, *(end for end in self.ends.values() if end < time)}):
            free = 1
            for job in self.order:
                if self.ends[job] >= edge:
                    share = self.takes[job] * (1 if self.flat else free)
                    left[job] -= share * (edge - last)
                    free -= share
            last = edge
        return {job: shortened(work) for job, work in left.items()}


class Booking:
    """One job at a time, in the order of `work`. Here the `ends` are when the work is done."""

    def __init__(self, start, work):
        self.work, self.ends = work, {}
        for job, amount in work.items():
            start = self.ends[job] = start + amount

    def left(self, time):
        return {job: min(work, self.ends[job] - time) for job, work in self.work.items()}


class Machine:
    def __init__(self):
        self.up, self.queue, self.plan, self.running, self.free_at = True, {}, None, set(), 0


class Naive:
    def __init__(self, times, name, *, mode, start, clock, rate, horizon, **settings):
        self.times, self.name, self.mode, self.homes = times, name, mode, start
        self.clock, self.rate, self.horizon = clock, rate, horizon
        self.jobs, self.at_work = range(len(times)), mode in ("live", "booked")
        usual = {"refresh": 0, "latency": 0, "delay": 0, "epsilon": 0, "confirm": False, "restart": False}
        usual |= {"project": False, "probes": None, "updates": None, "lifetime": None, "changes": []}
        usual |= {"arrivals": [0] * len(times), "weights": [1] * len(times), "failures": []}
        vars(self).update(usual | settings)
        self.machines = [Machine() for _ in times[0]]
        self.now, self.moves, self.ends, self.dropped = Fraction(0), [], {}, 0
        self.waiting, self.flights, self.free = set(), {}, dict.fromkeys(self.jobs, 0)
        self.promises, self.held, self.broken = {}, set(), 0
        self.must_look, self.met_failure, self.stranded, self.joins = set(), set(), set(), {}
        self.cancelled, self.decided_under, self.board_origin = {}, {}, 0
        self.departures = [arrival + life for arrival, life in zip(self.arrivals, self.lifetime or (), strict=False)]
        for job in self.jobs:
            if self.arrivals[job] == 0:
                self.admit(job)
        self.board, self.board_times = self.snapshot(0), [0] * len(self.machines)

    def is_now(self, time):
        return time is not None and rounded(time) == rounded(self.now)

    def ratio(self, job, machine):
        return self.times[job][machine] / min(time for time in self.times[job] if time is not None)

    def accepts(self, job, machine):
        refuses = self.name in ("afjms2", "balance")
        return self.times[job][machine] is not None and not (refuses and self.ratio(job, machine) > len(self.machines))

    def priced(self, machine, work, job):
        jobs = {
            one: definitions.Job(work[one], self.ratio(one, machine), self.weights[one], self.arrivals[one])
            for one in work
        }
        return definitions.completion_time(self.name, jobs, job, len(self.machines), DEGREE)

    def plan(self, machine, work):
        return Plan(self.now, work, {job: self.priced(machine, work, job) for job in work})

    def snapshot(self, time):
        """The machines, with the work that is left at `time`."""
        machines = [copy.copy(machine) for machine in self.machines]
        for machine in machines:
            left = machine.plan.left(time) if self.at_work and machine.queue else machine.queue
            machine.queue = {job: left[job] for job in machine.queue}
        return machines

    def projected(self):
        """The board's machines, after they have worked on until now with no job joining or leaving."""
        machines = [copy.copy(machine) for machine in self.board]
        for index, machine in enumerate(machines):
            if self.at_work and machine.queue:
                left, ends = machine.plan.left(self.now), machine.plan.ends
                machine.queue = {job: left[job] for job in machine.queue if rounded(ends[job]) > rounded(self.now)}
            begins = max(machine.free_at, self.board_times[index])
            if self.mode == "batched" and machine.queue and rounded(begins) < rounded(self.now):
                machine.free_at = begins + max(self.priced(index, machine.queue, job) for job in machine.queue)
                machine.queue = {}
        return machines

    def view(self):
        if not self.refresh:
            return self.snapshot(self.now)
        return self.projected() if self.project and self.mode != "settle" else self.board

    def where(self, job):
        """The machine from which the job could move."""
        here = next((index for index, machine in enumerate(self.machines) if job in machine.queue), None)
        begun = self.mode == "booked" and here is not None and rounded(self.part_left(job, here)) < 1
        return None if begun else here

    def part_left(self, job, here):
        return self.machines[here].plan.left(self.now)[job] / self.times[job][here]

    def fraction(self, job):
        here = self.where(job)
        return 1 if self.mode != "live" or self.restart or here is None else self.part_left(job, here)

    def quote(self, view, job, machine):
        work = {job: self.fraction(job) * self.times[job][machine]} | view[machine].queue
        return self.priced(machine, work, job) + max(0, view[machine].free_at - self.now)

    def cost(self, view, job):
        here = self.where(job)
        if self.mode == "booked":
            return self.promises[job] - self.now
        return self.machines[here].plan.ends[job] - self.now if self.mode == "live" else self.quote(view, job, here)

    def ranked(self, view, job, among=None):
        among = range(len(view)) if among is None else among
        others = [k for k in among if k != self.where(job) and view[k].up and self.accepts(job, k)]
        return sorted((rounded(self.quote(view, job, machine)), machine) for machine in others)

    def best(self, view, job, among=None):
        return min(self.ranked(view, job, among), default=(math.inf, None))

    def look(self, view, job, among=None):
        """The best quote and its machine, and the machines by which the owner judges."""
        if self.probes and self.refresh:
            among = [machine for _, machine in self.ranked(view, job, among)[: self.probes]]
            view = self.snapshot(self.now)
        return *self.best(view, job, among), view

    def gains(self, quote, view, job, epsilon=0):
        return rounded(quote) < rounded(self.cost(view, job) * (1 - epsilon))

    def change(self, index, leaving=None, joining=None):
        machine, queue = self.machines[index], self.snapshot(self.now)[index].queue
        machine.queue = {job: work for job, work in queue.items() if job != leaving} | (joining or {})
        if self.mode == "live":
            machine.plan = self.plan(index, machine.queue)
        if self.mode == "booked":
            self.book(index, joining or {})

    def book(self, index, joining):
        machine = self.machines[index]
        for job in joining:
            self.promises[job] = self.now + self.priced(index, machine.queue, job)
        order = sorted(machine.queue, key=lambda job: rounded(self.promises[job]))
        machine.queue = {job: machine.queue[job] for job in order}
        machine.plan = Booking(self.now, machine.queue)
        for job, done in machine.plan.ends.items():
            self.broken += rounded(done) > rounded(self.promises[job])
            self.promises[job] = max(done, self.promises[job])

    def put(self, job, machine, fraction):
        self.change(machine, joining={job: fraction * self.times[job][machine]})

    def place(self, job, machine):
        if machine is None or not self.machines[machine].up:
            machine = self.best(self.snapshot(self.now), job)[1]
        if machine is None:
            self.waiting.add(job)
        else:
            self.put(job, machine, 1)

    def admit(self, job):
        if self.homes == "rule":
            self.must_look.add(job)
        else:
            self.place(job, self.homes[job])

    def choose_first_machine(self, view, job):
        """Return the machine if the job reaches it at once."""
        up = [index for index, machine in enumerate(self.machines) if machine.up]
        target = self.look(view, job, up if job in self.met_failure else None)[1]
        if target is None:
            target = self.best(self.snapshot(self.now), job)[1]
        if target is None:
            self.stranded.add(job)
            return None
        self.free[job] = self.now + self.latency + self.delay
        if self.free[job] > self.now:
            self.flights[job] = self.free[job], None, target
            return None
        if target in up:
            return target
        self.met_failure.add(job)
        return self.choose_first_machine(view, job)

    def join(self, job, target):
        if self.machines[target].up:
            self.put(job, target, 1)
            self.joins[job] = self.now, target
        else:
            self.must_look.add(job)
            self.met_failure.add(job)

    def commit(self, job, source, target):
        if source is None and job not in self.cancelled:
            self.join(job, target)
            return
        truth = self.snapshot(self.now)
        valid = job not in self.cancelled and self.where(job) == source and truth[target].up
        confirm, epsilon = self.decided_under.get(job, (False, 0))
        if valid and confirm:
            valid = self.gains(self.quote(truth, job, target), truth, job, epsilon)
        if not valid:
            self.dropped += 1
            return
        fraction = self.fraction(job)
        self.change(source, leaving=job)
        self.put(job, target, fraction)
        self.moves.append((self.now, job, source, target))

    def next_wake(self, job):
        """The first after now."""
        first = Fraction(1) if self.clock == "synchronous" else Fraction(job + 1, len(self.jobs))
        return (first + max(0, math.floor(rounded(self.now * self.rate - first)) + 1)) / self.rate

    def working(self, machine):
        return list(machine.queue if self.at_work else machine.running)

    def finish_jobs(self):
        for machine in self.machines:
            for job in self.working(machine):
                if self.is_now(machine.plan.ends[job]):
                    self.held.add(job)
                    machine.queue = {other: work for other, work in machine.queue.items() if other != job}
                    machine.running = machine.running - {job}
        for job in [job for job in self.held if self.mode != "booked" or self.is_now(self.promises[job])]:
            self.ends[job] = self.now
            self.held.remove(job)

    def cancel(self, job):
        self.cancelled[job] = self.now
        for jobs in (self.waiting, self.must_look, self.stranded, self.held):
            jobs.discard(job)
        for index, machine in enumerate(self.machines):
            if job in machine.queue:
                self.change(index, leaving=job)
            if job in machine.running:
                machine.running = machine.running - {job}
                left = machine.plan.left(self.now)
                machine.plan = self.plan(index, {other: left[other] for other in sorted(machine.running)})
                machine.free_at = max(machine.plan.ends.values(), default=0)

    def change_settings(self):
        for change in self.changes:
            if self.is_now(change["at"]):
                if change.get("refresh", self.refresh) != self.refresh:
                    self.board, self.board_times = self.snapshot(self.now), [self.now] * len(self.machines)
                    self.board_origin = self.now
                vars(self).update({key: value for key, value in change.items() if key != "at"})

    def change_world(self):
        for job, time in enumerate(self.departures):
            if self.is_now(time) and job not in self.ends:
                self.cancel(job)
        homeless = set()
        for outage in self.failures:
            if self.is_now(outage.get("until")):
                self.machines[outage["machine"]].up = True
                homeless, self.waiting = homeless | self.waiting, set()
                self.must_look, self.stranded = self.must_look | self.stranded, set()
        for outage in self.failures:
            if self.is_now(outage["at"]):
                machine = self.machines[outage["machine"]]
                homeless |= set(machine.queue) | machine.running
                self.broken += len(machine.queue)
                machine.up, machine.queue, machine.running, machine.free_at = False, {}, set(), 0
        for job in sorted(homeless):
            self.place(job, None)
        for job in self.jobs:
            if self.arrivals[job] > 0 and self.is_now(self.arrivals[job]):
                self.admit(job)

    def wake(self, jobs):
        shown, moves = self.view(), []
        for job in sorted({*jobs, *self.must_look}):
            if job in self.must_look:
                self.must_look.remove(job)
                if (target := self.choose_first_machine(shown, job)) is not None:
                    moves.append((job, None, target))
                continue
            if self.where(job) is None or rounded(self.now) < rounded(self.free[job]):
                continue
            self.free[job] = self.now + self.latency
            quote, target, view = self.look(shown, job)
            if self.gains(quote, view, job, self.epsilon):
                self.decided_under[job] = self.confirm, self.epsilon
                self.free[job] += self.delay
                if self.free[job] > self.now:
                    self.flights[job] = self.free[job], self.where(job), target
                else:
                    moves.append((job, self.where(job), target))
        for move in moves:
            self.commit(*move)

    def start_batches(self):
        for index, machine in enumerate(self.machines):
            if self.mode == "batched" and machine.queue and not machine.running:
                machine.plan = self.plan(index, machine.queue)
                machine.running, machine.queue = set(machine.queue), {}
                machine.free_at = max(machine.plan.ends.values())

    def refresh_board(self):
        """`updates` has, for each machine, the times of its updates that arrive. Without it, all come together."""
        for index, known in enumerate(self.board_times):
            if self.updates:
                last = max(time for time in self.updates[index] if rounded(time) <= rounded(self.now))
            else:
                last = self.board_origin + rounded((self.now - self.board_origin) / self.refresh) // 1 * self.refresh
            if last != known:
                self.board[index], self.board_times[index] = self.snapshot(last)[index], last

    def run(self):
        """Play to the horizon, or until all jobs have ended."""
        waking = []
        while rounded(self.now) <= rounded(self.horizon):
            if self.refresh:
                self.refresh_board()
            self.finish_jobs()
            if len(self.ends) + len(self.cancelled) == len(self.jobs):
                break
            self.change_world()
            if len(self.ends) + len(self.cancelled) == len(self.jobs):
                break
            self.change_settings()
            for job in sorted(job for job, flight in self.flights.items() if self.is_now(flight[0])):
                self.commit(job, *self.flights.pop(job)[1:])
            self.wake(waking)
            self.start_batches()
            wakes = {job: self.next_wake(job) for job in self.jobs}
            coming = [*wakes.values(), *self.arrivals, *(flight[0] for flight in self.flights.values())]
            coming += [outage[key] for outage in self.failures for key in ("at", "until") if key in outage]
            coming += [machine.plan.ends[job] for machine in self.machines for job in self.working(machine)]
            coming += [*self.departures, *(change["at"] for change in self.changes)]
            coming += [self.promises[job] for job in self.held]
            self.now = min(time for time in coming if rounded(time) > rounded(self.now))
            waking = [job for job in self.jobs if self.is_now(wakes[job])]
        return self
