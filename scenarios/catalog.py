"""Named instances, each of which shows one fact about one mechanism."""

from collections.abc import Mapping, Sequence
from math import inf
from types import MappingProxyType

from machines import (
    AFJMS1,
    BCoord,
    DCoord,
    Instance,
    LCoord,
    LongestFirst,
    Makespan,
    Mechanism,
    ShortestFirst,
    get_mechanism,
)
from scenarios.families import HardInstance, hard_family

# For each degree, a game in which BCOORD has no pure equilibrium. `docs/research/bcoord.md` has the proof.
BCOORD_GAMES = {
    2: [
        [528, inf, 359, inf],
        [inf, 105, 29, inf],
        [317, 449, inf, inf],
        [inf, 261, inf, 199],
        [342, inf, inf, 393],
        [inf, inf, 667, inf],
        [inf, inf, inf, 221],
    ],
    3: [
        [287, inf, 190, inf],
        [inf, 63, 13, inf],
        [177, 260, inf, inf],
        [inf, 148, inf, 106],
        [190, inf, inf, 219],
        [inf, inf, 344, inf],
        [inf, inf, inf, 131],
    ],
}
_ENTRIES: list[tuple[str, Mechanism, Sequence[Sequence[float]], str]] = [
    (
        "makespan-swap",
        Makespan(),
        [[1, 1000], [1000, 1]],
        "Both jobs on their slow machines is an equilibrium. The price of anarchy is the slow time, here 1000.",
    ),
    *(
        (
            f"shortest-first-{machines}",
            ShortestFirst(),
            hard_family("staircase", machines).instance.times.tolist(),
            f"An equilibrium ends at least m/2 = {machines / 2:g} times later than the optimum.",
        )
        for machines in (3, 4, 5, 6)
    ),
    ("afjms1-restless", AFJMS1(), [[4, 12, 33], [2, 17, 4], [12, 17, 44], [12, inf, 19]], "No pure equilibrium."),
    (
        "longest-first-restless",
        LongestFirst(),
        [[12, 18, 5], [inf, 7, 8], [24, 11, 2], [8, 1, 6]],
        "No pure equilibrium.",
    ),
    (
        "bcoord-cycle",
        BCoord(2),
        [[61, inf, 107], [235, 111, inf], [299, 230, inf], [inf, 90, 92], [80, inf, 116]],
        "Improving moves can go round a cycle, so there is no potential. The game has an equilibrium all the same.",
    ),
    ("bcoord-no-equilibrium", BCoord(2), BCOORD_GAMES[2], "No pure equilibrium, under our reconstruction of BCOORD."),
    (
        "dcoord-anarchy-2",
        DCoord(2),
        [[82, 29], [29, 82]],
        "The price of anarchy is 4.7547, the worst that the search found for d = 2.",
    ),
    (
        "dcoord-anarchy-3",
        DCoord(3),
        [[89, 21], [21, 89]],
        "The price of anarchy is 6.8585, the worst that the search found for d = 3.",
    ),
    (
        "dcoord-stability",
        DCoord(2),
        [
            [inf, inf, 55, 122],
            [inf, inf, 70, 160],
            [inf, 122, 25, inf],
            [120, inf, inf, 41],
            [149, inf, 51, inf],
            [inf, inf, 1, 17],
        ],
        "The price of stability is 2.3358, the worst that the search found for d = 2.",
    ),
    (
        "lcoord-anarchy-2",
        LCoord(2),
        [[35, 99], [99, 35]],
        "The price of anarchy is 4.7572, the worst that the search found for d = 2.",
    ),
    (
        "lcoord-anarchy-3",
        LCoord(3),
        [[24, 95], [95, 24]],
        "The price of anarchy is 6.2616, the worst that the search found for d = 3.",
    ),
    (
        "lcoord-stability",
        LCoord(2),
        [
            [94, 33, inf, inf],
            [inf, inf, 95, 23],
            [inf, 93, inf, 44],
            [1, 1, inf, inf],
            [140, inf, inf, 95],
            [inf, 1, 1, inf],
        ],
        "The price of stability is 2.0304, the worst that the search found for d = 2.",
    ),
    (
        "lcoord-loses",
        LCoord(2),
        [[2, 8], [3, 5], [1, 11]],
        "The only equilibrium ends at 7, and DCOORD's only one at 6.455.",
    ),
    (
        "smith-sum",
        get_mechanism("smith"),
        [[8, 11, 4, 13, 14], [3, 3, 3, 2, 3], [1, 1, 1, 1, 1], [4, 7, 10, 9, 10], [6, 3, 6, 5, 6]],
        "For the weighted sum, the price of anarchy is 2.1299, the worst that the search found.",
    ),
    (
        "proportional-sum",
        get_mechanism("proportional"),
        [[inf, 6, 4], [inf, 15, 6], [inf, 7, 15]],
        "For the weighted sum, the price of anarchy is 2.1643, the worst that the search found.",
    ),
    (
        "equi-sum",
        get_mechanism("equi"),
        [[3, 3, 3, inf], [1, inf, 3, 3], [3, 9, 6, inf], [3, 3, 3, inf]],
        "For the sum, the price of anarchy is 2.1818, the worst that the search found.",
    ),
]
_WEIGHTS = {"smith-sum": [4, 17, 9, 11, 17], "proportional-sum": [15, 8, 20]}
HARD_INSTANCES: Mapping[str, HardInstance] = MappingProxyType(
    {
        name: HardInstance(Instance(times, weights=_WEIGHTS.get(name), name=name), mechanism, fact)
        for name, mechanism, times, fact in _ENTRIES
    }
)
