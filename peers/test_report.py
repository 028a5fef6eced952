"""The HTML report, in headless Chromium without a network."""

import os
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from conftest import ROOT

HOSTILE = "<img src=x onerror=document.title=1>"
# A bar of 10 x 3 x 2 under a stress of 4.
BAR = f"""
[grid]
shape = [10, 3, 2]
voxel = 1
[material]
young = 100
poisson = 0
yield = 3
[[support]]
box = [[0, 0, 0], [0, 3, 2]]
[[load]]
case = "{HOSTILE}"
box = [[10, 0, 0], [10, 3, 2]]
force = [24, 0, 0]
"""


@pytest.fixture
def open_page():
    with sync_playwright() as playwright:
        path = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        page, problems = browser.new_context(offline=True).new_page(), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda request: request.url.startswith("file:") or problems.append(request.url))

        def open_file(file):
            page.goto(file.as_uri())
            return page

        yield open_file
        browser.close()
        assert not problems


def view(page):
    return page.evaluate("document.getElementById('view').toDataURL()")


def probe(page):
    """What the page says of the middle of the part, as numbers."""
    page.hover("#view", position={"x": 342, "y": 240})
    return [float(text) for text in re.findall(r"-?\d[\d.e+-]*", page.inner_text("#probe"))]


def test_the_verdict_leads_and_the_view_turns_cuts_and_probes(run, open_page, tmp_path):
    (tmp_path / f"{HOSTILE}.toml").write_text(BAR)
    run("simp", "export", tmp_path / f"{HOSTILE}.toml", "--to", tmp_path / "report.html")
    page = open_page(tmp_path / "report.html")
    assert page.inner_text("#name") == HOSTILE
    assert page.inner_text("#badge") == "Not ok"
    assert "yields" in page.inner_text("#reasons")
    name, peak, _, deflection, safety, _ = page.locator("#case-rows td").all_inner_texts()
    assert name == HOSTILE
    assert [float(peak), float(deflection), float(safety)] == pytest.approx([4, 0.4, 0.75], rel=0.01)
    assert page.locator("img").count() == 0

    views = {view(page)}
    page.drag_and_drop("#view", "#view", source_position={"x": 200, "y": 200}, target_position={"x": 300, "y": 240})
    views.add(view(page))
    page.click("#views button:text-is('+y')")
    assert probe(page) == pytest.approx([4, 5, 3, 1], abs=0.03)
    page.click("#views button:text-is('-y')")
    page.select_option("#colour", label="deflection")
    assert probe(page) == pytest.approx([0.2, 5, 0, 1], abs=0.03)
    views.add(view(page))
    page.select_option("#cut-axis", "y")
    assert page.inner_text("#cut-place") == "showing y ≥ 1.5"
    assert probe(page) == pytest.approx([5, 1.5, 1], abs=0.03)
    assert len(views | {view(page)}) == 4


def test_the_table_sorts_and_gives_reasons(run, open_page, tmp_path):
    cases = ROOT / "testdata/criteria"
    run("selto", "eval", cases / "truth", "--designs", cases / "designs", "--report", tmp_path / "report.html")
    page = open_page(tmp_path / "report.html")
    column = page.locator("#head th").all_inner_texts().index("iou") + 1
    for descending in (False, True):
        page.click(f"#head th:nth-child({column})")
        values = [float(text) for text in page.locator(f"#rows td:nth-child({column})").all_inner_texts()]
        assert len(set(values)) > 2
        assert values == sorted(values, reverse=descending)
    failure = page.locator("#rows tr.fails td:nth-child(2):not(:empty)").last
    failure.click()
    assert page.inner_text("#badge") == "Not ok"
    assert failure.inner_text() == page.locator("#reasons li").first.inner_text()
    assert len(failure.inner_text()) > 20
    for row in page.locator("#rows tr").all():
        row.click()
        assert page.inner_text("#name") == row.locator("td").first.inner_text()
