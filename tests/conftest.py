import pytest


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Panels keep their runs in the working directory."""
    monkeypatch.chdir(tmp_path)
