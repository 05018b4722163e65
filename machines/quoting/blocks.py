"""A `Formula`'s quotes on all machines. None can be ruled out, so they are worked out a block at a time."""

from machines.arrays import Floats, Ints
from machines.compiler import inline, kernel
from machines.compiler.routines import BLOCK, call
from machines.mechanisms.evaluation import RESULT, TIME, checked_end, checked_key, is_sound, tell_job, tell_machine
from machines.mechanisms.slots import halve, precedes
from machines.mechanisms.traits import BY_FORMULA
from machines.quoting.queues import Queues, at_work, key_slack
from machines.quoting.quotes import is_open, tell_neighbours, tell_queue, update_slots, wait_for
from machines.tolerances import MARGIN, SAME


@kernel
def gaining_by_formula(
    queues: Queues, job: int, row: Floats, fraction: float, goal: float, machines: Ints, quotes: Floats
) -> int:
    """Write the other machines that quote less than `goal`, and their quotes. Return how many there are."""
    policy = queues.policy
    table = queues.policy.arguments
    count = 0
    for first in range(0, len(row), BLOCK):
        asked = machines[count:]  # the gaining ones are then moved up within it
        cases = _ask(queues, job, row, first, fraction, goal * MARGIN, asked)
        if policy.needs_place:
            _find_places(queues, job, asked, cases)
        call(policy.end_routine, table, cases)
        sound = True
        for case in range(cases):
            sound &= is_sound(table[RESULT, case], table[TIME, case])
        if not sound:
            for case in range(cases):
                table[RESULT, case] = checked_end(policy, case)
        for case in range(cases):
            machine = asked[case]
            machines[count] = machine
            quotes[count] = table[RESULT, case] + wait_for(queues, machine)
            count += quotes[count] < goal
    return count


@inline
def _ask(queues: Queues, job: int, row: Floats, first: int, fraction: float, limit: float, asked: Ints) -> int:
    """List the machines of one block that could gain, and tell the formula of them. Return how many they are."""
    here = queues.jobs[job].machine
    least = queues.jobs[job].least
    cases = 0
    for machine in range(first, min(first + BLOCK, len(row))):
        asked[cases] = machine
        cases += machine != here and row[machine] * fraction < limit and is_open(queues, job, machine, row[machine])
    for case in range(cases if at_work(queues) else 0):
        update_slots(queues, asked[case])
    tell_job(queues.policy, job)
    for case in range(cases):
        machine = asked[case]
        tell_machine(queues.policy, case, machine, row[machine] * fraction, row[machine] / least)
        tell_queue(queues, case, machine, row[machine] * fraction, True)
    return cases


@inline
def _may_come_earlier(key: float, last_key: float, count: int, slack: float) -> bool:
    """Whether a job needs a search. One whose key is past the last, beyond any chain of near ties, comes last."""
    return key - last_key <= (count + 1) * (SAME * abs(key) + max(slack, 0.0))


@kernel
def _find_places(queues: Queues, job: int, asked: Ints, cases: int) -> None:
    """Tell each case what is ahead and behind."""
    policy = queues.policy
    slack = key_slack(queues)
    keys = queues.policy.arguments[RESULT]
    unsettled = policy.searches[2]
    count = 0
    if policy.order == BY_FORMULA:
        call(policy.key_routine, policy.arguments, cases)
    for case in range(cases):
        state = queues.machines[asked[case]]
        keys[case] = checked_key(policy, case) if policy.order == BY_FORMULA else job
        last_key = queues.slots[state.start + max(state.count - 1, 0)].key
        unsettled[count] = case
        count += (state.count > 0) & _may_come_earlier(keys[case], last_key, state.count, slack)
        tell_neighbours(queues, case, asked[case], state.count, True)
    _search_in_step(queues, job, asked, count)


@inline
def _search_in_step(queues: Queues, job: int, asked: Ints, count: int) -> None:
    """Search for the unsettled cases' places by turns, so that the processor need not wait for one to go on."""
    slots = queues.slots
    slack = key_slack(queues)
    keys = queues.policy.arguments[RESULT]
    searches = queues.policy.searches
    longest = 0
    bases = searches[0]
    sizes = searches[1]
    unsettled = searches[2]
    for index in range(count):
        state = queues.machines[asked[unsettled[index]]]
        bases[index] = state.start
        sizes[index] = state.count
        longest = max(longest, state.count)
    while longest > 1:
        longest -= longest >> 1
        for index in range(count):
            if sizes[index] > 1:
                key = keys[unsettled[index]]
                bases[index], sizes[index] = halve(slots, bases[index], sizes[index], 0, key, job, slack)
    for index in range(count):
        case = unsettled[index]
        place = bases[index] + precedes(slots[bases[index]], 0, keys[case], job, slack)
        tell_neighbours(queues, case, asked[case], place - queues.machines[asked[case]].start, True)
