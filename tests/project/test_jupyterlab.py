"""The tour in real JupyterLab, opened by `workbench lab`. Set SCREENSHOTS to a folder to see it."""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("REQUIRE_BROWSER"), reason="needs chromium"
)


@pytest.fixture
def server(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port, token = probe.getsockname()[1], secrets.token_hex()
    for name, settings in SETTINGS.items():
        path = tmp_path / f"lab/user-settings/@jupyterlab/{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(settings))
    config = {
        "ServerApp": {"ip": "127.0.0.1", "allow_root": True, "port_retries": 0},
        "LabApp": {
            "expose_app_in_browser": True,
            "extension_manager": "readonly",
            "news_url": None,
        },
    }
    (tmp_path / "jupyter_lab_config.json").write_text(json.dumps(config))
    environment = os.environ | {"JUPYTER_CONFIG_DIR": str(tmp_path), "JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "workbench", "lab", tmp_path / "work", "--no-browser"]
    with subprocess.Popen([*command, f"--port={port}"], env=environment) as process:
        try:
            wait_for(port, process)
            yield f"http://127.0.0.1:{port}", token
        finally:
            process.terminate()


def wait_for(port, process):
    while process.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.2)
    pytest.fail("JupyterLab did not start")


@pytest.fixture
def page(server):
    address, token = server
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1180, "height": 800})
        page.set_default_timeout(120_000)
        expect.set_options(timeout=120_000)
        page.route(lambda url: not url.startswith(f"{address}/"), lambda route: route.abort())
        page.goto(f"{address}/?token={token}")
        yield page
        browser.close()


def screenshot(page, panel, name):
    if folder := os.environ.get("SCREENSHOTS"):
        panel.evaluate("node => node.scrollIntoView({block: 'center'})")
        page.wait_for_timeout(1000)
        page.screenshot(path=Path(folder, f"{name}.png"))


def test_the_tour(page):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.evaluate("jupyterapp.shell.collapseLeft()")
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    sweep = page.locator(".jp-OutputArea", has=page.get_by_role("button", name="Cancel"))
    explorer = page.locator(".jp-OutputArea", has=page.locator(".noUi-handle"))
    expect(sweep).to_be_visible()
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)

    before = explorer.locator("img").get_attribute("src")
    explorer.locator(".noUi-handle").first.press("ArrowRight")
    expect(explorer.locator("img")).not_to_have_attribute("src", before)
    screenshot(page, explorer, "explorer")

    run, picture = sweep.get_by_role("button", name="Run"), sweep.locator("img")
    run.click()
    expect(sweep).to_contain_text("Finished 900 trials")
    expect(sweep).to_contain_text("wb.sweep(tensors=['random_symmetric']")
    screenshot(page, sweep, "sweep")
    with page.expect_download() as download:
        sweep.get_by_text("trials.csv").click()
    assert len(Path(download.value.path()).read_text().splitlines()) == 901

    before = picture.get_attribute("src")
    sweep.get_by_label("trials").fill("100000")
    sweep.get_by_label("trials").press("Tab")
    run.click()
    expect(sweep.locator(".progress-bar")).to_have_attribute("style", re.compile(r"width: 0\.\d"))
    sweep.get_by_role("button", name="Cancel").click()
    expect(sweep).to_contain_text("Cancelled after")
    expect(picture).not_to_have_attribute("src", before)
