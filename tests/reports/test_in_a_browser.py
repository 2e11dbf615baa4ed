"""Every kind of page, in Chromium, on a desk's screen and on a phone's."""

import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

import phasebias
from browser import chromium
from helpers import ROOT, random_table, with_values

HOSTILE = '<img src=x onerror="document.title=1">$x^$'
LONG = "WUM0MGXRAP_20200010000_01D_01D_ABS_" + "x" * 60
KINDS = ["lanes", "hostile", "products", "format 1", "batch", "study"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture(scope="module")
def pages(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    raw = phasebias.simulate(5, 2, rinex=True, out=folder / "raw")
    phasebias.compare(raw.inputs, ["caa", "loyer"], out=folder / "lanes")

    table = random_table(0, seen=1, slips=0, outages=0).replace({"R1": HOSTILE})
    arcs = phasebias.solve(table).ambiguities
    wrong = phasebias.Solution(with_values(arcs, arcs.index == 1, 1))
    phasebias.compare(table, ["caa", "dd"], against={"<b>&": wrong}, out=folder / "hostile")

    biases = phasebias.simulate(step=300).truth.biases.query("kind == 'satellite'")
    burst = (biases["name"] == biases["name"].iloc[0]) & (biases["epoch"].dt.hour == 1)
    products = {f"{LONG}a": biases, f"{LONG}b": with_values(biases, burst, 0.4)}
    phasebias.diff(
        {name: phasebias.Solution(biases=rows) for name, rows in products.items()}, out=folder / "products"
    )

    days = [folder / name for name in ("day #1 ä", "empty")]
    for day in days:
        day.mkdir()
    table.to_parquet(days[0] / "table.parquet")
    phasebias.batch(days, folder / "batch", ["caa", "dd"], workers=1)
    phasebias.study("noise", [0.1, 0.3], ["caa", "loyer"], runs=2, out=folder / "study")
    shutil.copytree(ROOT / "tests/release/stored/report", folder / "format 1")
    phasebias.render_report(folder / "format 1")
    return {kind: next((folder / kind).glob("*.html")) for kind in KINDS}


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize("kind", KINDS)
def test_a_page_has_no_error_no_sideways_overflow_and_no_dead_link(browser, pages, kind, width):
    browser.open(pages[kind], width)
    browser.unfold()
    assert browser.ask("document.documentElement.scrollWidth <= document.documentElement.clientWidth")
    assert browser.ask("document.images.length && [...document.images].every(own => own.naturalWidth > 0)")
    assert not browser.seen("Log.entryAdded") and not browser.seen("Runtime.exceptionThrown")
    loaded = {event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")}
    assert {url for url in loaded if not url.startswith("data:")} == {pages[kind].as_uri()}
    anchors = browser.ask("[...document.querySelectorAll('[id]')].map(own => own.id)")
    assert len(anchors) == len(set(anchors))
    for link in map(urlsplit, browser.ask("[...document.links].map(own => own.href)")):
        assert Path(unquote(link.path)).is_file() and link.fragment in ["", *anchors], link


@pytest.mark.parametrize("width", [1280, 390])
def test_the_first_screen_has_the_day_the_stations_every_signal_and_the_next_step(browser, pages, width):
    browser.open(pages["lanes"], width, height=700)
    seen = browser.ask(
        "[...document.body.children].filter(own => own.getBoundingClientRect().bottom < innerHeight)"
        ".map(own => own.innerText).join(' ')"
    )
    assert all(words in seen for words in ("2024-01-01 (day 001)", "5 stations", "G:WL", "G:NL", "Next:"))
    assert browser.ask("document.documentElement.scrollHeight") < 1200


def test_a_signals_link_unfolds_it(browser, pages):
    browser.open(pages["lanes"], 1280)
    is_shown = "document.querySelector('#signal-2 img').checkVisibility()"
    assert not browser.ask(is_shown)
    browser.ask("document.querySelectorAll('.overview a')[1].click()")
    assert browser.ask(f"new Promise(done => setTimeout(() => done({is_shown}), 300))")


def test_a_narrow_lanes_page_has_every_section(browser, pages):
    browser.open(pages["lanes"], 1280)
    folds = browser.ask("[...document.querySelectorAll('summary')].map(own => own.textContent.trim())")
    assert {
        "Stations",
        "Satellite biases",
        "Arcs",
        "Losses",
        "Residuals",
        "Zenith delays",
        "Coordinates",
    } <= set(folds)
    assert browser.ask("document.querySelectorAll('#stations img').length") == 1


def test_a_users_text_stays_text(browser, pages):
    browser.open(pages["hostile"], 1280)
    browser.unfold()
    assert f"{HOSTILE} G02 from 0 (+1 cycle)" in browser.ask(
        "document.querySelector('h1.disagree').innerText"
    )
    assert browser.ask("document.title") == "phasebias: disagree"
    assert browser.ask("document.querySelectorAll('b, img[onerror]').length") == 0
    text = browser.ask("document.body.innerText")
    assert all(
        words in text
        for words in ("Shortest loop", "Variance factor", "ADOP", "Risk of a wrong closure", "tolerance")
    )


def test_a_batch_links_to_the_days_that_have_a_report(browser, pages):
    browser.open(pages["batch"], 1280)
    assert browser.ask("[...document.links].map(own => own.innerText)") == ["day #1 ä"]
