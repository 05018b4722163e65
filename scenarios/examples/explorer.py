"""The page of `coordsim explore`. To change it, copy this file and open it with: marimo edit explorer.py"""

import marimo

app = marimo.App(width="full", app_title="coordsim")

with app.setup:
    import base64
    import html
    import io
    import tempfile
    import textwrap
    from pathlib import Path
    from typing import Any

    import marimo as mo
    import tomlkit
    from matplotlib.figure import Figure

    from machines import MECHANISMS, InputError
    from scenarios import read_scenario, run_scenario
    from sim import Run, figures

    FILE = mo.cli_args().get("scenario") if mo.running_in_notebook() else None
    BASE: dict[str, Any] = (
        read_scenario(str(FILE)) if FILE else {"instance": {"generator": "braun", "jobs": 32, "machines": 4}}
    )
    BASE.pop("out", None)  # exploring writes no results
    STARTS = ("random", "fastest", "best", "shortest-queue", "rule")
    USUAL = {"start": "as given", "project": False, "ties": "lowest"}
    REMEDIES: dict[str, dict[str, Any]] = {
        "none added": {},
        "damped": {"rule": "damped"},
        "backoff": {"rule": "backoff"},
        "inertia": {"move_probability": 0.2},
        "two choices": {"sample": 2},
        "confirmation": {"confirm": True},
    }


@app.function
def play(keys: dict[str, Any]) -> Run:
    """Run the very text that the page shows."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scenario.toml")
        file.write_text(tomlkit.dumps(keys), encoding="utf-8", newline="\n")
        try:
            return run_scenario(file)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{file}: ")) from None


@app.function
def controls(rival: bool = False) -> Any:
    """Those of the `rival` side start with another mechanism."""
    start, ui = play(BASE | {"max_wakes": 0, "record": False, "horizon": 0}), mo.ui
    own, age = BASE.get("mechanism", "dcoord"), float(f"{BASE.get('refresh', 0) * start.rate:.3g}")
    mechanisms = {name: name for name in MECHANISMS} | {start.mechanism: own}
    other = "makespan" if start.mechanism != "makespan" else "dcoord"
    sliding: dict[str, Any] = {"show_value": True, "debounce": True}
    parts: dict[str, Any] = {
        "mechanism": ui.dropdown(mechanisms, other if rival else start.mechanism, label="mechanism"),
        "d": ui.number(step=1, value=BASE.get("d"), label="d (empty: default)"),
        "mode": ui.dropdown(["settle", "live", "batched", "booked"], start.mode, label="mode"),
        "start": ui.dropdown(["as given", *STARTS], "as given", label="where new jobs go"),
        "remedy": ui.dropdown(list(REMEDIES), "none added", label="remedy"),
        "project": ui.checkbox(BASE.get("project", False), label="project the board"),
        "probes": ui.number(step=1, value=BASE.get("probes"), label="probes (empty: none)"),
        "ties": ui.dropdown(["lowest", "lightest", "random"], BASE.get("ties", "lowest"), label="ties"),
        "pace": ui.slider(steps=[0.1, 0.3, 1, 3, 10], value=1, label="wake rate, times the usual", **sliding),
        "staleness": ui.slider(
            steps=sorted({0, 0.25, 0.5, 1, 2, 4, 8, age}), value=age, label="staleness, in wakes", **sliding
        ),
        "failing": ui.number(step=1, value=None, label="machine that fails (empty: none)"),
        "outage": ui.range_slider(0, 100, 5, value=[25, 50], label="down, in % of the run", **sliding),
    }
    row = "".join(f"<div>{{{name}}}</div>" for name in parts)
    return mo.Html(f'<div style="display: flex; flex-wrap: wrap; gap: 6px 24px">{row}</div>').batch(**parts)


@app.function
def scenario(chosen: dict[str, Any], seed: int) -> dict[str, Any]:
    """The controls count in wakes and in parts of a run, and a scenario in units of time."""
    keys = BASE | {"seed": seed, **{key: chosen[key] for key in ("mechanism", "d", "mode", "probes")}}
    keys |= {key: chosen[key] for key, usual in USUAL.items() if chosen[key] != usual or key in BASE.keys() - {"start"}}
    keys = {key: value for key, value in keys.items() if value is not None} | REMEDIES[chosen["remedy"]]
    start = play(keys | {"max_wakes": 0, "record": False, "horizon": 0})
    if chosen["pace"] != 1:
        keys["rate"] = float(f"{start.rate * chosen['pace']:.4g}")
    wake = 1 / (start.rate * chosen["pace"] or 1)
    if chosen["staleness"] != float(f"{BASE.get('refresh', 0) / wake:.3g}"):
        keys["refresh"] = float(f"{chosen['staleness'] * wake:.4g}")
    if chosen["failing"] is not None:
        length = 20 * wake if start.mode == "settle" else max(start.lower_bound, start.trace.arrivals.max())
        at, until = (float(f"{length * part / 100:.4g}") for part in chosen["outage"])
        keys["failures"] = {"machine": chosen["failing"], "at": at, "until": until}
    limit = {"horizon": float(f"{100 * wake:.4g}")} if start.mode == "settle" else {}
    return limit | {"engine": "auto" if start.jobs > 200 else "simpy"} | keys


@app.function
def as_text(text: object) -> mo.Html:
    return mo.Html(
        f'<pre style="white-space: pre-wrap; overflow-wrap: anywhere; font-size: 13px">{html.escape(str(text))}</pre>'
    )


@app.function
def as_facts(run: Run) -> mo.Html:
    """The run's sentences wrap. Its table of jobs does not, and scrolls if it must."""
    sentences, _, jobs = str(run).partition("\n  jobs ")
    table = html.escape(textwrap.dedent(" " * len("  jobs ") + jobs))
    hanging = "display: block; padding-left: 12ch; text-indent: -12ch; white-space: pre-wrap"
    lines = "".join(f'<span style="{hanging}">{html.escape(line)}</span>' for line in sentences.splitlines())
    style = "white-space: pre; overflow-x: auto; font-size: 13px; margin: 8px 0"
    return mo.Html(f'<pre style="{style}">{lines}</pre><pre style="{style}">{table}</pre>')


@app.function
def side_by_side(*parts: Any) -> mo.Html:
    """In equal columns, or one above the other on a narrow screen."""
    cells = "".join(
        f'<div style="flex: 1 1 420px; min-width: 0">{part.text}</div>' for part in parts if part is not None
    )
    return mo.Html(f'<div style="display: flex; flex-wrap: wrap; gap: 24px">{cells}</div>')


@app.function
def outcome(chosen: dict[str, Any], seed: int) -> mo.Html:
    try:
        keys = scenario(chosen, seed)
        run = play(keys)
    except InputError as error:
        return mo.callout(as_text(error), kind="danger")
    figure, picture = Figure((7.5, 9.5)), io.BytesIO()
    figures.convergence(run, figure.add_axes((0.17, 0.63, 0.8, 0.3)))
    figures.timeline(run, figure.add_axes((0.17, 0.12, 0.8, 0.31)))
    figure.savefig(picture, format="png", dpi=100)
    repeat = mo.md("Save this as `scenario.toml`, and repeat the run with `coordsim run scenario.toml`:")
    address = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    image = mo.Html(f'<img src="{address}" alt="Convergence and the timeline" style="max-width: min(100%, 750px)">')
    return mo.Html("".join(part.text for part in (image, as_facts(run), repeat, as_text(tomlkit.dumps(keys)))))


@app.cell
def _() -> Any:
    seed = mo.ui.number(step=1, value=BASE.get("seed", 0), label="seed")
    both = mo.ui.switch(label="a second setting beside it")
    first, second = controls(), controls(rival=True)
    return both, first, second, seed


@app.cell
def _(first: Any, seed: Any) -> Any:
    left = outcome(first.value, seed.value or 0)
    return (left,)


@app.cell
def _(both: Any, second: Any, seed: Any) -> Any:
    right = outcome(second.value, seed.value or 0) if both.value else None
    return (right,)


@app.cell
def _(both: Any, first: Any, second: Any, seed: Any) -> None:
    _top = mo.hstack([mo.md("## coordsim"), seed, both], justify="start", align="center", gap=2, wrap=True)
    mo.vstack([_top, side_by_side(first, second if both.value else None)])


@app.cell
def _(left: Any, right: Any) -> None:
    side_by_side(left, right)


if __name__ == "__main__":
    app.run()
