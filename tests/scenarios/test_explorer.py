"""The explorer, served by its command and driven in a real headless Chromium."""

import re
import socket
import subprocess
import sys
import time

import psutil
import pytest
from playwright.sync_api import expect

from scenarios import generate, run_scenario, write_instance
from scenarios.cli.explore import _scenario_text
from sim import simulate

PATIENCE = 120_000  # milliseconds, since a first run may compile


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explored")
    write_instance(generate("braun", 40, 4), folder / "<b>times.csv")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "scenarios.cli", "explore", "<b>times.csv", "--no-browser", "--port", str(port)]
    with subprocess.Popen(command, cwd=folder) as process:
        while not (found := listening(process)):
            assert process.poll() is None
            time.sleep(0.2)
        children = psutil.Process(process.pid).children(recursive=True)
        yield f"127.0.0.1:{port}", found
        process.terminate()
    assert not psutil.wait_procs(children, timeout=10)[1]


def listening(process):
    children = psutil.Process(process.pid).children(recursive=True)
    return {f"{c.laddr.ip}:{c.laddr.port}" for one in children for c in one.net_connections() if c.status == "LISTEN"}


@pytest.fixture(scope="module")
def page(browser, server):
    """It must ask for nothing from elsewhere. What it does ask for is refused, and noted."""
    page, outside = browser.new_page(), []
    page.set_default_timeout(PATIENCE)
    page.route(lambda url: f"//{server[0]}/" not in url, lambda way: (outside.append(way.request.url), way.abort()))
    page.goto(f"http://{server[0]}/")
    shows(page, "Converged to a Nash equilibrium")
    yield page
    page.close()
    assert outside == []


def shows(page, text, count=1):
    expect(page.locator("pre", has_text=text)).to_have_count(count, timeout=PATIENCE)


def test_it_listens_on_loopback_alone_and_offers_no_editor(server, page):
    assert server[1] == {server[0]}
    assert page.locator(".cm-editor").count() == 0
    shows(page, "on <b>times.csv")


def test_staleness_changes_the_outcome_and_the_shown_scenario_repeats_it(page, tmp_path):
    page.get_by_role("combobox", name="ties").select_option("lightest")
    shows(page, 'ties = "lightest"')
    page.get_by_role("switch").click()
    shows(page, 'ties = "lightest"', 2)  # The second setting starts as a copy of the first.
    page.get_by_role("combobox", name="mechanism").nth(1).select_option("makespan")
    shows(page, "makespan on")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.locator("pre", has_text="makespan on").bounding_box()["width"] <= 360
    page.get_by_role("slider").nth(1).press("End")
    shows(page, "Did not converge")
    shows(page, "Converged to a Nash equilibrium")
    scenario = page.locator("pre", has_text=re.compile(r"^refresh = 8", re.MULTILINE))
    (tmp_path / "shown.toml").write_text(scenario.inner_text())
    moves = re.search(r"after ([\d,]+) moves", page.locator("pre", has_text="Did not converge").inner_text())[1]
    assert f"{run_scenario(tmp_path / 'shown.toml').moves:,}" == moves


def test_a_bad_setting_shows_its_message(page):
    page.get_by_role("textbox", name="d (empty: default)").first.fill("1")
    page.keyboard.press("Tab")
    expect(page.get_by_text("from 2 to 64")).to_be_visible(timeout=PATIENCE)


def test_a_value_out_of_range_is_not_replaced_and_labels_are_text(page):
    page.get_by_role("textbox", name="d (empty: default)", exact=True).first.fill("3")
    page.get_by_role("textbox", name="part of updates lost", exact=True).first.fill("30")
    page.keyboard.press("Tab")
    expect(page.get_by_text("loss must be below 1, not 30")).to_be_visible(timeout=PATIENCE)
    expect(page.locator("[aria-label*='<']")).to_have_count(0)


def test_after_the_back_button_the_controls_are_those_of_the_result(page):
    page.get_by_role("combobox", name="ties").first.select_option("random")
    page.goto("about:blank")
    page.go_back()
    page.wait_for_function("performance.getEntriesByType('navigation')[0].type === 'reload'")
    shows(page, "Converged to a Nash equilibrium")
    shows(page, "ties =", 0)
    expect(page.get_by_role("combobox", name="ties")).to_have_value("lowest")


def test_a_stored_run_and_a_hard_instance_can_be_explored(tmp_path):
    run = simulate(generate("uniform", 9, 3), "ccoord", seed=4, mode="live", record=False)
    run.save(tmp_path / "stored")
    (tmp_path / "start.toml").write_text(_scenario_text(tmp_path / "stored", {}))
    assert run_scenario(tmp_path / "start.toml").completion_times.tolist() == run.completion_times.tolist()
    (tmp_path / "start.toml").write_text(_scenario_text(type(tmp_path)("bcoord-cycle"), {}))
    assert run_scenario(tmp_path / "start.toml").mechanism == "bcoord"


def test_the_controls_show_a_scenarios_own_failure_and_nothing_warns_of_it(monkeypatch, recwarn):
    from scenarios.examples import explorer

    failure = {"machine": 1, "at": 500, "until": 900}
    for key, value in {"mode": "live", "arrivals": {"rate": 0.01}, "failures": [failure]}.items():
        monkeypatch.setitem(explorer.BASE, key, value)
    chosen = explorer.controls({}).value
    assert (chosen["failing"], chosen["down_at"], chosen["down_until"]) == (1, 500, 900)
    assert explorer.scenario(chosen, 0)["failures"] == [failure]
    assert explorer.scenario(chosen | {"down_until": 700}, 0)["failures"] == [failure | {"until": 700}]
    assert not [one for one in recwarn if "no effect" in str(one.message)]
