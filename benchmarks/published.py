"""Queueing experiments beside published values.

Two choices at load 0.9: simulations in Gast's rmf_tool give a mean flow time of 2.659 on 100 machines, drawn with
replacement, and the limit for many machines is 2.614.
"""

from scenarios import generate
from sim import simulate, statistics


def mean_flow_time(jobs: int, machines: int, mechanism: str, seed: int, **settings: object) -> float | None:
    """Of exponential jobs at load 0.9, each sent to the shortest queue that it sees."""
    instance = generate("identical", jobs, machines, sizes="exponential", seed=seed)
    world = {"mode": "live", "arrivals": {"rate": 0.9 * machines}, "start": "shortest-queue", "rate": 0}
    return simulate(instance, mechanism, **world, **settings, seed=seed, engine="compiled", record=False).mean_flow_time


def two_choices(jobs: int, machines: int, runs: int) -> None:
    times = [mean_flow_time(jobs, machines, "equi", seed, sample=2, warmup=150) for seed in range(runs)]
    print(f"Two choices of {machines:,}: {statistics.mean(times)}", flush=True)


def old_information() -> None:
    """Mitzenmacher's experiment: FIFO servers, and a board of queue lengths that is refreshed every 10."""
    for sample in (1, 2, 3, None):
        times = [
            mean_flow_time(500_000, 100, "fifo", seed, sample=sample, refresh=10, warmup=1000) for seed in range(5)
        ]
        print(f"The shortest of {sample or 'all'} on a stale board: {statistics.mean(times)}", flush=True)


if __name__ == "__main__":
    two_choices(500_000, 100, 20)
    two_choices(5_000_000, 10_000, 5)
    old_information()
