"""The improvement graph of a small game, and the Markov chain that Poisson owners make of it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from machines.errors import InputError, require_number, unknown
from machines.instance import Instance
from machines.instance.instance import as_instance
from machines.mechanisms import get_mechanism
from machines.mechanisms.base import Mechanism, check_placement
from sim.exact.rational import RationalGame
from sim.text import Displayed, Rows, counted, game_label, listed, number

if TYPE_CHECKING:
    import networkx as nx

MAX_ASSIGNMENTS = 100_000
Assignment = tuple[int, ...]


@dataclass(frozen=True)
class Convergence:
    """Exact means for Poisson clocks and fresh information. They are infinite if the moves may never end.

    `probabilities` gives the chance of ending in each equilibrium, and `never` that of ending in none.
    """

    expected_time: float
    expected_moves: float
    probabilities: dict[Assignment, float]
    never: float


@dataclass(frozen=True, eq=False, repr=False)
class ImprovementGraph(Displayed):
    """Every improving move of a small game.

    Attributes:
        instance: The game.
        mechanism: Its mechanism.
        graph: A NetworkX graph. A node is an assignment, with its `max_completion_time`. An edge has the `job` that
            moves, and says whether it is that job's `best` response.
        warnings: What a reader of the result should know.
    """

    instance: Instance
    mechanism: Mechanism
    graph: "nx.DiGraph"
    warnings: tuple[str, ...] = ()

    @cached_property
    def sinks(self) -> list[Assignment]:
        """The pure equilibria."""
        return [node for node, degree in self.graph.out_degree if not degree]

    def cycles(self) -> Iterator[list[Assignment]]:
        """Every simple cycle. There can be very many, so take only as many as you need."""
        import networkx as nx

        return nx.simple_cycles(self.graph)

    @cached_property
    def longest_path(self) -> list[Assignment] | None:
        """The assignments along a longest sequence of improving moves; None if there is a cycle."""
        import networkx as nx

        return nx.dag_longest_path(self.graph) if nx.is_directed_acyclic_graph(self.graph) else None

    def convergence(self, start: ArrayLike | None = None, *, rate: float = 1.0, rule: str = "best") -> Convergence:
        """What to expect from `start`, or from a uniformly random one, under the rule "best" or "better"."""
        from scipy.sparse import identity
        from scipy.sparse.csgraph import connected_components, dijkstra
        from scipy.sparse.linalg import spsolve, spsolve_triangular

        require_number("rate", rate, 0, above=True)
        nodes, rates = self._rates(rule)
        chances = np.full(len(nodes), 1 / len(nodes))
        if start is not None:
            first = tuple(check_placement(self.instance, self.mechanism, start, "start").tolist())
            chances = np.array([float(node == first) for node in nodes])
        leaving = rates.sum(axis=1)
        sinks = np.flatnonzero(leaving == 0)
        reached = np.isfinite(dijkstra(rates, indices=np.flatnonzero(chances), min_only=True))
        ending = np.isfinite(dijkstra(rates.T, indices=sinks, min_only=True)) if len(sinks) else np.zeros_like(reached)
        passing = np.flatnonzero(reached & ending & (leaving > 0))
        # The expected visits v to the passing states solve v = chances + v·P. In topological order that is triangular.
        parts, labels = connected_components(rates, connection="strong")
        passing = passing[np.argsort(-labels[passing], kind="stable")]
        steps = rates[passing].multiply(1 / leaving[passing, None]).tocsr()
        system = (identity(len(passing)) - steps[:, passing].T).tocsr()
        visits = np.zeros(0)
        if len(passing):
            rows, columns = system.nonzero()
            triangular = parts == len(nodes) and (rows >= columns).all()
            solve = spsolve_triangular if triangular else lambda a, b: spsolve(a.tocsc(), b, permc_spec="NATURAL")
            visits = solve(system, chances[passing])
        ends = (chances + visits @ steps)[sinks]
        probabilities = {nodes[sink]: float(chance) for sink, chance in zip(sinks, ends, strict=True)}
        if (reached & ~ending).any():
            return Convergence(math.inf, math.inf, probabilities, 1 - float(ends.sum()))
        return Convergence(float(visits @ (1 / leaving[passing]) / rate), float(visits.sum()), probabilities, 0.0)

    def _rates(self, rule: str) -> tuple[list[Assignment], Any]:
        from scipy.sparse import coo_array

        if rule not in ("best", "better"):
            raise unknown("rule", rule, ("best", "better"))
        index = {node: place for place, node in enumerate(self.graph)}
        rows = []
        columns = []
        values = []
        for node, edges in self.graph.adjacency():
            movers = [edge["job"] for edge in edges.values()]
            for target, edge in edges.items():
                if rule == "better" or edge["best"]:
                    rows.append(index[node])
                    columns.append(index[target])
                    values.append(1 / movers.count(edge["job"]) if rule == "better" else 1.0)
        places = np.array(rows, dtype=np.int32), np.array(columns, dtype=np.int32)
        return list(index), coo_array((np.array(values, dtype=float), places), shape=(len(index),) * 2).tocsr()

    def _title(self) -> str:
        degree = self.mechanism.degree(self.instance.machines)
        return f"Improvement graph of {game_label(self.instance, self.mechanism.name, degree)}"

    def _rows(self) -> Rows:
        size = f"{counted(len(self.graph), 'assignment')}, {counted(self.graph.number_of_edges(), 'improving move')}"
        path = self.longest_path
        play = self.convergence()
        length = ("longest path", counted(len(path) - 1, "move")) if path else None
        time = f"never, with probability {number(play.never)}" if play.never else number(play.expected_time)
        return [
            ("size", size),
            ("equilibria", f"{len(self.sinks):,}"),
            length or ("a cycle", " → ".join(map(listed, next(self.cycles())))),
            ("mean convergence time", f"{time} (best response at rate 1, from a random start)"),
            *(("warning", text) for text in self.warnings),
        ]


def improvement_graph(
    instance: Instance | ArrayLike, mechanism: Mechanism | str | Mapping[str, Any] = "dcoord"
) -> ImprovementGraph:
    """Every improving move of a game with at most 100,000 assignments. Ties are decided exactly.

    Args:
        instance: An `Instance`, or a matrix with a row for each job and a column for each machine.
        mechanism: A built-in's name, or a `Mechanism`.

    Returns:
        The graph, with its equilibria, its cycles and the expected time to converge.

    Examples:
        >>> improvement_graph([[3, 4], [2, 5]], "makespan").sinks
        [(0, 1), (1, 0)]
    """
    import networkx as nx

    game = RationalGame(as_instance(instance), get_mechanism(mechanism))
    if game.size > MAX_ASSIGNMENTS:
        raise InputError(
            f"the game has about 10^{math.log10(game.size):.1f} assignments; "
            f"an improvement graph holds {MAX_ASSIGNMENTS:,}"
        )
    graph = nx.DiGraph()
    graph.add_nodes_from(itertools.product(*game.choices))
    for node, facts in graph.nodes.items():
        masks = game.masks(node)
        facts["max_completion_time"] = max(game.times(here, masks[here])[job] for job, here in enumerate(node))
        for job, here in enumerate(node):
            better = [to for to in game.choices[job] if to != here and game.prefers(job, to, here, masks)]
            best = here
            for machine in better:
                best = machine if best == here or game.prefers(job, machine, best, masks) else best
            for machine in better:
                graph.add_edge(node, (*node[:job], machine, *node[job + 1 :]), job=job, best=machine == best)
    return ImprovementGraph(game.instance, game.mechanism, nx.freeze(graph), game.warnings())
