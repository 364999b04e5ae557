"""A user's function, swept over two settings in real JupyterLab."""

import re

import pytest

import workbench as wb

expect = pytest.importorskip("playwright.sync_api").expect

SETUP = """
import workbench as wb

def heavy_ball(objective, starts, rng, step=0.1, momentum=0.5):
    batch = wb.methods.Batch(objective, starts, max_iterations=40)
    points = starts
    velocities = 0 * starts
    while batch.running:
        values, slopes = objective.slope(points)
        done = (slopes**2).sum(axis=1) < 1e-14
        points, values, slopes, velocities = batch.record(points, values, done, slopes, velocities)
        velocities = momentum * velocities + step * slopes
        points = objective.retract(points + velocities)
    return batch.result()

tensors = {"<b>mine</b> $x$": wb.gallery.kofidis_regalia(), "other": "x^4 + 2y^4"}
"""


@pytest.fixture(scope="module")
def panel(open_lab):
    call = "wb.sweep_panel(tensors, heavy_ball, settings={'step': [1]}, trials=30)"
    with open_lab(SETUP + call) as page:
        panel = page.locator(".jp-OutputArea").first
        panel.get_by_label("values").first.fill("0.001:0.1:*10")
        panel.get_by_label("setting").nth(1).select_option("momentum")
        panel.get_by_label("values").nth(1).fill("0, 0.5")
        expect(panel).to_contain_text("0.001, 0.01, 0.1")
        panel.get_by_role("button", name="Run").click()
        expect(panel).to_contain_text("Finished 360 trials")
        yield panel


def test_a_cell_shows_the_numbers_and_the_curves_of_its_trials(panel):
    names = {}
    exec(SETUP, names)
    settings = {"step": [0.1], "momentum": [0.5]}
    table = wb.sweep("kofidis_regalia", names["heavy_ball"], settings=settings, trials=30)
    successes = int(table.success.sum())
    assert 0 < successes < 30

    chart = panel.locator(".workbench-canvas").first
    expect(chart.locator(".annotation").first).to_contain_text("<b>mine</b> $x$")
    heat_map = chart.locator(".nsewdrag").first
    box = heat_map.bounding_box()
    top_right = {"x": box["width"] * 5 / 6, "y": box["height"] / 4}
    heat_map.hover(position=top_right, force=True)
    label = chart.locator(".hovertext")
    expect(label).to_contain_text("heavy_ball, step=0.1, momentum=0.5, <b>mine</b> $x$")
    expect(label).to_contain_text(f"{successes} of 30 trials succeeded")
    heat_map.click(position=top_right, force=True)
    expect(panel).to_contain_text(f"succeeded; success rate {successes / 30:.1%}")
    curves = panel.locator(".workbench-canvas").nth(1)
    expect(curves.locator(".subplot.xy .js-line")).to_have_count(successes)
    expect(curves.locator(".subplot.x2y2 .js-line")).to_have_count(30 - successes)

    panel.get_by_label("plot").select_option("iterations")
    expect(panel).to_contain_text(f"succeeded; median iterations {table.iterations.median():g} (")


def test_a_hidden_series_stays_hidden_in_every_view(panel):
    chart = panel.locator(".workbench-canvas").first
    profile = panel.get_by_role("button", name="Performance profile")
    profile.click()
    lines = chart.locator(".scatterlayer .js-line[d]")
    expect(lines).to_have_count(6)
    ticks = chart.locator(".xtick").all_text_contents()
    chart.locator(".legend .traces").filter(has_text="step=0.01, momentum=0.5").click()
    for _ in range(3):
        expect(lines).to_have_count(5)
        hidden = chart.locator(".legend .traces[style*='opacity: 0.5']")
        expect(hidden).to_have_text("heavy_ball, step=0.01, momentum=0.5")
        assert chart.locator(".xtick").all_text_contents() == ticks
        panel.get_by_role("button", name="Table", exact=True).click()
        panel.get_by_role("button", name="Chart").click()
        expect(chart.locator(".hm")).to_have_count(2)
        profile.click()


def test_the_figure_follows_a_change_of_theme(panel):
    panel.get_by_role("button", name="Performance profile").click()
    title = panel.locator(".ytitle").first
    expect(title).to_have_text("starts solved")
    line = panel.locator(".js-line").first
    colour = line.evaluate("node => node.style.stroke")
    execute(panel.page, "apputils:change-theme", theme="JupyterLab Dark")
    expect(title).to_have_css("fill", "rgb(255, 255, 255)")
    expect(line).not_to_have_css("stroke", colour)


def test_a_reopened_notebook_says_what_to_do(panel):
    page = panel.page
    hint = page.get_by_text("Run this cell to bring back its panel")
    expect(hint).to_be_hidden()
    execute(page, "docmanager:save")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    page.reload()
    expect(hint).to_be_visible()
    expect(page.get_by_text(re.compile("model not found"))).to_be_hidden()


def test_a_run_comes_back_after_the_restart(panel):
    run_all(panel.page)
    expect(panel.get_by_label("values").first).to_have_value("1")
    panel.get_by_label("earlier runs").select_option(index=1)
    expect(panel).to_contain_text("Finished 360 trials")
    expect(panel.get_by_label("values").first).to_have_value("0.001:0.1:*10")
    expect(panel.locator(".ytitle").first).to_have_text("starts solved")  # as it was left
    expect(panel.locator(".scatterlayer .js-line[d]")).to_have_count(5)
    expect(panel).to_contain_text("'momentum': [0, 0.5]")


def test_running_the_cell_again_cancels_its_sweep(panel):
    panel.get_by_label("trials", exact=True).fill("100000")
    panel.get_by_label("trials", exact=True).press("Tab")
    panel.get_by_role("button", name="Run").click()
    expect(panel).to_contain_text(re.compile("Running: [1-9]"))

    def is_kept():
        run_all(panel.page)
        expect(panel.get_by_label("trials", exact=True)).to_have_value("30")
        return "cancelled" in panel.get_by_label("earlier runs").inner_text()

    assert any(is_kept() for _ in range(20))


def run_all(page):
    kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
    page.wait_for_function(f"{kernel}?.status == 'idle'")
    execute(page, "notebook:run-all-cells")


def execute(page, command, **arguments):
    script = "async (call) => { await jupyterapp.commands.execute(...call) }"
    page.evaluate(script, [command, arguments])
