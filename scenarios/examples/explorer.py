"""The page of `coordsim explore`. To change it, copy it with explorer.html, and run: marimo edit explorer.py"""

import marimo

app = marimo.App(width="full", app_title="coordsim", html_head_file="explorer.html")

with app.setup:
    import base64
    import html
    import io
    import tempfile
    import textwrap
    import warnings
    from pathlib import Path
    from typing import Any

    import marimo as mo
    import numpy as np
    import tomlkit
    from matplotlib.figure import Figure

    from coordsim import MECHANISMS, InputError, Run, figures, read_scenario, run_scenario

    FILE = mo.cli_args().get("scenario") if mo.running_in_notebook() else None
    BASE: dict[str, Any] = (
        read_scenario(str(FILE)) if FILE else {"instance": {"generator": "braun", "jobs": 32, "machines": 4}}
    )
    BASE.pop("out", None)  # exploring writes no results
    STARTS = ("random", "fastest", "best", "shortest-queue", "rule")
    USUAL = {"start": "as given", "project": False, "ties": "lowest"}
    ORDERS = ("largest-gain", "smallest-gain", "largest-job", "smallest-job")
    REFRESH: dict[str, Any] = {"period": 0, "kind": "together", "loss": 0}
    REFRESH |= BASE["refresh"] if isinstance(BASE.get("refresh"), dict) else {"period": BASE.get("refresh", 0)}
    PACES = [0.1, 0.3, 1, 3, 10]
    LATEST: dict[str, Any] = {}  # the first setting's values, from which a second one starts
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
    """Run the very text that the page shows. Its warnings are among the run's notes."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        file = Path(folder, "scenario.toml")
        file.write_text(tomlkit.dumps(keys), encoding="utf-8", newline="\n")
        try:
            return run_scenario(file)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{file}: ")) from None


@app.function
def given_outage() -> dict[str, Any]:
    """The scenario's own first outage, as values of the controls."""
    failures = BASE.get("failures") or {}
    first = failures[0] if isinstance(failures, list) else failures
    own = first if "machine" in first else {}
    return {"failing": own.get("machine"), "down_at": own.get("at"), "down_until": own.get("until")}


@app.function
def controls(chosen: dict[str, Any]) -> Any:
    """They start at the `chosen` values, or else at the scenario's."""
    start = play(BASE | {"max_wakes": 0, "record": False, "horizon": 0})
    ui = mo.ui
    own = BASE.get("mechanism", "dcoord")
    age = float(f"{np.mean(REFRESH['period']) * start.rate:.3g}")
    mechanisms = {name: name for name in MECHANISMS} | {start.mechanism: own}
    values = {key: BASE.get(key, USUAL.get(key)) for key in ("d", "project", "probes", "ties")} | given_outage()
    values |= {"mechanism": own, "mode": start.mode, "start": "as given", "remedy": "none added", "order": "as given"}
    values |= {"pace": 1, "staleness": age, "updates": REFRESH["kind"], "loss": REFRESH["loss"]} | chosen
    mechanism = next(name for name, one in mechanisms.items() if one == values["mechanism"])
    ages = sorted({0, 0.25, 0.5, 1, 2, 4, 8, age})
    sliding: dict[str, Any] = {"show_value": True, "debounce": True}
    parts: dict[str, Any] = {
        "mechanism": ui.dropdown(mechanisms, mechanism, label="mechanism"),
        "d": ui.number(step=1, value=values["d"], label="d (empty: default)"),
        "mode": ui.dropdown(["settle", "live", "batched", "booked"], values["mode"], label="mode"),
        "start": ui.dropdown(["as given", *STARTS], values["start"], label="where new jobs go"),
        "remedy": ui.dropdown(list(REMEDIES), values["remedy"], label="remedy"),
        "project": ui.checkbox(values["project"], label="project the board"),
        "probes": ui.number(step=1, value=values["probes"], label="probes (empty: none)"),
        "ties": ui.dropdown(["lowest", "lightest", "random"], values["ties"], label="ties"),
        "pace": ui.slider(steps=PACES, value=values["pace"], label="wake rate, times the usual", **sliding),
        "staleness": ui.slider(steps=ages, value=values["staleness"], label="staleness, in wakes", **sliding),
        "updates": ui.dropdown(["together", "staggered", "poisson"], values["updates"], label="board updates"),
        "loss": ui.number(value=values["loss"], label="part of updates lost"),
        "order": ui.dropdown(["as given", *ORDERS], values["order"], label="adversarial order"),
        "failing": ui.number(step=1, value=values["failing"], label="machine that fails (empty: none)"),
        "down_at": ui.number(value=values["down_at"], label="down from (empty: early)"),
        "down_until": ui.number(value=values["down_until"], label="until"),
    }
    row = "".join(f"<div>{{{name}}}</div>" for name in parts)
    return mo.Html(f'<div style="display: flex; flex-wrap: wrap; gap: 6px 24px">{row}</div>').batch(**parts)


@app.function
def failures_for(chosen: dict[str, Any], length: float) -> list[dict[str, Any]]:
    """The chosen outage, and the scenario's others. By default it takes the second quarter of a run of this length."""
    others = BASE["failures"][1:] if isinstance(BASE.get("failures"), list) else []
    if chosen["failing"] is None:
        return others
    at = chosen["down_at"]
    until = chosen["down_until"]
    if at is None:
        at = float(f"{length / 4:.4g}")
        until = until or float(f"{length / 2:.4g}")
    return [{"machine": chosen["failing"], "at": at} | ({} if until is None else {"until": until}), *others]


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
    refresh = {"period": REFRESH["period"], "kind": chosen["updates"], "loss": chosen["loss"] or 0}
    if chosen["staleness"] != float(f"{np.mean(REFRESH['period']) / wake:.3g}"):
        refresh["period"] = float(f"{chosen['staleness'] * wake:.4g}")
    if refresh != REFRESH:
        is_plain = refresh["kind"] == "together" and not refresh["loss"] and np.ndim(refresh["period"]) == 0
        keys["refresh"] = refresh["period"] if is_plain else refresh
    keys |= {} if chosen["order"] == "as given" else {"clock": chosen["order"]}
    if not given_outage().items() <= chosen.items():
        length = 20 * wake if start.mode == "settle" else max(start.lower_bound, start.trace.arrivals.max())
        keys["failures"] = failures_for(chosen, length)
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
    figure = Figure((7.5, 9.5), layout="constrained")
    picture = io.BytesIO()
    if run.mode == "settle" and run.outcome != "converged":
        figures.dynamics(run, figure.subplots(3, height_ratios=(3, 2, 1)))
    else:
        figures.convergence(run, figure.add_subplot(2, 1, 1))
        figures.timeline(run, figure.add_subplot(2, 1, 2))
    figure.savefig(picture, format="png", dpi=100)
    repeat = mo.md("Save this as `scenario.toml`, and repeat the run with `coordsim run scenario.toml`:")
    address = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    image = mo.Html(f'<img src="{address}" alt="The course of the run" style="max-width: min(100%, 750px)">')
    return mo.Html("".join(part.text for part in (as_facts(run), image, repeat, as_text(tomlkit.dumps(keys)))))


@app.cell
def _() -> Any:
    seed = mo.ui.number(step=1, value=BASE.get("seed", 0), label="seed")
    both = mo.ui.switch(label="a second setting beside it")
    first = controls({})
    return both, first, seed


@app.cell
def _(both: Any) -> Any:
    second = controls(dict(LATEST)) if both.value else None
    return (second,)


@app.cell
def _(first: Any, seed: Any) -> Any:
    LATEST.update(first.value)
    left = outcome(first.value, seed.value or 0)
    return (left,)


@app.cell
def _(second: Any, seed: Any) -> Any:
    right = None if second is None else outcome(second.value, seed.value or 0)
    return (right,)


@app.cell
def _(both: Any, first: Any, second: Any, seed: Any) -> None:
    _top = mo.hstack([mo.md("## coordsim"), seed, both], justify="start", align="center", gap=2, wrap=True)
    mo.vstack([_top, side_by_side(first, second)])


@app.cell
def _(left: Any, right: Any) -> None:
    side_by_side(left, right)


if __name__ == "__main__":
    app.run()
