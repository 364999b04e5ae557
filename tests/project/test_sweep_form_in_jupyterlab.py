"""Wrong entries, saved figures and a slow start of the sweep panel, in real JupyterLab."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from test_sweep_in_jupyterlab import run_all

expect = pytest.importorskip("playwright.sync_api").expect

CODE = """
import workbench as wb

@wb.methods.one_start
def mine(A, x, step=0.5):
    while True:
        x = x + step * (A @ x @ x @ x)
        x = x / (x @ x) ** 0.5
        yield x

def spiked(n, strength):
    return wb.gallery.diagonal([strength] + [1] * (n - 1))

tensors = {"random_symmetric": "random_symmetric", "spiked": spiked}
wb.sweep_panel(tensors, [mine, "ftr"], sizes=[3, 4, 5], settings={"strength": [2]}, trials=20)
"""


@pytest.fixture(scope="module")
def panel(open_lab):
    with open_lab(CODE) as page:
        yield page.locator(".jp-OutputArea").first


def typed(panel, label, text):
    """Type key by key, as a box for numbers drops some keys. Returns what stands beside the box."""
    box = panel.get_by_label(label, exact=True).first
    box.clear()
    box.press_sequentially(text)
    expect(box).to_have_value(text)
    return box.locator("xpath=../..")


def test_each_wrong_entry_is_named_beside_its_box(panel):
    panel.get_by_label("setting").first.select_option("step")
    expect(panel).to_contain_text("spiked needs strength")
    panel.get_by_role("button", name="spiked").click()
    expect(panel).not_to_contain_text("spiked needs")
    for label, wrong, message, right in [
        ("trials", "2.7", "whole number of at least 1, not 2.7", "2e1"),
        ("trials", "many", "not 'many'", "2e1"),
        ("values", "0.1, small", "small is not a number", "1/2"),
        ("sizes", "3, four", "not 'four'", "3:5"),
        ("stop", "tight", "finite number", "1e-6"),
        ("cap", "1.5", "whole number", "1e3"),
    ]:
        expect(typed(panel, label, wrong)).to_contain_text(message)
        expect(typed(panel, label, right)).not_to_contain_text(message)
    panel.get_by_label("methods").select_option("sspm")
    expect(panel.get_by_role("button", name="sspm")).to_be_visible()
    panel.get_by_role("button", name="Run").click()
    expect(panel).to_contain_text("Finished 180 trials")
    expect(panel).to_contain_text("settings={'step': [0.5]}, trials=20")
    expect(panel).to_contain_text("stop=1e-06, max_iterations=1000")


def test_a_saved_figure_has_the_marks_of_the_screen(panel):
    chart = panel.locator(".workbench-canvas").first
    points = chart.locator(".scatterlayer .point")
    expect(points).to_have_count(9)
    chart.locator(".legend .traces").filter(has_text="ftr").click()
    expect(points).to_have_count(6)
    places = points.evaluate_all("nodes => nodes.map(node => node.getAttribute('transform'))")
    shown = np.array([re.findall(r"[-\d.]+", place) for place in places], float)
    with panel.page.expect_download() as download:
        panel.get_by_role("button", name="SVG").click()
    root = ElementTree.fromstring(Path(download.value.path()).read_bytes())
    lines = root.findall(".//{*}g[@id='axes_1']/{*}g")
    marks = [
        mark for line in lines if "line2d" in line.get("id") for mark in line.iterfind(".//{*}use")
    ]
    saved = np.array([[mark.get("x"), mark.get("y")] for mark in marks], float)
    # The two have different sizes, so each is scaled to the unit square.
    shown, saved = ((each - each.min(axis=0)) / np.ptp(each, axis=0) for each in (shown, saved))
    np.testing.assert_allclose(saved, shown, atol=2e-3)
    expect(panel).to_contain_text("hide=['ftr']")


def test_the_verdicts_can_be_sorted(panel):
    panel.get_by_role("button", name="Verdicts").click()
    panel.get_by_label("baseline").select_option("ftr")
    table = panel.locator(".workbench-table").first
    expect(table.locator("tbody tr").nth(1)).to_contain_text("the baseline")
    heading = table.locator("th", has_text="cost over")
    column = heading.evaluate("node => node.cellIndex") + 1
    for is_descending in (False, True):
        heading.click()
        ratios = list(map(float, table.locator(f"td:nth-child({column})").all_text_contents()))
        assert ratios == sorted(set(ratios), reverse=is_descending)


def test_copying_says_what_became_of_it(panel):
    page = panel.page
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    panel.get_by_role("button", name="Copy code").click()
    expect(panel).to_contain_text("Copied.")
    assert "wb.compare(table, baseline='ftr'" in page.evaluate("navigator.clipboard.readText()")
    page.evaluate("void (navigator.clipboard.writeText = () => Promise.reject(new Error()))")
    panel.get_by_role("button", name="Copy code").click()
    expect(panel).to_contain_text("The browser refused to copy")


def test_the_chart_recovers_from_a_slow_start(panel):
    # With this, anywidget's patience ends before any module has loaded.
    expired = "{ addEventListener: (name, listener) => listener() }"
    panel.page.evaluate(f"void (AbortSignal.timeout = () => ({expired}))")
    run_all(panel.page)
    expect(panel.get_by_role("button", name="spiked")).to_be_visible()
    panel.get_by_label("earlier runs").select_option(index=1)
    expect(panel.locator(".ytitle").first).to_have_text("problems solved")
