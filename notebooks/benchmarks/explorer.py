"""The explorer's response, on the browser's own clock."""

import importlib.util
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.harness import Bench, Findings, Target, section, within

_LIMIT = 0.3  # seconds
# From the user's event until the figure names another start, and the frame with it has been drawn.
_STOPWATCH = """name => {
    const title = () => document.querySelector(".workbench-canvas .gtitle").textContent;
    const frame = () => new Promise(requestAnimationFrame), before = title();
    window.response = new Promise(done => addEventListener(name, async event => {
        while (title() === before) await frame();
        await frame();
        done((performance.now() - event.timeStamp) / 1000);
    }, {capture: true, once: true}));
}"""
_READING = "Promise.race([response, new Promise(done => setTimeout(done, 30000, Infinity))])"


@section("explorer")
def explorer(bench: Bench) -> Findings:
    """The explorer in a browser

    From a click on the sphere, or a key on a slider, to the picture of three methods' runs, in
    JupyterLab in a headless Chromium with no graphics card. The medians are among the targets.
    """
    with ThreadPoolExecutor(1) as pool:  # playwright refuses a thread that has an event loop
        times = pool.submit(_responses, bench.pick(3, 15)).result()
    targets = []
    for name in ("click", "slider"):
        work = f"the explorer answers a {name}, n = 3"
        missing = Target(work, f"{_LIMIT} s", "not measured: needs Chromium and playwright", False)
        targets.append(within(_LIMIT, work, float(np.median(times[name]))) if times else missing)
    return Findings(None, targets)


def _responses(count: int) -> dict[str, list[float]]:
    if not importlib.util.find_spec("playwright"):
        return {}
    from benchmarks._lab import CHROMIUM, running_tour

    if not CHROMIUM:
        return {}
    times: dict[str, list[float]] = {"click": [], "slider": []}
    code = "import workbench as wb\nwb.explore(wb.gallery.kofidis_regalia())"
    with tempfile.TemporaryDirectory() as folder, running_tour(Path(folder), code) as page:
        page.locator(".workbench-canvas .gtitle").wait_for()
        page.get_by_text("Drag to turn").wait_for()
        box = page.locator(".workbench-canvas #scene").bounding_box()
        assert box is not None
        middle = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
        for turn in 2.4 * np.arange(count):  # the golden angle: no two clicks are near
            page.mouse.move(*(middle + 80 * np.array([np.cos(turn), np.sin(turn)])).tolist())
            page.wait_for_timeout(400)
            page.evaluate(_STOPWATCH, "pointerup")
            page.mouse.down()
            page.mouse.up()
            times["click"].append(page.evaluate(_READING))
        for _ in range(count):
            page.wait_for_timeout(400)
            page.evaluate(_STOPWATCH, "keydown")
            page.locator(".noUi-handle").first.press("ArrowRight")
            times["slider"].append(page.evaluate(_READING))
    return times
