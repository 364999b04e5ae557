"""The explorer's response, on the browser's own clock."""

import importlib.util
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Bench, Findings, Target, section, within

_LIMIT = 0.3  # seconds
_GOLDEN_ANGLE = 2.4  # radians; turning by it keeps successive clicks far apart
_CLICK_RADIUS = 80  # pixels from the centre of the sphere
_PAUSE = 400  # milliseconds between two measurements
# This script times from the user's event until the figure's title names another start and the
# frame with that title has been drawn.
_STOPWATCH = """name => {
    const title = () => document.querySelector(".workbench-canvas .gtitle").textContent;
    const frame = () => new Promise(requestAnimationFrame);
    const before = title();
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
    JupyterLab in a headless Chromium with no graphics card. The times are medians.
    """
    with ThreadPoolExecutor(1) as pool:  # playwright refuses a thread that has an event loop
        times = pool.submit(_response_times, bench.pick(3, 9)).result()
    targets = []
    for name in ("click", "slider"):
        work = f"the explorer answers a {name}, n = 3"
        if times:
            targets.append(within(_LIMIT, work, float(np.median(times[name]))))
        else:
            reason = "not measured: needs Chromium and playwright"
            targets.append(Target(work, f"{_LIMIT} s", reason, False))
    return Findings(pd.DataFrame(targets), targets)


def _response_times(count: int) -> dict[str, list[float]]:
    """The seconds of `count` clicks and slider steps, or nothing if there is no browser."""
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
        centre = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
        for angle in _GOLDEN_ANGLE * np.arange(count):
            position = centre + _CLICK_RADIUS * np.array([np.cos(angle), np.sin(angle)])
            page.mouse.move(*position.tolist())
            page.wait_for_timeout(_PAUSE)
            page.evaluate(_STOPWATCH, "pointerup")
            page.mouse.down()
            page.mouse.up()
            times["click"].append(page.evaluate(_READING))
        for _ in range(count):
            page.wait_for_timeout(_PAUSE)
            page.evaluate(_STOPWATCH, "keydown")
            page.locator(".noUi-handle").first.press("ArrowRight")
            times["slider"].append(page.evaluate(_READING))
    return times
