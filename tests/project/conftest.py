"""Real JupyterLab, opened by `workbench lab`, for the tests that need a browser."""

import os
import re
from contextlib import contextmanager

import pytest


@pytest.fixture(scope="session")
def open_lab(tmp_path_factory):
    """Open the tour, or a notebook of the given code, and run it. Errors in the page fail."""
    expect = pytest.importorskip("playwright.sync_api").expect
    lab = pytest.importorskip("benchmarks._lab")
    if not lab.CHROMIUM and not os.environ.get("REQUIRE_BROWSER"):
        pytest.skip("needs chromium")
    expect.set_options(timeout=lab.PATIENCE)

    @contextmanager
    def opened(code=None):
        with lab.running_tour(tmp_path_factory.mktemp("lab"), code) as page:
            errors = []
            page.on("pageerror", lambda error: errors.append(str(error)))
            yield page
            # JupyterLab 4.6 raises the first by itself, and a canvas recovers from the second.
            harmless = "No active debugger session|Failed to initialize model"
            assert [error for error in errors if not re.search(harmless, error)] == []

    return opened


@pytest.fixture(scope="module")
def page(open_lab):
    """The tour, once its last panel has appeared."""
    from playwright.sync_api import expect

    with open_lab() as page:
        expect(page.get_by_role("button", name="Cancel")).to_be_visible()
        expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
        yield page
