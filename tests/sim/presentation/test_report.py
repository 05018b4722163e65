"""The pages, in a real headless Chromium."""

import json

import numpy as np
import pytest

from machines import Instance
from scenarios import compare, generate, study
from sim import evaluate, simulate
from sim.presentation.report import run_page

NAMES = ("</script><b>", "$a^$", "<img src=x onerror=alert(1)>")


@pytest.fixture
def show(browser, tmp_path):
    """Open a run's page, or the page in the test's folder. It must log nothing and request nothing."""
    page, noise, address = browser.new_page(), [], (tmp_path / "report.html").as_uri()
    page.on("console", lambda message: noise.append(message.text))
    page.on("pageerror", lambda error: noise.append(str(error)))
    page.on(
        "request", lambda request: request.url == address or request.url[:5] == "data:" or noise.append(request.url)
    )

    def show(run=None):
        if run:
            run.save(tmp_path)
        page.goto(address)
        return page

    yield show
    page.close()
    assert noise == []


def shown_assignment(page):
    if not page.is_visible("#assignment"):
        page.click("#state summary")
        page.wait_for_selector("#assignment:not(:empty)")
    return json.loads(f"[{page.inner_text('#assignment')}]")


@pytest.mark.parametrize(
    ("size", "settings"),
    [
        ((9, 3), {}),
        ((9, 3), {"mode": "live", "failures": {"machine": 0, "at": 20, "until": 60}}),
        ((60, 5), {"refresh": 2, "horizon": 20}),
        ((30, 3), {"mode": "batched", "arrivals": {"rate": 0.05}}),
        ((30, 3), {"mode": "booked", "arrivals": {"rate": 0.05}}),
        ((3000, 50), {"engine": "compiled"}),
        ((1, 1), {}),
    ],
)
@pytest.mark.usefixtures("blank_pictures")
def test_the_slider_runs_from_the_start_to_the_summarys_assignment(show, tmp_path, size, settings):
    run = simulate(generate("uniform", *size), **settings)
    page = show(run)
    assert (page.evaluate("replay.time") > 0) == run.is_stream
    page.press("#board", "Home")
    assert shown_assignment(page) == run.trace.start.tolist()
    page.press("#slider", "End")
    assert shown_assignment(page) == json.loads((tmp_path / "summary.json").read_text("utf-8"))["assignment"]


def test_a_cut_replay_says_so_and_still_ends_right(show, monkeypatch):
    monkeypatch.setattr(run_page, "MAX_EVENTS", 5)
    run = simulate(generate("uniform", 30, 3))
    page = show(run)
    page.press("#slider", "End")
    assert shown_assignment(page) == run.assignment.tolist() and "first 5 events" in page.inner_text("main")


def test_steps_play_and_zoom_work_by_keyboard(show):
    run = simulate(generate("uniform", 9, 3))
    page, where, first = show(run), run.trace.start.tolist(), run.trace.event_rows[0]
    where[first["job"]] = first["target"]
    for key in ("ArrowRight", "ArrowRight", "ArrowLeft"):
        page.press("#board", key)
    assert shown_assignment(page) == where
    assert f"{first['max_completion_time']:,.6g}" in page.inner_text("#values")
    page.press("#play", "Enter")
    page.wait_for_function("() => replay.count > 1")
    page.press("#play", "Enter")
    assert page.inner_text("#play") == "Play"
    whole = page.get_attribute("#timeline", "data-window")
    page.press("#timeline", "+")
    assert page.get_attribute("#timeline", "data-window") != whole
    page.press("#timeline", "0")
    assert page.get_attribute("#timeline", "data-window") == whole


def numbers_in(page, table, column):
    rows = page.locator(f"#{table} tbody tr").all_inner_texts()
    return [float(row.split("\t")[column].replace(",", "")) for row in rows]


@pytest.mark.parametrize("name", ["dcoord", "shortest-first"])
def test_the_replay_shows_the_quotes_and_ends_that_evaluate_gives(show, name):
    run = simulate(generate("uniform", 7, 3), name)
    page, where = show(run), run.trace.start.copy()
    page.click("text=Where each job would end")
    for job, target in run.trace.moves[["job", "target"]].itertuples(index=False):
        page.click("#forward")
        states = [evaluate(run.instance, name, np.where(np.arange(7) == job, machine, where)) for machine in range(3)]
        assert numbers_in(page, "offers", 4) == pytest.approx([one.completion_times[job] for one in states], rel=1e-5)
        assert numbers_in(page, "ends", 3) == pytest.approx(states[target].completion_times, rel=1e-3)
        where[job] = target
    assert run.moves > 2 and ("The potential is" in page.inner_text("main")) == (name == "dcoord")


def test_the_first_screen_of_a_comparison_holds_the_advice_and_the_chart(show, tmp_path):
    stream = {"arrivals": {"rate": 0.04}, "mode": "booked", "start": "best", "rate": 0}
    found = compare(generate("uniform", 150, 5), replications=2, workers=1, out=tmp_path, **stream)
    page = show()
    page.set_viewport_size({"width": 1280, "height": 800})
    chart = page.locator("#chart").bounding_box()
    assert chart["y"] + chart["height"] <= 800 and found.rank()["mechanism"][0] in page.inner_text("h1")
    assert "shortest-first = smith" in page.text_content("#chart")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_selected_job_shows_what_it_expected_and_what_it_got(show):
    run = simulate(generate("uniform", 40, 4), refresh=2, horizon=15)
    page, moves = show(run), run.trace.moves.query("job == 7")
    page.fill("#job", "7")
    rows = [row.split("\t") for row in page.locator("#moves tbody tr").all_inner_texts()]
    values = [float(cell.replace(",", "")) for row in rows for cell in row[4:8]]
    assert values == pytest.approx(moves[["saw", "expected", "before", "got"]].to_numpy().ravel(), rel=1e-5)
    assert (moves["expected"] != moves["got"]).any()


def test_names_stay_text_and_a_narrow_screen_does_not_scroll_sideways(show):
    page = show(simulate(Instance([[9]], job_names=NAMES[:1], machine_names=NAMES[2:], name=NAMES[1])))
    page.set_viewport_size({"width": 360, "height": 700})
    page.hover("#timeline")
    assert NAMES[0] in page.inner_text("#tip")
    page.click("#timeline")
    assert NAMES[0] in page.inner_text("#path") and NAMES[2] in page.inner_text("#path")
    assert NAMES[1] in page.inner_text("main") and page.locator("main img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_studys_page(show, tmp_path):
    sweep = {"variant": {NAMES[0]: {}, NAMES[1]: {"refresh": 1}}, "jobs": [8, 16]}
    study({"generator": "uniform", "machines": 3}, sweep=sweep, replications=5, horizon=50, out=tmp_path, workers=1)
    page = show()
    assert page.is_visible("#chart") and not page.is_visible("table")
    for summary in page.locator("summary").all():
        summary.click()
    figures = ["Survival curves", "Comparison", "Growth with jobs", "Heat map"]
    assert page.locator("h2").all_inner_texts() == ["Estimates", "More figures", *figures]
    assert NAMES[0] in page.inner_text("table") and page.evaluate("[...document.images].every(i => i.naturalWidth)")


def test_the_page_shows_the_observed_gains(show):
    run = simulate(generate("braun", 60, 4), refresh=2, horizon=20)
    page = show(run)
    page.press("#slider", "End")
    assert f"{100 * run.max_gain:.3g}%" in page.inner_text("#gain-values")


def test_a_long_stream_is_shown_in_detail_while_few_jobs_are_in_view(show):
    run = simulate(generate("uniform", 4000, 4), mode="batched", arrivals={"rate": 0.08}, rate=0.05)
    page = show(run)
    assert "Too many" not in page.inner_text("#replay-note") + page.inner_text("#timeline-note")
    assert "tick" in page.inner_text("#timeline-note") and "waiting" in page.inner_text("#timeline-note")
    for _ in range(7):
        page.press("#timeline", "+")
    assert "arrow" in page.inner_text("#timeline-note")


@pytest.mark.usefixtures("blank_pictures")
def test_the_replay_and_the_timeline_show_jobs_on_their_way(show):
    page = show(simulate([[4, 9], [9, 4]], mode="booked", start="rule", rate=0, arrivals=[1, 2], delay=3))
    page.press("#board", "Home")
    page.press("#board", "ArrowRight")
    assert "has no machine yet. 1 job is on its way." in page.inner_text("#event")
    page.press("#board", "ArrowRight")
    page.press("#board", "ArrowRight")
    assert "joins" in page.inner_text("#event") and shown_assignment(page) == [0, -1]
    assert page.get_attribute("#timeline", "data-trips") == "2"


@pytest.mark.usefixtures("blank_pictures")
def test_a_job_is_found_by_its_name_first_and_the_replay_and_the_timeline_go_to_it(show):
    names = [str(100 + job) for job in range(299)] + ["Render"]
    instance = Instance(generate("uniform", 300, 3).times, job_names=names)
    failure = {"machine": 0, "at": 5, "until": 9}
    run = simulate(instance, mode="booked", arrivals={"rate": 0.02}, latency=0.5, failures=[failure])
    page = show(run)
    assert "latency = " in page.inner_text("header") and "machine = 0, at = 5" in page.inner_text("header")
    for text, job in {"105": 5, "job 105": 5, "job 3": 3, "render": 299}.items():
        page.fill("#job", text)
        assert page.inner_text("#path").startswith(f"{names[job]}: ")
        assert run.trace.arrivals[job] < page.evaluate("replay.time") < run.completion_times[job]
        start, end = map(float, page.get_attribute("#timeline", "data-window").split())
        assert start <= run.trace.arrivals[job] < end < start + run.end_time / 10


def test_no_cell_of_a_table_is_cut_off_on_a_narrow_screen(show, tmp_path):
    stream = {"arrivals": {"rate": 0.15}, "mode": "live", "start": "best", "rate": 0, "degrees": [3], "workers": 1}
    compare(generate("uniform", 2000, 4), mechanisms=["dcoord", "equi", "fifo"], race=True, out=tmp_path, **stream)
    page = show()
    page.set_viewport_size({"width": 390, "height": 800})
    for summary in page.locator("summary").all():
        summary.click()
    edges = page.evaluate("[...document.querySelectorAll('td')].map(cell => cell.getBoundingClientRect().right)")
    assert len(edges) > 20 and max(edges) <= 390


@pytest.mark.usefixtures("blank_pictures")
def test_the_movers_are_those_of_the_whole_run_and_lead_to_their_moves(show, monkeypatch):
    monkeypatch.setattr(run_page, "MAX_EVENTS", 300)
    run = simulate(generate("uniform", 64, 4), refresh=2, horizon=60)
    page, moves = show(run), run.trace.moves
    counts = moves["job"].value_counts().sort_index()
    assert page.inner_text("#movers button") == f"job {counts.idxmax()} ({counts.max()})"
    page.click("#movers button")
    own = moves[moves["job"] == counts.idxmax()]
    assert page.evaluate("replay.count") == own.index[0] + 1 and "holds no event after" in page.inner_text("#path")
    page.locator("#moves tbody tr").nth(1).click()
    assert page.evaluate("replay.count") == own.index[1] + 1


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize(("text", "words"), [("100", "There is no job"), ("1", "a row's number")])
def test_a_number_that_is_no_jobs_name_is_not_taken_in_silence(show, text, words):
    page = show(simulate(Instance([[1, 2], [2, 1]], job_names=("101", "102"))))
    page.fill("#job", text)
    assert words in page.inner_text("#path")


@pytest.mark.usefixtures("blank_pictures")
def test_a_timeline_that_is_averaged_says_so(show, monkeypatch):
    monkeypatch.setattr(run_page, "MAX_BANDS", 50)
    page = show(simulate(generate("uniform", 60, 3), mode="live", arrivals={"rate": 0.05}))
    page.click("#zoom-in")
    assert "averaged over spans of" in page.inner_text("#timeline-note")
