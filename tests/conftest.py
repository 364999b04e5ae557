import os
import shutil
import subprocess

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The cells of a notebook stay in one worker, and so do the steps of a user in the browser.

    Every other test goes to whichever worker is free.
    """
    for item in items:
        if item.path.suffix == ".ipynb" or "open_lab" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Panels keep their runs in the working directory."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pdflatex():
    """Compile a file, and return the path of its PDF."""
    if not shutil.which("pdflatex") and not os.environ.get("REQUIRE_LATEX"):
        pytest.skip("needs pdflatex")

    def compiled(path):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
        run = subprocess.run(
            command, cwd=path.parent, capture_output=True, text=True, errors="replace"
        )
        assert run.returncode == 0, run.stdout[-2000:]
        return path.with_suffix(".pdf")

    return compiled
