"""A run as the frames of an animation."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from PIL import Image

from machines.arrays import Ints
from sim.presentation import replay
from sim.presentation.colours import BUSY
from sim.presentation.figures import style
from sim.presentation.figures.play import convergence
from sim.presentation.labels import time_text
from sim.records.run_record import RunRecord

SIZE = 11, 4.8
_MOST_JOBS = 1500
_MOST_BARS = 400


def frames_of(run: RunRecord, most: int) -> list[Image.Image]:
    """At most so many pictures, in which jobs move between machines beside the convergence curve."""
    style.require_trace(run)
    times = replay.instants(run, most)
    figure = style.new_figure(*SIZE)
    canvas = FigureCanvasAgg(figure)
    left, right = figure.subplots(1, 2, width_ratios=(2, 3))
    cursor = convergence(run, right).axvline(0, color=style.INK, linewidth=1.2)
    style.axes(left).set(ylim=(run.machines - 0.4, -0.6), ylabel="machine")
    left.set_xlabel(
        "load: a block is a job's time" if run.jobs <= _MOST_JOBS else "load (too many jobs for a block each)"
    )
    ticks = range(0, run.machines, -(-run.machines // 16))
    left.set_yticks(ticks, [style.name_of(machine, run.instance.machine_names) for machine in ticks])
    if run.machines > _MOST_BARS:
        left.set(yticks=[], ylabel=f"{run.machines:,} machines, from the most loaded to the least", xlabel="load")
    left.set_xlim(0, 1.03 * max(run.instance.loads(where).max() for where in replay.assignments(run, times)) or 1)
    style.plain_ticks(left, "x", in_seconds=run.instance._in_seconds)
    blocks = PolyCollection([], edgecolors="white", linewidths=0.6 * (run.jobs <= 100))
    left.add_collection(blocks, autolim=False)
    pictures = []
    for time, where in zip(times, replay.assignments(run, times), strict=True):
        corners, colours = _blocks(run, where)
        blocks.set(verts=corners, facecolor=colours)
        cursor.set_xdata([time, time])
        left.set_title(f"time {time_text(run, time, 3)}", loc="left", fontsize=11)
        canvas.draw()
        figure.set_layout_engine("none")
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(128))
    return pictures


def _blocks(run: RunRecord, where: Ints) -> tuple[np.ndarray, Any]:
    loads = run.instance.loads(where)
    half = 0.4
    if run.machines > _MOST_BARS:
        lane = np.linspace(0, run.machines - 1, _MOST_BARS).astype(int)
        half = run.machines / _MOST_BARS * 0.55
        left = np.zeros(_MOST_BARS)
        right = -np.sort(-loads)[lane]
        colours = np.array([BUSY])
    elif run.jobs > _MOST_JOBS:
        lane = np.arange(run.machines)
        left = np.zeros(run.machines)
        right = loads
        colours = np.array([BUSY])
    else:
        jobs = np.argsort(where, kind="stable")[(where < 0).sum() :]
        lane = where[jobs]
        colours = style.job_colours(jobs)
        widths = run.instance._form[jobs, lane]
        right = widths.cumsum() - (loads.cumsum() - loads)[lane]
        left = right - widths
    low = lane - half
    high = lane + half
    return np.stack([left, low, right, low, right, high, left, high], axis=1).reshape(-1, 4, 2), colours
