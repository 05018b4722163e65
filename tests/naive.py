"""A naive simulator in exact fractions, written from docs/model.md. It calls nothing of the product.

It knows the mechanisms that need no root, best response, and the clocks and durations that are not random.
A forbidden pair is None.
"""

import copy
import math
from fractions import Fraction

MECHANISMS = ("makespan", "shortest-first", "longest-first", "equi", "afjms1", "afjms2")


def completion_times(name, work, ratio, machines):
    """For one machine: `work` and `ratio` map its jobs to w and ρ."""

    def band(job):
        return math.floor(ratio[job]).bit_length() if name == "afjms2" else 0

    def place(job):
        return {"longest-first": -work[job], "afjms1": ratio[job]}.get(name, work[job]), job

    def time(job):
        if name == "makespan":
            return sum(work.values())
        if name == "equi":
            return sum(min(other, work[job]) for other in work.values())
        up_to = sum(work[other] for other in work if band(other) == band(job) and place(other) <= place(job))
        return up_to * (machines.bit_length() if name == "afjms2" else 1)

    return {job: time(job) for job in work}


class Plan:
    """The page's section on timelines."""

    def __init__(self, start, work, times):
        self.start, self.work, self.ends = start, work, {job: start + times[job] for job in work}
        self.order = sorted(work, key=times.get)
        self.flat = sum(work[job] / times[job] for job in work) <= 1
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
        return left


class Machine:
    def __init__(self):
        self.up, self.queue, self.plan, self.running, self.free_at = True, {}, None, set(), 0


class Naive:
    def __init__(self, times, name, *, mode, start, clock, rate, horizon, **settings):
        self.times, self.name, self.mode, self.homes = times, name, mode, start
        self.clock, self.rate, self.horizon = clock, rate, horizon
        self.jobs = range(len(times))
        usual = {"refresh": 0, "latency": 0, "delay": 0, "epsilon": 0, "confirm": False, "restart": False}
        vars(self).update(usual | {"arrivals": [0] * len(times), "failures": []} | settings)
        self.machines = [Machine() for _ in times[0]]
        self.now, self.moves, self.ends, self.dropped = Fraction(0), [], {}, 0
        self.waiting, self.flights, self.free = set(), {}, dict.fromkeys(self.jobs, 0)
        for job in self.jobs:
            if self.arrivals[job] == 0:
                self.put(job, start[job], 1)
        self.board, self.board_time = self.snapshot(0), 0

    def ratio(self, job, machine):
        return self.times[job][machine] / min(time for time in self.times[job] if time is not None)

    def accepts(self, job, machine):
        allowed = self.times[job][machine] is not None
        return allowed and (self.name != "afjms2" or self.ratio(job, machine) <= len(self.machines))

    def priced(self, machine, work):
        return completion_times(self.name, work, {job: self.ratio(job, machine) for job in work}, len(self.machines))

    def snapshot(self, time):
        """The machines, with the work that is left at `time`."""
        machines = [copy.copy(machine) for machine in self.machines]
        for machine in machines:
            left = machine.plan.left(time) if self.mode == "live" and machine.queue else machine.queue
            machine.queue = {job: left[job] for job in machine.queue}
        return machines

    def where(self, job):
        return next((index for index, machine in enumerate(self.machines) if job in machine.queue), None)

    def fraction(self, job):
        here = self.where(job)
        if self.mode != "live" or self.restart or here is None:
            return 1
        return self.machines[here].plan.left(self.now)[job] / self.times[job][here]

    def quote(self, view, job, machine):
        work = {job: self.fraction(job) * self.times[job][machine]} | view[machine].queue
        return self.priced(machine, work)[job] + max(0, view[machine].free_at - self.now)

    def cost(self, view, job):
        here = self.where(job)
        return self.machines[here].plan.ends[job] - self.now if self.mode == "live" else self.quote(view, job, here)

    def best(self, view, job):
        others = [k for k in range(len(view)) if k != self.where(job) and view[k].up and self.accepts(job, k)]
        return min(((self.quote(view, job, machine), machine) for machine in others), default=(math.inf, None))

    def change(self, index, leaving=None, joining=None):
        machine, queue = self.machines[index], self.snapshot(self.now)[index].queue
        machine.queue = {job: work for job, work in queue.items() if job != leaving} | (joining or {})
        if self.mode == "live":
            machine.plan = Plan(self.now, machine.queue, self.priced(index, machine.queue))

    def put(self, job, machine, fraction):
        self.change(machine, joining={job: fraction * self.times[job][machine]})

    def place(self, job, machine):
        if machine is None or not self.machines[machine].up:
            machine = self.best(self.snapshot(self.now), job)[1]
        if machine is None:
            self.waiting.add(job)
        else:
            self.put(job, machine, 1)

    def commit(self, job, source, target):
        truth = self.snapshot(self.now)
        valid = self.where(job) == source and truth[target].up
        if valid and self.confirm:
            valid = self.quote(truth, job, target) < self.cost(truth, job) * (1 - self.epsilon)
        if not valid:
            self.dropped += 1
            return
        fraction = self.fraction(job)
        self.change(source, leaving=job)
        self.put(job, target, fraction)
        self.moves.append((self.now, job, source, target))

    def next_wake(self, job):
        """The first after now."""
        first = Fraction(
            1 if self.clock == "synchronous" else job + 1, 1 if self.clock == "synchronous" else len(self.jobs)
        )
        return (first + max(0, math.floor(self.now * self.rate - first) + 1)) / self.rate

    def working(self, machine):
        return list(machine.queue if self.mode == "live" else machine.running)

    def finish_jobs(self):
        for machine in self.machines:
            for job in self.working(machine):
                if machine.plan.ends[job] == self.now:
                    self.ends[job] = self.now
                    machine.queue = {other: work for other, work in machine.queue.items() if other != job}
                    machine.running = machine.running - {job}

    def change_world(self):
        homeless = set()
        for outage in self.failures:
            if outage.get("until") == self.now:
                self.machines[outage["machine"]].up = True
                homeless, self.waiting = homeless | self.waiting, set()
        for outage in self.failures:
            if outage["at"] == self.now:
                machine = self.machines[outage["machine"]]
                homeless |= set(machine.queue) | machine.running
                machine.up, machine.queue, machine.running, machine.free_at = False, {}, set(), 0
        for job in sorted(homeless):
            self.place(job, None)
        for job in self.jobs:
            if self.arrivals[job] == self.now > 0:
                self.place(job, self.homes[job])

    def wake(self, jobs):
        view, moves = self.board if self.refresh else self.snapshot(self.now), []
        for job in jobs:
            if self.where(job) is None or self.now < self.free[job]:
                continue
            self.free[job] = self.now + self.latency
            quote, target = self.best(view, job)
            if quote < self.cost(view, job) * (1 - self.epsilon):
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
                machine.plan = Plan(self.now, machine.queue, self.priced(index, machine.queue))
                machine.running, machine.queue = set(machine.queue), {}
                machine.free_at = max(machine.plan.ends.values())

    def run(self):
        """Play to the horizon, or until all jobs have ended."""
        waking = []
        while self.now <= self.horizon:
            if self.refresh and self.now // self.refresh * self.refresh != self.board_time:
                self.board_time = self.now // self.refresh * self.refresh
                self.board = self.snapshot(self.board_time)
            self.finish_jobs()
            if len(self.ends) == len(self.jobs):
                break
            self.change_world()
            for job in sorted(job for job, flight in self.flights.items() if flight[0] == self.now):
                self.commit(job, *self.flights.pop(job)[1:])
            self.wake(waking)
            self.start_batches()
            wakes = {job: self.next_wake(job) for job in self.jobs}
            coming = [*wakes.values(), *self.arrivals, *(flight[0] for flight in self.flights.values())]
            coming += [outage[key] for outage in self.failures for key in ("at", "until") if key in outage]
            coming += [machine.plan.ends[job] for machine in self.machines for job in self.working(machine)]
            self.now = min(time for time in coming if time > self.now)
            waking = [job for job in self.jobs if wakes[job] == self.now]
        return self
