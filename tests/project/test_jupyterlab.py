"""The tour in real JupyterLab, opened by `workbench lab`. Set SCREENSHOTS to a folder to see it."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import workbench as wb

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture
def explorer(page):
    panel = page.locator(".jp-OutputArea", has=page.locator(".workbench-canvas")).first
    panel.get_by_label("tensor").select_option("kofidis_regalia")
    expect(panel).to_contain_text("The largest value is 0.889322 (certified)")
    expect(panel).to_contain_text("Drag to turn")
    panel.evaluate("node => node.scrollIntoView({block: 'center'})")
    return panel


def screenshot(panel, name):
    if folder := os.environ.get("SCREENSHOTS"):
        panel.page.wait_for_timeout(1000)
        panel.screenshot(path=Path(folder, f"{name}.png"))


def enter(box, text):
    box.fill(text)
    box.press("Enter")


def point_at_the_middle(explorer, label):
    """Pointing shows a label only in a frame that follows a move, so keep moving until it does."""
    scene, page = explorer.locator("#scene"), explorer.page
    for attempt in range(400):
        scene.scroll_into_view_if_needed()
        box = scene.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(x + attempt % 2, y)
        page.wait_for_timeout(150)
        if re.search(label, text := " ".join(scene.locator(".hovertext").all_text_contents())):
            return x, y, text
    pytest.fail(f"No label like {label!r}, but {text!r}")


def test_dragging_turns_the_sphere_and_a_click_starts_there(page, explorer):
    title = explorer.locator(".gtitle")
    expect(title).to_contain_text("start at 70°, 20°")
    x, y, _ = point_at_the_middle(explorer, ".")
    page.mouse.down()
    page.mouse.move(x + 25, y + 5, steps=3)
    page.mouse.up()
    *_, label = point_at_the_middle(explorer, "^value")
    expect(title).to_contain_text("start at 70°, 20°")  # a drag is no click
    page.mouse.down()
    page.mouse.up()
    expect(title).not_to_contain_text("start at 70°, 20°")

    across, up = np.radians([int(n) for n in re.findall(r"(-?\d+)°", title.text_content())])
    assert across < np.radians(55)  # the surface followed the pointer to the right
    start = np.round([np.cos(up) * np.cos(across), np.cos(up) * np.sin(across), np.sin(up)], 6)
    tensor = wb.gallery.kofidis_regalia()
    height = np.einsum("ijkl,i,j,k,l", np.asarray(tensor), *[start] * 4)
    assert float(label.split()[1]) == pytest.approx(height, abs=0.1)
    names = ("shifted-power", "sspm", "ftr")
    runs = [wb.largest_eigenpair(tensor, method=name, start=start) for name in names]
    for run in runs:
        row = explorer.locator("tr", has_text=f"● {run.method}")
        expect(row).to_contain_text(f"converged to {run.value:.7g} after {run.iterations} iter")
    longest = max(run.iterations for run in runs)
    expect(explorer.locator(".widget-readout").last).to_have_text(str(longest))
    screenshot(explorer, "explorer")

    explorer.locator(".noUi-handle").last.press("Home")
    expect(explorer.locator(".subplot.x2y2 .point")).to_have_count(3)  # each curve's start
    explorer.get_by_role("button", name="Python").click()
    expect(explorer.locator("textarea")).to_have_value(re.compile(re.escape(str(start.tolist()))))
    explorer.get_by_role("button", name="Python").click()
    with page.expect_download() as download:
        explorer.get_by_role("button", name="Save figure").click()
    assert Path(download.value.path()).read_bytes().startswith(b"\x89PNG")


def test_an_upload_its_basins_and_the_label_of_an_eigenvector(explorer):
    # The form x^2 + 2y^2 + 3z^2, whose maximum attracts almost every start.
    file = {"name": "t.tns", "mimeType": "text/plain", "buffer": b"1 1 1\n2 2 2\n3 3 3\n"}
    with explorer.page.expect_file_chooser() as chooser:
        explorer.get_by_role("button", name="File").click()
    chooser.value.set_files(file)
    expect(explorer).to_contain_text("The largest value is 3 (certified)")
    for latitude in ("-90", "90"):  # the camera turns to a start that is out of sight
        enter(explorer.locator(".widget-readout").nth(1), latitude)
        expect(explorer.locator(".gtitle")).to_contain_text(f", {latitude}°")
    enter(explorer.locator(".widget-readout").nth(1), "20")
    expect(explorer.locator(".gtitle")).to_contain_text(", 20°")
    point_at_the_middle(explorer, r"maximum 3.*shifted-power.*100% of 1,000 starts")
    explorer.get_by_label("basins").check()
    expect(explorer.locator(".colorbar")).to_contain_text("3: 100%")
    explorer.get_by_label("basins").uncheck()


def test_long_work_shows_progress_and_stops(explorer):
    explorer.get_by_label("method").select_option("power")  # it cycles on this tensor
    expect(explorer).to_contain_text("stopped, with a residual of")
    enter(explorer.get_by_label("max_iterations"), "100000000")
    expect(explorer).to_contain_text("Running power")
    explorer.get_by_role("button", name="Stop").click()
    expect(explorer).to_contain_text("Stopped")
    expect(explorer.locator("tr", has_text="● power")).to_contain_text("has not finished")
    explorer.get_by_label("method").select_option("shifted-power")
    expect(explorer.locator("tr", has_text="● shifted-power")).to_contain_text("converged to")


def test_the_sweep_panel_fills_in_exports_and_cancels(page):
    sweep = page.locator(".jp-OutputArea", has=page.get_by_role("button", name="Cancel"))
    run = sweep.get_by_role("button", name="Run")
    run.click()
    expect(sweep).to_contain_text("Finished 900 trials")
    expect(sweep).to_contain_text("wb.sweep(tensors=['random_symmetric']")
    expect(sweep.locator(".scatterlayer .point")).to_have_count(9)
    screenshot(sweep, "sweep")
    assert len(downloaded(sweep, "trials.csv").splitlines()) == 901
    assert downloaded(sweep, "PDF").startswith(b"%PDF")

    enter(sweep.get_by_label("trials", exact=True), "100000")
    run.click()
    expect(sweep).to_contain_text(re.compile(r"Running: [1-9][\d,]* of 900,000 trials"))
    expect(sweep.locator(".scatterlayer .point")).to_have_count(3)  # each method, at the first size
    sweep.get_by_role("button", name="Cancel").click()
    expect(sweep).to_contain_text("Cancelled after")
    expect(sweep.locator(".scatterlayer .point")).to_have_count(3)  # each method, at the first size


def downloaded(panel, button):
    with panel.page.expect_download() as download:
        panel.get_by_role("button", name=button).click()
    return Path(download.value.path()).read_bytes()
