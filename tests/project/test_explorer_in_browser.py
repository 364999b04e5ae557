"""A user's own method in the explorer, in real JupyterLab."""

import pytest

expect = pytest.importorskip("playwright.sync_api").expect

NOTEBOOK = """
import numpy as np
import workbench as wb

def pole(objective, starts, rng):
    return np.tile([0, 0, -1.0], (len(starts), 1))

wb.explore("-x^3 - 2y^3 - 3z^3", method="ftr", rivals={"<b>$x$</b>": pole, "sspm": "sspm"})
"""


def test_a_function_a_negated_start_and_a_typing_error(open_lab):
    with open_lab(NOTEBOOK) as page:
        panel = page.locator(".jp-OutputArea")
        expect(panel.locator("tr", has_text="● <b>$x$</b>")).to_contain_text("to 3: reached it")
        expect(panel.locator(".workbench-rivals")).to_contain_text("<b>$x$</b>")
        expect(panel.locator(".legend")).to_contain_text("<b>$x$</b>")
        expect(panel.locator(".legend")).to_contain_text("mirror image of ftr")
        expect(panel).to_contain_text("ftr began at the negated start")

        box = panel.get_by_label("polynomial")
        box.fill("x^3 +")
        box.press("Enter")
        expect(panel).to_contain_text("The figure still shows")
        expect(panel.locator(".gtitle")).to_be_visible()
        expect(panel.locator(".workbench-canvas")).to_have_css("opacity", "1")

        panel.get_by_label("tensor").select_option("kofidis_regalia")
        expect(panel).to_contain_text("The largest value is 0.889322 (certified)")
        assert box.input_value().startswith("0.2883*x1^4")


def test_a_click_on_a_leaf_of_the_tree(open_lab):
    with open_lab("import workbench as wb; wb.explore(wb.gallery.diagonal([5, 4, 3, 2]))") as page:
        panel = page.locator(".jp-OutputArea")
        expect(panel.locator(".gtitle")).to_contain_text("eigenvectors of 5 and 4")
        expect(panel).to_contain_text("Click to start there")
        leaf = panel.locator(".subplot.x4y4 .trace").last.locator(".point").nth(3)
        leaf.hover(force=True)
        expect(panel.locator(".hovertext")).to_contain_text("Click for the slice")
        leaf.click(force=True)
        expect(panel.locator(".gtitle")).to_contain_text("eigenvectors of 5 and 2")
