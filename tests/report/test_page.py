import hashlib
import json
import os
import re
import shutil
from dataclasses import replace

import pytest
from selenium import webdriver
from selenium.webdriver import Keys

import qiskit_ntsp as ntsp
from qiskit_ntsp import Batch, example_batch, generate_batch, solve, write_report
from qiskit_ntsp.settlement.checking import conclude
from qiskit_ntsp.settlement.choice import Choice
from tests.questions import CASES, market

NAMES = {
    "DCA4": "<b>x</b>",
    "SAC10": "=1+1",
    "S1": "[red]",
    "CMB5": "<img src=x onerror=alert(1)>",
    "T5": "</td><script>alert(1)</script>",
    "SAC9": "口座\x1b$\\x$",
    "SAC3": "long" * 500,
}
DETAILS = {
    "baseline": {"engine": "HiGHS", "payoff": 0.75},
    "progress": [{"seconds": k, "payoff": k / 10, "upper_bound": 0.9} for k in range(7)],
    "sub_batches": {"qtsa": {"calls": 12, "improvements": 3, "gain": 0.125}},
}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    binary = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = [
        *("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"),
        *("disable-background-networking", "disable-component-update", "window-size=1100,900"),
        "host-resolver-rules=MAP * ~NOTFOUND",
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
        *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # Given the driver's path, Selenium looks for none to download.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    text = json.dumps(example_batch().to_dict())
    for old, new in NAMES.items():
        text = text.replace(json.dumps(old), json.dumps(new))
    batch, path = Batch.from_dict(json.loads(text)), tmp_path_factory.mktemp("page") / "report.html"
    write_report(batch, replace(solve(batch, solver="exact"), details=DETAILS), path)
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(path.as_uri())
    return lambda script: browser.execute_script(f"return {script}")


def test_the_page_opens_with_no_error_and_no_request(browser, page):
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    urls = {request["request"]["url"] for request in sent}
    assert {url for url in urls if not url.startswith("data:")} == {browser.current_url}
    assert browser.get_log("browser") == []
    assert page("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
    assert page("document.documentElement.scrollWidth <= window.innerWidth")


def test_identifiers_stay_text(page):
    cells = page("[...document.querySelectorAll('td')].map(cell => cell.textContent)")
    assert {*list(NAMES.values())[:5], r"口座\x1b$\x$"} <= set(cells)
    assert page("document.querySelectorAll('td *, main script, b').length") == 0


def test_a_reader_finds_a_trade_or_a_participant(browser, page):
    def found(words):
        box = browser.find_element("id", "search")
        box.send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE, words)
        rows = "[...document.querySelectorAll('tbody tr')].filter(row => row.offsetParent)"
        return page(f"{rows}.map(row => [row.closest('table').id, row.cells[0].textContent])")

    everything, last = (
        found(""),
        page("document.querySelector('#settled tr:last-child td').textContent"),
    )
    assert ["settled", last] not in everything
    assert ["settled", last] in found(last.lower())
    assert ["failed", NAMES["T5"]] in found("<script>")
    assert ["participants", NAMES["DCA4"]] in found("<b>x")
    assert found(".*") == []
    assert page("document.getElementById('matches').textContent") == "0 of the listed rows match."
    assert found("") == everything
    assert browser.get_log("browser") == []


def test_the_page_gives_the_figures(page):
    figures = page("[...document.querySelectorAll('#figures strong')].map(x => x.innerText)")
    assert figures == ["0.787325", "0.787325", "0.000%", "61.6%", "77.5%"]
    assert page("document.querySelector('#sub-batches tbody').innerText").split() == [
        *("qtsa", "12", "3", "0.125000")
    ]
    assert "baseline reached a payoff of 0.750000" in page("document.body.innerText")


@pytest.mark.parametrize("size", [0, 1_500])
def test_the_page_stays_small_where_everything_fails(tmp_path, size):
    batch = generate_batch(size, seed=1) if size else Batch()
    settlement = conclude(batch, Choice.nothing(size), solver="none", value_weight=0.5)
    write_report(batch, settlement, tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ("the first 500 of 1,500 failures" if size else "No transaction fails") in text
    assert "Each leg as an arrow" not in text
    assert len(text) < 300_000


def cells(browser, selector):
    rows = f"[...document.querySelectorAll('{selector}')]"
    return browser.execute_script(
        f"return {rows}.map(r => [...r.children].map(c => c.textContent))"
    )


def test_the_page_has_the_bottlenecks_and_says_what_it_was_made_from(browser, command, tmp_path):
    source, path = CASES / "chain.json", tmp_path / "report.html"
    assert command("solve", source, "--solver", "exact", "--seed", 4242, "--report", path)[0] == 0
    browser.get(path.as_uri())
    first = cells(browser, "#bottlenecks tbody tr")[0]
    assert first == ["sA", "1 of X", "T1, T2 and T3", "1,000.10", "3,000,300.00"]
    (facts,) = cells(browser, "#origin")
    facts = dict(zip(facts[::2], facts[1::2], strict=True))
    assert facts["Input"] == "chain.json, 4 transactions"
    assert facts["SHA-256 of the file"] == hashlib.sha256(source.read_bytes()).hexdigest()
    assert (facts["Solver"], facts["Seed"]) == ("exact", "4242")
    assert ntsp.__version__ in facts["Version"]
    assert re.fullmatch(r"[\d-]{10} [\d:]{8} UTC", facts["Written"])


def test_a_page_of_version_2_fits_a_laptop_and_a_sheet_of_paper(browser, tmp_path):
    batch, settlement = market("round_lots", True)
    write_report(batch, settlement, tmp_path / "report.html", overnight_rate=2.4)
    browser.get((tmp_path / "report.html").as_uri())
    assert {row[0] for row in cells(browser, "#parts tbody tr")} == set(settlement.partial)
    codes = {row[0] for row in cells(browser, "#reasons tbody tr")}
    assert codes == {failure.code for failure in settlement.failed}
    assert cells(browser, "#penalties tbody tr")[0][0].startswith("Bank")
    boxes = "[...document.querySelectorAll('.scroll')]"
    overflow = f"return {boxes}.filter(box => box.scrollWidth > box.clientWidth)"
    assert browser.execute_script(overflow) == []
    a4 = {"width": 703, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", a4)
    try:
        assert browser.execute_script(overflow) == []
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
